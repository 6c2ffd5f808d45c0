"""Webhooks for containers, migrations and repairs, which a hook has to ask for."""

from typing import get_args

from storage_api.jobs.kinds.maintenance import MIGRATION, RESTORE
from storage_api.model.hooks import HookEvent
from storage_api.model.properties import Patch
from storage_api.repository.editing.create import create_container
from storage_api.repository.editing.delete import delete
from storage_api.repository.editing.patch import patch
from storage_api.repository.webhooks import registry
from tests.support.audits import FIRST, add_replica, audit, stored
from tests.support.estate import add_root
from tests.support.site import LINKS, succeeded

NEW = ["container.created", "container.changed", "container.deleted"]
NEW += ["resource.migrated", "fixity.repaired"]


def listen(site, types=None):
    """Register a hook, and return a function that gives what is queued for it, oldest first."""
    new = registry.NewHook(url="http://127.0.0.1/unsent", eventTypes=types)
    hook = registry.register(site.repo, site.caller, LINKS, new)["@id"].rpartition("/")[2]
    return lambda: [
        (item["payload"]["type"], item["payload"]["data"])
        for item in registry.list_deliveries(site.repo, site.caller, LINKS, hook)["items"][::-1]
    ]


def test_only_a_hook_that_names_them_hears_of_containers_moves_and_repairs(new_site, new_place):
    site = new_site(webhook_hosts=["127.0.0.1"])
    asked, usual, repo, by = listen(site, NEW), listen(site), site.repo, {"agent": site.caller.name}
    create_container(repo, site.caller, LINKS, "shelf")
    patch(repo, site.caller, "shelf", Patch(name="A shelf"))
    delete(repo, site.caller, "shelf")
    succeeded(site.run(RESTORE, {"path": "shelf"}))
    site.import_(new_place().write(FIRST))
    add_replica(site, new_place())
    stored(site).write({"v1/content/a.txt": b"wrong"})
    audit(site, repair=True)
    add_root(site, "second", new_place())
    job = succeeded(site.run(MIGRATION, {"under": "group", "to": "second"}))["@id"][-32:]
    changes = "created", "changed", "deleted", "changed"
    assert asked() == [
        *((f"container.{change}", {"path": "shelf", **by}) for change in changes),
        ("fixity.repaired", {"path": "group", "root": "main", "problemCount": 1, **by}),
        (
            "resource.migrated",
            {"path": "group", "fromRoot": "main", "root": "second", "jobId": job, **by},
        ),
    ]
    assert [kind for kind, _ in usual()] == ["version.created"]


def test_events_that_are_restored_from_a_seal_are_not_sent_again(new_operator, new_site):
    operator = new_operator()
    operator.put(FIRST, "shelf/book")
    restore = operator.back_up("database")
    operator.copy(path="shelf/book").write({"v1/content/a.txt": b"wrong"})
    operator.run("verify", status=1)
    audits = operator.json("events", "--type", "audit")["items"]
    restore()
    data, hosts = operator.installation.data, ["127.0.0.1"]
    queued = listen(
        new_site(operator.roots["main"], data, webhook_hosts=hosts), [*get_args(HookEvent)]
    )
    operator.run("reindex")
    restored = operator.json("events", "--type", "audit")["items"]
    assert [event["time"] for event in restored] == [event["time"] for event in audits] != []
    assert queued() == []
