"""Registering, showing and deleting webhooks. An admin manages those within their own subtrees."""

import re
from typing import Annotated, cast

import orjson
from pydantic import Field

from storage_api.auth.caller import Caller, Scope
from storage_api.index.log import events, webhooks
from storage_api.index.log.webhooks import Delivery, Hook
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.hooks import (
    DeliveryDocument,
    DeliveryList,
    DeliveryStatus,
    HookDocument,
    HookEvent,
    HookList,
    RegisteredHook,
)
from storage_api.model.paths import Links, with_query
from storage_api.model.requests import Body, Reference, Text
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import refuse_part_of_group, stored_path
from storage_api.repository.webhooks.dispatch import payload_of
from storage_api.repository.webhooks.sending import allowed_url, new_secret

# A hook has to ask for any other type, so a receiver that was written for these gets no surprise.
DEFAULT_EVENTS: list[HookEvent] = [
    "version.created",
    "resource.deleted",
    "resource.purged",
    "export.finished",
    "job.failed",
    "fixity.failed",
]


class NewHook(Body):
    """A webhook to register."""

    url: Reference = Field(description="Where to post. The setting webhook_hosts must allow it.")
    under: Text = Field("", description="A subtree's URI or path, which need not exist yet.")
    event_types: Annotated[list[HookEvent], Field(min_length=1)] | None = Field(
        None, description=f"If absent: {', '.join(DEFAULT_EVENTS)}."
    )


def register(repo: Repository, caller: Caller, links: Links, new: NewHook) -> RegisteredHook:
    """Add a hook, which is notified of events from then on."""
    under = stored_path(repo, caller, paths.from_reference(new.under))
    caller.require(Scope.ADMIN, under)
    repo.settings.path_limits.check(under)
    url, secret = allowed_url(new.url, repo.settings.webhook_hosts), new_secret()
    # Events are about whole groups, so a hook inside one would never get any.
    refuse_part_of_group(repo, caller, under)
    event_types = list(dict.fromkeys(new.event_types or DEFAULT_EVENTS))
    with repo.database.writing() as connection:
        hook = webhooks.add(
            connection,
            url=str(url),
            under=under,
            events=event_types,
            secret=secret,
            created_by=caller.name,
        )
        detail = f"Registered the webhook {hook.id}, to {url.netloc.decode()}."
        events.record(connection, "grant", under, caller.name, detail)
    return {**_describe(links, hook), "secret": secret}


def show(repo: Repository, caller: Caller, links: Links, hook_id: str) -> HookDocument:
    """One hook."""
    return _describe(links, _find(repo, caller, hook_id))


def remove(repo: Repository, caller: Caller, hook_id: str) -> None:
    """Delete a hook, with its history and whatever it has still to deliver."""
    hook = _find(repo, caller, hook_id)
    with repo.database.writing() as connection:
        if webhooks.delete(connection, hook.id):
            detail = f"Deleted the webhook {hook.id}."
            events.record(connection, "grant", hook.under, caller.name, detail)


def list_hooks(
    repo: Repository, caller: Caller, links: Links, *, before: int | None = None, limit: int = 100
) -> HookList:
    """A page of the caller's hooks, newest first."""
    caller.require(Scope.ADMIN)
    with repo.database.reading() as connection:
        rows, total, onward = webhooks.page_of_hooks(connection, caller.grants.under, before, limit)
    base = f"{links.base}/api/hooks"
    return {
        "@id": with_query(base, before=before, limit=limit),
        "items": [_describe(links, Hook._make(row)) for row in rows],
        "totalItems": total,
        "next": with_query(base, before=onward, limit=limit) if onward else None,
    }


def list_deliveries(
    repo: Repository,
    caller: Caller,
    links: Links,
    hook_id: str,
    *,
    status: DeliveryStatus | None = None,
    before: int | None = None,
    limit: int = 100,
) -> DeliveryList:
    """A page of a hook's deliveries, newest first."""
    hook = _find(repo, caller, hook_id)
    with repo.database.reading() as connection:
        rows, total, onward = webhooks.page_of_deliveries(
            connection, hook.id, status, before, limit
        )
    base = _describe(links, hook)["deliveries"]
    return {
        "@id": with_query(base, status=status, before=before, limit=limit),
        "items": [_describe_delivery(repo, Delivery._make(row)) for row in rows],
        "totalItems": total,
        "next": with_query(base, status=status, before=onward, limit=limit) if onward else None,
    }


def resend(repo: Repository, caller: Caller, hook_id: str, delivery_id: str) -> DeliveryDocument:
    """Have a worker send a delivery again, as soon as it can, under the same `webhook-id`."""
    hook = _find(repo, caller, hook_id)
    if re.fullmatch(r"msg_[0-9a-f]{32}", delivery_id):
        with repo.database.writing() as connection:
            if delivery := webhooks.queue_again(connection, hook.id, delivery_id):
                return _describe_delivery(repo, delivery)
    raise RepositoryError(Code.NOT_FOUND, f"The hook has no delivery '{delivery_id}'.")


def _find(repo: Repository, caller: Caller, hook_id: str) -> Hook:
    caller.require(Scope.ADMIN)
    if re.fullmatch(r"[0-9a-f]{32}", hook_id):
        with repo.database.reading() as connection:
            if hook := webhooks.find(connection, hook_id, caller.grants.under):
                return hook
    raise RepositoryError(Code.NOT_FOUND, f"There is no hook '{hook_id}'.")


def _describe(links: Links, hook: Hook) -> HookDocument:
    uri = f"{links.base}/api/hooks/{hook.id}"
    return {
        "@id": uri,
        "type": "Hook",
        "url": hook.url,
        "under": links.resource(hook.under),
        "eventTypes": cast(list[HookEvent], hook.events.split()),
        "deliveries": f"{uri}/deliveries",
        "created": hook.created,
        "createdBy": hook.created_by,
    }


def _describe_delivery(repo: Repository, delivery: Delivery) -> DeliveryDocument:
    return {
        "type": "Delivery",
        "id": delivery.id,
        "status": delivery.status,
        "payload": payload_of(delivery, repo.settings),
        "tries": orjson.loads(delivery.tries),
        "nextTry": time_of(delivery.due) if delivery.status == "pending" else None,
    }
