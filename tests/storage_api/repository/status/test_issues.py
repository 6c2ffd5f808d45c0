"""Each thing that can need attention is reported, and clears when its advice is followed."""

import os
import shutil
import subprocess
import threading
import time
from contextlib import closing

import pytest

from storage_api.auth.caller import Caller, Grants
from storage_api.index import tables
from storage_api.index.log import outbox, webhooks
from storage_api.index.work import jobs
from storage_api.jobs import service
from storage_api.jobs.heartbeat import Heartbeat
from storage_api.jobs.kinds.maintenance import AUDIT, REPLICATION
from storage_api.model.errors import Fault
from storage_api.model.maintenance_jobs import FixityJob
from storage_api.model.roots import RootSpec
from storage_api.model.status import IssueCode
from storage_api.repository.core.task import Progress
from storage_api.repository.roots import mounts
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.report import find_issues
from storage_api.repository.status.storage import little_left
from tests.support.audits import FIRST, add_replica, audit, stored
from tests.support.needs import PROJECT, lacking
from tests.support.operator import OTHER, V1, V2
from tests.support.site import status_of

DAY = 86_400


def issues(site, *under):
    caller = Caller("reader", "urn:reader", Grants.typed(["read"], under, []))
    report = status_of(site.repo, caller)
    assert report["status"] == ("attention" if report["issues"] else "ok")
    return report["issues"]


def found(site, *under):
    return {(issue["code"], issue["path"], issue["root"]) for issue in issues(site, *under)}


def codes(site, *under):
    return {issue["code"] for issue in issues(site, *under)}


def printed(operator):
    report = operator.json("status", status=1)
    return {(issue["code"], issue["path"], issue["root"]) for issue in report["issues"]}


def change(site, table, **values):
    with site.repo.database.writing() as connection:
        connection.execute(table.update().values(**values))


def submit(site, under=""):
    return service.submit(site.repo, site.caller, AUDIT, FixityJob(under=under), lambda *job: None)


def alive(site):
    return closing(Heartbeat(site.repo.database, 30))


def mount(site, new_site, new_place, at="Legacy"):
    (other := new_site()).import_(new_place().write(FIRST), "letters")
    spec = RootSpec(name="old", uri=f"file://{other.root.uri}", role="mount", mount=at)
    mounts.mount(site.repo, site.caller, spec, Progress())
    return other.root


def test_someone_who_only_uses_commands_needs_no_worker(new_operator):
    operator = new_operator("replica").two_versions()
    assert operator.run("status").stdout == "Nothing needs attention.\n"
    operator.run("verify")
    assert operator.json("status") == {"status": "ok", "issues": []}


def test_no_audit_no_worker_and_no_replica_each_need_attention(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    site.import_(new_place().write(FIRST))
    replica = add_replica(site, new_place())
    assert found(site) == set()
    change(site, tables.copies, since=time.time() - 120 * DAY)
    replica.clear()
    assert found(site) == {
        ("root_unreachable", None, "offsite"),
        ("no_worker", None, None),
        ("audit_overdue", "group", "main"),
        ("audit_overdue", "group", "offsite"),
    }


@pytest.mark.parametrize(
    ("period", "age", "is_overdue"),
    [(90, 89, False), (90, 91, True), (90, -2, True), (0, 900, False)],
)
def test_an_audit_is_overdue_if_old_or_in_the_future(new_site, new_place, period, age, is_overdue):
    site = new_site(fixity_days=period)
    site.import_(new_place().write(FIRST))
    change(site, tables.copies, since=time.time() - age * DAY)
    assert codes(site) == ({"audit_overdue", "no_worker"} if is_overdue else set())
    audit(site)
    assert codes(site) == set()


def test_a_copy_counts_only_if_current_undamaged_and_reachable(new_site, new_place, database_url):
    site, short = (
        new_site(min_copies=2, database_url=database_url),
        ("too_few_copies", "group", None),
    )
    site.import_(new_place().write(FIRST))
    assert found(site) == {short}
    replica = add_replica(site, new_place(), replicate=False)
    assert found(site) == {short, ("copies_behind", "group", "offsite"), ("no_worker", None, None)}
    site.run(REPLICATION, {})
    assert found(site) == set()
    stored(site, root=replica).write({"v1/content/a.txt": b"rot"})
    audit(site)
    assert found(site) == {short, ("damaged", "group", "offsite")}
    audit(site, repair=True)
    assert found(site) == set()
    replica.clear()
    assert found(site) == {short, ("root_unreachable", None, "offsite")}


def test_a_mounted_object_has_one_copy_and_then_none(new_site, new_place):
    site = new_site(min_copies=2)
    add_replica(site, new_place())
    legacy = mount(site, new_site, new_place)
    site.run(REPLICATION, {})
    assert found(site) == {("too_few_copies", "Legacy/letters", None)}
    legacy.clear()
    assert ("root_unreachable", None, "old") in found(site)
    assert "0 good copies" in issues(site)[-1]["message"]
    assert found(site, "Elsewhere") == set()


def test_damage_is_grouped_by_copy_and_the_rest_are_counted(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    for name in "abc":
        site.import_(new_place().write(FIRST), name)
        stored(site, name).remove("v1/content/a.txt", "v1/content/d/e/b.txt")
    audit(site)
    listed = find_issues(site.repo, site.caller, RootProbes(), limit=1)
    first, rest = (issue for issue in listed if issue.code == "damaged")
    assert (first.path, rest.path, rest.items) == ("a", None, 2)
    assert rest.message.startswith("And 2 more")


def test_a_stray_is_a_problem_of_its_root(site, new_place):
    site.import_(new_place().write(FIRST))
    site.root.write({"abc/notes.txt": b"stray"})
    audit(site)
    assert found(site) == {("damaged", None, "main")}
    assert found(site, "group") == set()
    audit(site, repair=True)
    assert found(site) == set()


def test_lost_versions_need_attention_until_the_loss_is_accepted(new_operator):
    (operator := new_operator()).put(V1)
    restore = operator.back_up("main")
    operator.update(V2)
    restore()
    operator.run("reindex", status=1)
    assert ("versions_lost", "book", "main") in printed(operator)
    operator.run("resolve", "book", "--keep", "main")
    operator.run("status")


def test_divergence_is_one_issue_until_it_is_resolved(new_operator):
    (operator := new_operator("replica")).put(V1)
    restore = operator.back_up("main", "database")
    operator.update(V2)
    restore()
    remount = operator.unmount("replica")
    operator.update(OTHER)
    remount()
    operator.run("verify", status=1)
    assert {i for i in printed(operator) if i[0] == "diverged"} == {("diverged", "book", None)}
    assert "Choose one with `storage-api resolve" in operator.run("status", status=1).stdout


def test_a_purged_object_that_came_back_needs_attention(new_operator):
    (operator := new_operator("replica")).put(V1)
    restore = operator.back_up("replica")
    operator.purge()
    restore()
    operator.run("verify", status=1)
    assert printed(operator) == {("purged_returned", "book", "replica")}
    operator.run("verify", "--repair")
    operator.run("status")


def test_a_root_that_was_away_when_the_index_was_built_is_unindexed(new_operator):
    (operator := new_operator("second")).put(V1)
    remount = operator.unmount("second")
    operator.lose("database")
    assert printed(operator) == {
        ("root_unreachable", None, "second"),
        ("root_unindexed", None, "second"),
    }
    remount()
    operator.run("status")


def test_a_copy_of_an_installation_says_so(new_operator, new_place):
    (operator := new_operator("replica")).put(V1)
    for name, folder in (
        ("root", operator.roots["main"].path),
        ("data", operator.settings["data"]),
    ):
        operator.settings[name] = shutil.copytree(folder, new_place().path)
    assert ("installation_is_copy", None, None) in printed(operator)


def test_the_command_reports_a_main_root_or_a_database_that_cannot_be_opened(new_operator):
    operator = new_operator()
    assert printed(operator) == {("root_unreachable", None, "main")}
    assert not operator.installation.data.exists()
    operator.put(V1)
    remount = operator.unmount("main")
    assert printed(operator) == {("root_unreachable", None, "main")}
    remount()
    (operator.installation.data / "storage-api.sqlite").write_bytes(b"not a database" * 100)
    assert printed(operator) == {("database_unusable", None, None)}


def test_a_waiting_job_needs_a_worker_and_a_running_command_is_not_one(site):
    submit(site)
    assert codes(site) == {"job_stuck", "no_worker"}
    with alive(site) as process:
        assert codes(site) == set()
        jobs.acquire(site.repo.database, submit(site), process.id)
        assert codes(site) == {"job_stuck", "no_worker"}


def test_a_job_is_stuck_if_its_process_died_or_it_has_long_been_retrying(site):
    with alive(site) as process:
        job = jobs.acquire(site.repo.database, submit(site), process.id)
        with site.repo.database.writing() as connection:
            jobs.report(connection, job, Progress(), Fault("retrying", "The store is busy"))
        assert codes(site) == set()
        change(site, tables.jobs, begun="2020-01-01T00:00:00Z")
        assert "The store is busy" in issues(site)[0]["message"]
    assert codes(site) == {"job_stuck", "no_worker"}
    assert f"{job.id}, for the whole repository, was left" in issues(site)[1]["message"]


def test_a_webhook_delivery_needs_a_worker(site):
    with site.repo.database.writing() as connection:
        hook = {"url": "http://127.0.0.1/", "secret": "s", "created_by": "me"}
        webhooks.add(connection, under="Maps", events=["fixity.failed"], **hook)
        outbox.post(connection, [outbox.of_damage("Maps/a", "main", 1)])
    assert (codes(site), codes(site, "Books")) == ({"no_worker"}, set())


def test_a_confined_caller_learns_no_other_path_job_or_address(
    new_site, new_place, tmp_path, database_url
):
    site = new_site(database_url=database_url)
    for path in ("Open/a", "Secret/b"):
        site.import_(new_place().write(FIRST), path)
        stored(site, path).remove("v1/content/a.txt")
    audit(site)
    add_replica(site, new_place(), replicate=False).clear()
    site.run(REPLICATION, {})
    job = jobs.acquire(site.repo.database, submit(site, "Secret"), "a dead process")
    change(site, tables.copies, since=0)
    hidden = "Secret", job.id, str(tmp_path)
    assert [word for word in hidden if word not in str(issues(site))] == []
    assert [word for word in hidden if word in str(issues(site, "Open"))] == []
    assert {("damaged", "Open/a", "main"), ("root_unreachable", None, "offsite")} < found(
        site, "Open"
    )


def test_a_root_that_hangs_is_asked_once_and_delays_only_the_first_caller(site, new_place, s3):
    add_replica(site, new_place("s3"))
    probes, release = RootProbes(wait=0.5), threading.Event()
    s3.requests.clear()
    s3.hook = lambda seen, forward: release.wait(60) and None
    try:
        for _ in range(3):
            (issue,) = find_issues(site.repo, site.caller, probes)
            assert (issue.root, "has not answered" in issue.message) == ("offsite", True)
        assert len(s3.requests) <= 1
    finally:
        release.set()


@pytest.mark.parametrize(
    ("size", "free", "inodes", "free_inodes", "left"),
    [
        (100, 6, 10**6, 10**6, None),
        (100, 4, 10**6, 10**6, "4.0 GB"),
        (100_000, 2000, 10**6, 10**6, None),
        (100, 50, 10**6, 12, "12 inodes"),
        (0, 0, 0, 0, None),
    ],
)
def test_a_disk_is_nearly_full_by_share_and_by_amount(size, free, inodes, free_inodes, left):
    disk = os.statvfs_result((10**9, 10**9, size, free, free, inodes, 0, free_inodes, 0, 255))
    assert little_left(disk, 5) == left
    assert little_left(disk, 0) is None


def test_the_manual_lists_every_code_in_order():
    table = (PROJECT / "docs/status.md").read_text().partition("## Codes")[2].partition("\n## ")[0]
    listed = [line.split("`")[1] for line in table.splitlines() if line.startswith("| `")]
    assert listed == ["code", *IssueCode]


@pytest.mark.slow
def test_a_nearly_full_disk_is_reported_for_its_root_and_its_database(installation, new_place):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        lacking("a mount namespace (unshare -rm), for a small disk")
    installation.run("import", new_place().write(V1).uri, "book")
    script = """
    cp -a "$0" saved && mount -t tmpfs -o size=40m none "$0" && cp -a saved/. "$0"
    head -c 1500000 /dev/zero > "$0/spare"; cat /dev/zero > "$0/filler"; rm "$0/spare"; "$@"
    """
    prefix = ["unshare", "-rm", "sh", "-c", script, installation.data]
    report = installation.json("status", prefix=prefix, settings={"min_free_percent": 5}, status=1)
    assert [(issue["code"], issue["root"]) for issue in report["issues"]] == [
        ("disk_nearly_full", "main"),
        ("disk_nearly_full", None),
    ]
