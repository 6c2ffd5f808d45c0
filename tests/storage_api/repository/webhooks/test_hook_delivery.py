"""Delivery of webhooks: retries, leases, limits and history."""

import threading
import time
from contextlib import closing
from datetime import datetime

import pytest
import sqlalchemy as sa

from storage_api.index.log import outbox
from storage_api.index.tables import activity, copies, deliveries, hooks
from storage_api.jobs import service
from storage_api.jobs.housekeeping import tidy_database
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.task import Progress
from storage_api.repository.fixity import schedule
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.webhooks import registry
from storage_api.repository.webhooks.dispatch import deliver_due, dispatch
from storage_api.repository.webhooks.sending import allowed_url, sign
from storage_api.settings import Settings
from tests.support.processes import eventually
from tests.support.receiver import Receiver
from tests.support.site import LINKS

NOTICE = outbox.Notice("job.failed", "group", {})


@pytest.fixture
def receiver():
    with closing(Receiver()) as made:
        yield made


@pytest.fixture
def hooked(new_site, receiver):
    return lambda **settings: new_site(webhook_hosts=[receiver.host], **settings)


def register(site, url, **fields):
    hook = registry.register(site.repo, site.caller, LINKS, registry.NewHook(url=url, **fields))
    return hook["@id"].rpartition("/")[2]


def execute(site, statement):
    with site.repo.database.writing() as connection:
        connection.execute(statement)


def queue(site, count=1):
    with site.repo.database.writing() as connection:
        outbox.post(connection, [NOTICE] * count)


def history(site, hook):
    return registry.list_deliveries(site.repo, site.caller, LINKS, hook)["items"]


def deliver(site, hook):
    deliver_due(site.repo, hook, threading.Event())
    return history(site, hook)


def test_the_signature_is_that_of_the_standards_reference_example():
    secret, message = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek"
    signature = sign(secret, message, 1614265330, b'{"test": 2432232314}')
    assert signature == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_no_host_is_allowed_by_default_and_a_bare_host_means_its_usual_port():
    assert allowed_url("https://LOCALHOST:443/a", ["localhost"]).host == "localhost"
    assert allowed_url("https://[::1]/a", ["[::1]:443"]).host == "::1"
    for hosts in (Settings().webhook_hosts, ["localhost"]):
        with pytest.raises(RepositoryError, match="webhook_hosts"):
            allowed_url("http://localhost:8000/", hosts)
    with pytest.raises(ValueError, match="host or host:port"):
        Settings(webhook_hosts="http://localhost")


@pytest.mark.slow
def test_a_delivery_outlasts_a_killed_server_and_keeps_its_id(
    installation, database_url, receiver, new_place
):
    source = new_place().write({"a": b"a"})
    installation.settings |= {
        "database_url": database_url,
        "base_url": "https://repository.test",
        "webhook_hosts": receiver.host,
        "webhook_retry_seconds": 0.2,
        "webhook_timeout_seconds": 3,
        "worker_timeout_seconds": 2,
    }
    server = installation.serve()
    credentials = installation.add_client("--scope", "admin", "--location", source.uri)
    api = installation.connect(server, credentials)
    receiver.answers["/"] = 503
    hook = api.post("/api/hooks", json={"url": receiver.url}).json()
    route = hook["deliveries"].removeprefix("https://repository.test")
    api.run("import", archivalGroup="a b", source=source.uri)
    eventually(lambda: api.get(route).json()["items"][0]["tries"])
    server.kill()
    server.wait()
    receiver.answers.clear()
    api = installation.connect(installation.serve(), credentials)
    [delivery] = eventually(lambda: api.get(route + "?status=delivered").json()["items"])
    assert [delivery["tries"][at]["httpStatus"] for at in (0, -1)] == [503, 204]
    assert {post.headers["webhook-id"] for post in receiver.posts} == {delivery["id"]}
    assert all(post.is_signed_with(hook["secret"]) for post in receiver.posts)
    uri = receiver.posts[-1].payload["data"]["uri"]
    assert uri == "https://repository.test/api/repository/a%20b?version=v1"


def test_rival_workers_send_each_delivery_once(hooked, database_url, receiver):
    site = hooked(database_url=database_url)
    hook = register(site, receiver.url)
    queue(site, 20)
    rivals = [threading.Thread(target=deliver, args=(site, hook)) for _ in range(4)]
    for rival in rivals:
        rival.start()
    for rival in rivals:
        rival.join()
    sent = [post.headers["webhook-id"] for post in receiver.posts]
    assert sent == [delivery["id"] for delivery in reversed(history(site, hook))]
    assert len(sent) == 20


def test_a_dead_workers_hook_is_taken_over_when_its_lease_ends(hooked, database_url, receiver):
    site = hooked(database_url=database_url)
    hook = register(site, receiver.url)
    queue(site)
    execute(site, hooks.update().values(holder="dead", lease=time.time() + 3600))
    assert deliver(site, hook)[0]["tries"] == []
    execute(site, hooks.update().values(lease=time.time() - 1))
    assert deliver(site, hook)[0]["status"] == "delivered"


def test_waits_double_until_it_gives_up_and_old_history_is_pruned(hooked, database_url, receiver):
    site = hooked(database_url=database_url, webhook_retry_seconds=100)
    hook, receiver.answers["/"] = register(site, receiver.url), 500
    queue(site)
    for least in (100, 200, 400):
        execute(site, deliveries.update().values(due=0))
        [delivery] = deliver(site, hook)
        tried, due = map(
            datetime.fromisoformat, (delivery["tries"][-1]["time"], delivery["nextTry"])
        )
        assert least <= (due - tried).total_seconds() <= least * 1.25
    year = delivery["tries"][0]["time"][:5]
    aged = sa.func.replace(deliveries.c.tries, year, "2001-")
    execute(site, deliveries.update().values(due=0, tries=aged))
    [delivery] = deliver(site, hook)
    assert (delivery["status"], delivery["nextTry"], len(receiver.posts)) == ("failed", None, 4)
    queue(site)
    tidy_database(site.repo)
    assert len(history(site, hook)) == 2
    execute(site, deliveries.update().values(due=0))
    tidy_database(site.repo)
    assert [delivery["status"] for delivery in history(site, hook)] == ["pending"]


def test_slow_receivers_hold_up_no_other_hook(hooked, receiver):
    site, release = hooked(webhook_timeout_seconds=300), threading.Event()
    receiver.answers["/slow"] = lambda handler: release.wait(90) and handler.answer(204)
    slow = [register(site, f"{receiver.url}/slow") for _ in range(5)]
    quick = register(site, receiver.url)
    queue(site, 2)
    dispatch(site.repo, threading.Event())
    eventually(lambda: history(site, quick)[0]["status"] == "delivered")
    assert not any(delivery["tries"] for hook in slow for delivery in history(site, hook))
    release.set()
    eventually(lambda: not any(t.name.startswith("hook-") for t in threading.enumerate()))
    assert len(receiver.at("/slow")) == 10


def test_an_answer_that_never_ends_is_cut_short(hooked, receiver):
    def drip(start):
        def answer(handler):
            handler.wfile.write(start)
            while not receiver.closing.wait(0.05):
                handler.wfile.write(b"x")

        return answer

    site = hooked(webhook_timeout_seconds=2)
    receiver.answers["/head"] = drip(b"HTTP/1.1 200 OK\r\nLong: ")
    receiver.answers["/body"] = drip(b"HTTP/1.1 200 OK\r\n\r\n")
    head, body = (register(site, receiver.url + path) for path in ("/head", "/body"))
    queue(site)
    assert "No answer within 2 seconds" in deliver(site, head)[0]["tries"][0]["message"]
    assert deliver(site, body)[0]["status"] == "delivered"


def test_neither_a_redirect_nor_a_proxy_takes_a_delivery_elsewhere(hooked, receiver, monkeypatch):
    with closing(Receiver()) as other:
        site = hooked()
        monkeypatch.delenv("NO_PROXY")
        monkeypatch.delenv("no_proxy", raising=False)
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, other.url)
        receiver.answers["/"] = lambda handler: handler.answer(307, {"Location": other.url})
        hook = register(site, receiver.url)
        queue(site)
        [delivery] = deliver(site, hook)
        assert (delivery["status"], delivery["tries"][0]["httpStatus"]) == ("pending", 307)
        assert other.posts == []


def test_a_host_that_has_left_the_settings_is_sent_nothing(hooked, new_site, receiver):
    site = hooked()
    hook = register(site, receiver.url)
    queue(site)
    [delivery] = deliver(new_site(site.root, site.data), hook)
    assert "webhook_hosts" in delivery["tries"][0]["message"]
    assert receiver.posts == []


def test_both_kinds_of_audit_report_damage_to_the_hook_of_its_subtree(
    hooked, receiver, new_place, tmp_path
):
    site = hooked()
    for name in ("bad", "good"):
        site.import_(new_place().write({f"{name}.txt": b"sound"}), f"{name}/book")
    bad, good = (register(site, receiver.url, under=name) for name in ("bad", "good"))
    next(tmp_path.glob("**/content/bad.txt")).write_bytes(b"wrong")
    job = site.run(AUDIT, {"under": ""})["@id"].rpartition("/")[2]
    execute(site, copies.update().values(since=0))
    while schedule.audit_next(site.repo, lambda: None):
        pass
    told = [delivery["payload"] for delivery in history(site, bad)]
    assert [(each["type"], each["data"]["path"], each["data"]["jobId"]) for each in told] == [
        ("fixity.failed", "bad/book", None),
        ("fixity.failed", "bad/book", job),
    ]
    assert history(site, good) == []


def test_neither_a_back_fill_nor_a_rolled_back_change_is_delivered(hooked, receiver, new_place):
    site = hooked()
    site.import_(new_place().write({"a": b"a"}))
    hook = register(site, receiver.url)
    execute(site, activity.delete())
    reindex(site.repo, Progress())
    with site.repo.database.reading() as connection:
        assert len(connection.execute(activity.select()).all()) == 1

    def fail():
        with site.repo.database.writing() as connection:
            outbox.post(connection, [NOTICE])
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert history(site, hook) == []


def test_with_no_hook_an_import_pays_one_query_for_its_version_and_one_for_its_end(site, new_place):
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        site.import_(new_place().write({"a": b"a"}))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert sum("hooks" in each or "deliveries" in each for each in statements) == 2


def test_a_delivery_that_was_given_up_gets_one_more_try_each_time_it_is_resent(
    hooked, receiver, database_url
):
    site = hooked(database_url=database_url, webhook_give_up_days=0)
    hook = register(site, receiver.url)
    queue(site)
    receiver.answers["/"] = 500
    [delivery] = deliver(site, hook)
    for answer, status in ((503, "failed"), (204, "delivered")):
        receiver.answers["/"] = answer
        registry.resend(site.repo, site.caller, hook, delivery["id"])
        [delivery] = deliver(site, hook)
        assert delivery["status"] == status
    assert [each["httpStatus"] for each in delivery["tries"]] == [500, 503, 204]


def test_a_job_that_is_cancelled_before_it_runs_is_heard_to_finish_once(hooked, receiver):
    site = hooked()
    hook = register(site, receiver.url, eventTypes=["job.finished", "job.failed"])
    job = service.submit(site.repo, site.caller, AUDIT, AUDIT.request(), lambda *_: None)
    for _ in range(2):
        service.cancel_job(site.repo, site.caller, job.id)
    [payload] = [delivery["payload"] for delivery in history(site, hook)]
    assert (payload["type"], payload["data"]["code"]) == ("job.finished", "cancelled")
