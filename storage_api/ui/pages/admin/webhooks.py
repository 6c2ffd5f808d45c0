"""Registering and deleting webhooks, and following and resending their deliveries."""

from typing import Any, get_args

from starlette.responses import Response

from storage_api.auth.caller import Scope
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.hooks import DeliveryStatus, HookEvent
from storage_api.repository.webhooks import registry
from storage_api.ui.forms import form_pages, parse_form, required
from storage_api.ui.visits import Page, Visit

_STATUSES: dict[str | None, DeliveryStatus] = {name: name for name in get_args(DeliveryStatus)}


def _hook_id(visit: Visit) -> str:
    return str(visit.request.path_params["path"])


def _list(visit: Visit) -> Response:
    hooks = registry.list_hooks(
        visit.repo, visit.caller, visit.links, before=visit.number("before")
    )
    return visit.render("admin/webhooks", hooks=hooks)


def _add_form(visit: Visit) -> dict[str, Any]:
    visit.caller.require(Scope.ADMIN, visit.path or None)
    is_sent = "url" in visit.fields
    return {
        "event_types": get_args(HookEvent),
        "ticked": visit.fields.getlist("event") if is_sent else registry.DEFAULT_EVENTS,
        "hosts": visit.repo.settings.webhook_hosts,
        "under": visit.path or next(iter(visit.caller.grants.under), "") or "/",
    }


def _add(visit: Visit) -> Response:
    fields = {
        "url": required(visit, "url", "Give the address to post to."),
        "under": required(visit, "under", "Give a path. For the whole repository, give /."),
        "eventTypes": visit.fields.getlist("event"),
    }
    if not fields["eventTypes"]:
        raise RepositoryError(Code.INVALID_REQUEST, "Tick at least one event.")
    new = parse_form(registry.NewHook, fields)
    hook = registry.register(visit.repo, visit.caller, visit.links, new)
    return visit.render("admin/credentials", tab="webhooks", key=hook["url"], secret=hook["secret"])


def _about(visit: Visit) -> dict[str, Any]:
    return {"hook": registry.show(visit.repo, visit.caller, visit.links, _hook_id(visit))}


def _deliveries(visit: Visit) -> Response:
    deliveries = registry.list_deliveries(
        visit.repo,
        visit.caller,
        visit.links,
        _hook_id(visit),
        status=_STATUSES.get(visit.text("status")),
        before=visit.number("before"),
        limit=50,
    )
    return visit.render("admin/webhook", **_about(visit), deliveries=deliveries)


def _resend(visit: Visit) -> Response:
    registry.resend(visit.repo, visit.caller, _hook_id(visit), visit.text("delivery") or "")
    return visit.redirect(visit.url("admin/webhook", _hook_id(visit), resent="yes"))


def _remove(visit: Visit) -> Response:
    registry.remove(visit.repo, visit.caller, _hook_id(visit))
    return visit.redirect(visit.url("admin/webhooks"))


PAGES = [
    Page("GET", "admin/webhooks", _list),
    Page("GET", "admin/webhook/{path}", _deliveries),
    Page("POST", "admin/resend/{path}", _resend),
    *form_pages("admin/add-webhook", _add_form, _add),
    *form_pages("admin/remove-webhook", _about, _remove),
]
