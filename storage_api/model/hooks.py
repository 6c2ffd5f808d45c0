"""Webhooks as clients see them."""

from typing import Any, Literal

from typing_extensions import TypedDict

from storage_api.model.documents import Node

HookEvent = Literal[
    "version.created",
    "resource.deleted",
    "resource.purged",
    "export.finished",
    "job.failed",
    "job.finished",
    "fixity.failed",
    "fixity.repaired",
    "resource.migrated",
    "container.created",
    "container.changed",
    "container.deleted",
]
DeliveryStatus = Literal["pending", "delivered", "failed"]


class HookDocument(Node):
    """A webhook."""

    type: Literal["Hook"]
    url: str
    under: str
    eventTypes: list[HookEvent]
    deliveries: str
    created: str
    createdBy: str


class RegisteredHook(HookDocument):
    """A new webhook, with the secret that is never shown again."""

    secret: str


class HookList(Node):
    """A page of webhooks, newest first."""

    items: list[HookDocument]
    totalItems: int
    next: str | None


class DeliveryTry(TypedDict):
    """One try. `httpStatus` is null if nothing answered, and `message` if it succeeded."""

    time: str
    httpStatus: int | None
    message: str | None


class DeliveryDocument(TypedDict):
    """One event for one webhook. `id` is its `webhook-id`, and `payload` is the body sent."""

    type: Literal["Delivery"]
    id: str
    status: DeliveryStatus
    payload: dict[str, Any]
    tries: list[DeliveryTry]
    nextTry: str | None


class DeliveryList(Node):
    """A page of deliveries, newest first."""

    items: list[DeliveryDocument]
    totalItems: int
    next: str | None
