"""The routes of webhooks as methods."""

from collections.abc import Iterable, Iterator
from typing import cast

from storage_api.client.errors import InvalidRequestError
from storage_api.client.transport import Transport
from storage_api.model.hooks import (
    DeliveryDocument,
    DeliveryStatus,
    HookDocument,
    HookEvent,
    RegisteredHook,
)


class Hooks:
    """`Client.hooks`, which needs the scope `admin`. A `hook` is its document or its `@id`."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def register(
        self, url: str, *, under: str = "", event_types: Iterable[HookEvent] | None = None
    ) -> RegisteredHook:
        """Register a webhook. Keep its `secret`, which is never shown again."""
        body: dict[str, object] = {"url": url, "under": under}
        if event_types is not None:
            body["eventTypes"] = [event_types] if isinstance(event_types, str) else [*event_types]
        return cast(RegisteredHook, self._transport.request("POST", "/api/hooks", body=body))

    def list(self, *, page_size: int | None = None) -> Iterator[HookDocument]:
        """The webhooks in the caller's subtrees, newest first."""
        return self._transport.items("/api/hooks", {"limit": page_size})

    def get(self, hook: HookDocument | str) -> HookDocument:
        """One webhook."""
        return cast(HookDocument, self._transport.get(_route(hook)))

    def delete(self, hook: HookDocument | str) -> None:
        """Delete a webhook, with its history and whatever it has still to deliver."""
        self._transport.request("DELETE", _route(hook))

    def deliveries(
        self,
        hook: HookDocument | str,
        *,
        status: DeliveryStatus | None = None,
        page_size: int | None = None,
    ) -> Iterator[DeliveryDocument]:
        """A webhook's deliveries, newest first, each with its tries."""
        return self._transport.items(
            f"{_route(hook)}/deliveries", {"status": status, "limit": page_size}
        )

    def resend(
        self, hook: HookDocument | str, delivery: DeliveryDocument | str
    ) -> DeliveryDocument:
        """Have a delivery sent again now, given the delivery or its `id`."""
        name = delivery if isinstance(delivery, str) else delivery["id"]
        if not (name.isascii() and name.isidentifier()):
            raise InvalidRequestError(f"'{name}' is not the id of a delivery.", "invalid_request")
        route = f"{_route(hook)}/deliveries/{name}/resend"
        return cast(DeliveryDocument, self._transport.request("POST", route, repeatable=True))


def _route(hook: HookDocument | str) -> str:
    name = (hook if isinstance(hook, str) else hook["@id"]).rpartition("/")[2]
    if not name.isalnum():
        raise InvalidRequestError(f"'{name}' is not the id of a hook.", "invalid_request")
    return f"/api/hooks/{name}"
