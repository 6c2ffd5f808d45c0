"""Reading the event log, as JSON-LD or as CSV."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import partial

from storage_api.auth.caller import Caller, Scope
from storage_api.auth.grant_wording import in_words
from storage_api.index.log.events import (
    EVENT_TYPES,
    PREMIS_TYPES,
    Event,
    EventFilter,
    newest_events,
    page_of_events,
)
from storage_api.model import paths
from storage_api.model.documents import EventDocument, EventList
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links, with_query
from storage_api.model.spreadsheets import Cell, csv_heading, csv_lines
from storage_api.model.times import parse_time
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path

_END_OF_DAY = timedelta(days=1, microseconds=-1)
_COLUMNS = ("time", "eventType", "action", "outcome", "path", "agent", "message", "job")


@dataclass(frozen=True)
class Selection:
    """Which events. `type` is an action or a PREMIS event type; the times are ISO 8601."""

    under: str | None = None
    type: str | None = None
    since: str | None = None
    until: str | None = None
    before: int | None = None
    limit: int = 100


def list_events(repo: Repository, caller: Caller, links: Links, chosen: Selection) -> EventList:
    """A page of the events that the caller may see, newest first."""
    wanted = _filter(repo, caller, chosen)
    with repo.database.reading() as connection:
        rows, total, next_before = page_of_events(connection, wanted, chosen.before, chosen.limit)
    uri = partial(with_query, f"{links.base}/api/events", **asdict(chosen))
    return {
        "@id": uri(),
        "items": [_describe(links, event) for event in rows],
        "totalItems": total,
        "next": uri(before=next_before) if next_before else None,
    }


def events_as_csv(repo: Repository, caller: Caller, chosen: Selection) -> Iterator[bytes]:
    """Every chosen event, a page at a time. The selection is checked at once."""
    wanted = _filter(repo, caller, chosen)

    def page_before(sequence: int | None) -> list[Event]:
        with repo.database.reading() as connection:
            return newest_events(connection, wanted, sequence, 1000)

    def pages() -> Iterator[bytes]:
        yield csv_heading(_COLUMNS)
        before = chosen.before
        while page := page_before(before):
            yield csv_lines(map(_row, page))
            before = page[-1].sequence

    return pages()


def _filter(repo: Repository, caller: Caller, chosen: Selection) -> EventFilter:
    caller.require(Scope.READ)
    under = stored_path(repo, caller, paths.from_reference(chosen.under or ""))
    actions = _actions_of(chosen.type) if chosen.type else None
    if not caller.has(Scope.ADMIN):
        # Those that have a path name webhooks and their hosts, which only an admin may list.
        actions = [action for action in actions or PREMIS_TYPES if action != "grant"]
    return EventFilter(
        subtrees=caller.visible_within(under),
        with_installation=caller.has(Scope.ADMIN),
        actions=actions,
        since=parse_time("since", chosen.since) if chosen.since else None,
        until=parse_time("until", chosen.until, _END_OF_DAY) if chosen.until else None,
    )


def _actions_of(name: str) -> list[str]:
    actions = [action for action, (label, _) in PREMIS_TYPES.items() if name in (action, label)]
    if not actions:
        raise RepositoryError(
            Code.INVALID_REQUEST,
            f"type: must be one of {', '.join(PREMIS_TYPES)}, or a PREMIS event type.",
        )
    return actions


def _describe(links: Links, event: Event) -> EventDocument:
    label, code = PREMIS_TYPES[event.action]
    return {
        "@id": f"{links.base}/api/events?before={event.sequence + 1}&limit=1#event",
        "type": "Event",
        "time": event.time,
        "eventType": label,
        "premisType": EVENT_TYPES + code,
        "action": event.action,
        "outcome": "success" if event.succeeded else "failure",
        "objectPath": event.path,
        "agent": event.agent,
        "message": _message(event),
        "job": links.job(event.job) if event.job else None,
    }


def _message(event: Event) -> str:
    return in_words(event.detail) if event.action == "grant" else event.detail


def _row(event: Event) -> tuple[Cell, ...]:
    outcome = "success" if event.succeeded else "failure"
    return (
        event.time,
        PREMIS_TYPES[event.action][0],
        event.action,
        outcome,
        event.path,
        event.agent,
        _message(event),
        event.job,
    )
