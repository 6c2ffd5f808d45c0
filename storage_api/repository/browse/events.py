"""Reading the event log, as JSON-LD or as CSV."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from functools import partial

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Scope
from storage_api.index.events import PREMIS_TYPES, Event
from storage_api.index.paging import newest, page_of
from storage_api.index.queries import within_any
from storage_api.index.tables import events
from storage_api.model import paths
from storage_api.model.documents import EventDocument, EventList
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links, with_query
from storage_api.repository.core.context import Repository

_EVENT_TYPES = "http://id.loc.gov/vocabulary/preservation/eventType/"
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
    visible = events.select().where(*_conditions(caller, chosen))
    with repo.database.reading() as connection:
        rows, total, onward = page_of(connection, visible, chosen.before, chosen.limit)
    uri = partial(with_query, f"{links.base}/api/events", **asdict(chosen))
    return {
        "@id": uri(),
        "items": [_describe(links, Event._make(row)) for row in rows],
        "totalItems": total,
        "next": uri(before=onward) if onward else None,
    }


def events_as_csv(repo: Repository, caller: Caller, chosen: Selection) -> Iterator[bytes]:
    """Every chosen event, a page at a time. The selection is checked at once."""
    visible = events.select().where(*_conditions(caller, chosen))

    def page_before(sequence: int | None) -> list[Event]:
        with repo.database.reading() as connection:
            return list(map(Event._make, newest(connection, visible, sequence, 1000)))

    def pages() -> Iterator[bytes]:
        # Without a byte-order mark, Excel reads the file in the machine's code page.
        yield ("\ufeff" + ",".join(_COLUMNS) + "\r\n").encode()
        before = chosen.before
        while page := page_before(before):
            text = io.StringIO()
            csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_row, page))
            yield text.getvalue().encode()
            before = page[-1].sequence

    return pages()


def _conditions(caller: Caller, chosen: Selection) -> list[sa.ColumnElement[bool]]:
    caller.require(Scope.READ)
    subtrees = caller.visible_within(paths.from_reference(chosen.under or ""))
    visible = within_any(events.c.path, subtrees)
    conditions = [visible]
    if not caller.has(Scope.ADMIN):
        conditions.append(events.c.path.is_not(None))
    if chosen.type:
        actions = [a for a, (label, _) in PREMIS_TYPES.items() if chosen.type in (a, label)]
        if not actions:
            raise RepositoryError(
                Code.INVALID_REQUEST,
                f"type: must be one of {', '.join(PREMIS_TYPES)}, or a PREMIS event type.",
            )
        conditions.append(events.c.action.in_(actions))
    if chosen.since:
        conditions.append(events.c.time >= _moment("since", chosen.since, timedelta()))
    if chosen.until:
        conditions.append(
            events.c.time <= _moment("until", chosen.until, timedelta(days=1, microseconds=-1))
        )
    return conditions


def _moment(name: str, text: str, into_the_day: timedelta) -> str:
    try:
        time = datetime.fromisoformat(text) + (into_the_day if len(text) <= 10 else timedelta())
        return timestamp(time if time.tzinfo else time.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise RepositoryError(
            Code.INVALID_REQUEST, f"{name}: must read like 2024-03-14 or 2024-03-14T14:58:58Z."
        ) from None


def _describe(links: Links, event: Event) -> EventDocument:
    label, code = PREMIS_TYPES[event.action]
    return {
        "@id": f"{links.base}/api/events?before={event.sequence + 1}&limit=1#event",
        "type": "Event",
        "time": event.time,
        "eventType": label,
        "premisType": _EVENT_TYPES + code,
        "action": event.action,
        "outcome": "success" if event.succeeded else "failure",
        "objectPath": event.path,
        "agent": event.agent,
        "message": event.detail,
        "job": links.job(event.job) if event.job else None,
    }


def _row(event: Event) -> list[str]:
    outcome = "success" if event.succeeded else "failure"
    cells = (
        event.time,
        PREMIS_TYPES[event.action][0],
        event.action,
        outcome,
        event.path,
        event.agent,
        event.detail,
        event.job,
    )
    # A spreadsheet runs a cell that begins with one of these as a formula.
    return [
        "'" + cell if cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r\n") else cell
        for cell in (c or "" for c in cells)
    ]
