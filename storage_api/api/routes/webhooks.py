"""Registering webhooks, and listing and resending their deliveries."""

from starlette.responses import Response

from storage_api.api.operations import Call, NewestFirstQuery, Operation, Query
from storage_api.api.responses import NOT_STORED
from storage_api.auth.caller import Scope
from storage_api.model.hooks import (
    DeliveryDocument,
    DeliveryList,
    DeliveryStatus,
    HookDocument,
    HookList,
    RegisteredHook,
)
from storage_api.repository.webhooks import registry
from storage_api.repository.webhooks.registry import NewHook


class DeliveriesQuery(NewestFirstQuery):
    status: DeliveryStatus | None = None


def post_hook(call: Call[Query]) -> Response:
    """Register a webhook. Only this answer shows its secret."""
    hook = registry.register(call.repo, call.caller, call.links, call.body(NewHook))
    return call.reply(hook, 201, {"Location": hook["@id"], **NOT_STORED})


def get_hooks(call: Call[NewestFirstQuery]) -> Response:
    """List webhooks, newest first."""
    return call.reply(registry.list_hooks(call.repo, call.caller, call.links, **dict(call.query)))


def get_hook(call: Call[Query]) -> Response:
    """Get a webhook."""
    hook = call.request.path_params["id"]
    return call.reply(registry.show(call.repo, call.caller, call.links, hook))


def get_deliveries(call: Call[DeliveriesQuery]) -> Response:
    """List a webhook's deliveries, newest first, each with its attempts."""
    hook = call.request.path_params["id"]
    return call.reply(
        registry.list_deliveries(call.repo, call.caller, call.links, hook, **dict(call.query))
    )


def post_resend(call: Call[Query]) -> Response:
    """Queue a delivery to be sent again now, whether it succeeded, failed or is pending."""
    named = call.request.path_params
    return call.reply(registry.resend(call.repo, call.caller, named["id"], named["delivery"]))


def delete_hook(call: Call[Query]) -> Response:
    """Delete a webhook, with its history and its pending deliveries."""
    registry.remove(call.repo, call.caller, call.request.path_params["id"])
    return Response(status_code=204)


OPERATIONS = [
    Operation(
        "POST",
        "/api/hooks",
        post_hook,
        body=NewHook,
        scopes=(Scope.ADMIN,),
        answers={201: RegisteredHook},
        tag="hooks",
    ),
    Operation(
        "GET", "/api/hooks", get_hooks, NewestFirstQuery, answers={200: HookList}, tag="hooks"
    ),
    Operation("GET", "/api/hooks/{id}", get_hook, answers={200: HookDocument}, tag="hooks"),
    Operation(
        "GET",
        "/api/hooks/{id}/deliveries",
        get_deliveries,
        DeliveriesQuery,
        answers={200: DeliveryList},
        tag="hooks",
    ),
    Operation(
        "POST",
        "/api/hooks/{id}/deliveries/{delivery}/resend",
        post_resend,
        answers={200: DeliveryDocument},
        tag="hooks",
    ),
    Operation("DELETE", "/api/hooks/{id}", delete_hook, answers={204: None}, tag="hooks"),
]
