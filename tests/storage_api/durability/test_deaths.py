"""Real processes, killed and raced."""

import json
import shutil
import signal
import subprocess

import pytest

from tests.support.faults import Gate, fetching
from tests.support.judge import assert_valid_root
from tests.support.needs import lacking
from tests.support.processes import eventually
from tests.support.site import succeeded

TREE = {"first": b"1", "second": b"2"}


def publishing(seen):
    """Matches the write of a root inventory, which comes after the commit and before the index."""
    return seen.method == "PUT" and seen.key.endswith("inventory.json") and seen.key.count("/") == 5


@pytest.mark.parametrize("version", ["v1", "v2"])
@pytest.mark.parametrize(
    ("root_kind", "moment"),
    [("disk", fetching("second")), ("s3", fetching("second")), ("s3", publishing)],
    ids=["disk-staging", "s3-staging", "s3-committed"],
)
@pytest.mark.slow_unless(version="v2", root_kind="s3", moment=publishing)
def test_a_killed_server_finishes_its_job_once_restarted(
    installation, new_place, s3, version, root_kind, moment
):
    root, outside = new_place(root_kind), new_place("s3")
    installation.settings["root"] = root.uri
    credentials = installation.add_client("--scope", "admin", "--location", outside.uri)
    server = installation.serve()
    api = installation.connect(server, credentials)
    if version == "v2":
        api.run("import", archivalGroup="g", source=(outside / "old").write({"old": b"0"}).uri)
    source = (outside / "new").write(TREE)
    s3.hook = gate = Gate(moment)
    job = api.submit("import", archivalGroup="g", source=source.uri, isUpdate=version == "v2")
    gate.wait()
    shown = api.get("/api/repository/g")
    assert shown.json()["binaryCount"] == 1 if version == "v2" else shown.status_code == 404
    server.kill()
    server.wait()

    api = installation.connect(installation.serve(), credentials)
    assert succeeded(api.wait(job))["newVersion"] == version
    gate.open()
    assert api.resource("g")["versions"][-1]["ocflVersion"] == version
    api.run("export", archivalGroup="g", destination=(outside / "out").uri)
    assert (outside / "out").read() == TREE
    assert_valid_root(root)


@pytest.mark.parametrize("then", ["the same command", "another command", "a worker"])
@pytest.mark.slow_unless(then="the same command")
def test_a_killed_command_is_finished_or_cleared_by_whatever_comes_next(
    installation, new_place, s3, then
):
    root, source = new_place(), new_place("s3").write(TREE)
    installation.settings["root"] = root.uri
    s3.hook = gate = Gate(fetching("second"))
    command = installation.start("import", source.uri, "g")
    gate.wait()
    command.kill()
    command.wait()
    gate.open()
    assert (root / "extensions/storage-api").read()

    if then == "a worker":
        api = installation.connect(installation.serve(), installation.add_client())
        succeeded(api.wait(api.get("/api/jobs").json()["items"][0]))
    else:
        message = ["--message", "Another"] if then == "another command" else []
        installation.run("import", source.uri, "g", *message)
    assert installation.json("show", "g")["version"]["ocflVersion"] == "v1"
    assert assert_valid_root(root) == 1


def test_ctrl_c_cancels_a_command_and_leaves_nothing(installation, new_place, s3):
    root, source = new_place(), new_place("s3").write(TREE)
    installation.settings["root"] = root.uri
    s3.hook = gate = Gate(fetching("second"))
    command = installation.start("import", source.uri, "top/g")
    gate.wait()
    command.send_signal(signal.SIGINT)
    gate.open()
    assert "cancelled" in command.communicate()[1]
    assert (command.returncode, assert_valid_root(root)) == (1, 0)


@pytest.mark.slow
def test_eight_racing_processes_make_one_version_for_each_success(installation, new_place, kind):
    root = new_place(kind)
    installation.settings["root"] = root.uri
    sources = [new_place().write({"who": b"%d" % n}) for n in range(8)]
    made = {}
    # In the first race they also create the root, the database and the parent container.
    for flags in ([], ["--update"]):
        racers = [installation.start("import", s.uri, "top/g", "--json", *flags) for s in sources]
        for source, racer in zip(sources, racers, strict=True):
            result = json.loads(racer.communicate()[0])
            if racer.returncode:
                assert result.get("code") == "conflict" or result["errors"][0]["code"] == "conflict"
            elif result["newVersion"]:
                assert result["newVersion"] not in made
                made[result["newVersion"]] = source.read()
        assert len(made) >= 2 if flags else len(made) == 1
    assert {v["ocflVersion"] for v in installation.json("log", "top/g")["versions"]} == made.keys()
    for version, tree in made.items():
        destination = new_place()
        installation.run("export", "top/g", destination.uri, "--version", version)
        assert destination.read() == tree
    assert assert_valid_root(root) == 2


@pytest.mark.slow
def test_an_import_outlasts_its_token_and_the_worker_timeout(installation, new_place, s3):
    source = new_place("s3").write(TREE)
    installation.settings |= {"access_token_seconds": 2, "worker_timeout_seconds": 1}
    credentials = installation.add_client("--scope", "admin", "--location", source.uri)
    server = installation.serve()
    api = installation.connect(server, credentials)
    s3.hook = gate = Gate(fetching("second"))
    job = api.submit("import", archivalGroup="g", source=source.uri)
    eventually(lambda: api.get(job["@id"]).status_code == 401)
    gate.open()
    eventually(lambda: "Job finished" in server.log.read_text())
    assert succeeded(installation.connect(server, credentials).poll(job))["newVersion"] == "v1"


@pytest.mark.slow
def test_a_full_disk_gives_one_clear_error_and_leaves_nothing(installation, new_place):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        lacking("a mount namespace (unshare -rm), for a small disk")
    disk, copy = new_place(), new_place()
    disk.path.mkdir()
    source = new_place().write({f"f{n}": bytes([n]) * 400_000 for n in range(8)})
    installation.settings["root"] = disk.uri
    script = 'mount -t tmpfs -o size=1m none "$0"; c=$1; shift; "$@"; s=$?; cp -r "$0" $c; exit $s'
    prefix = ["unshare", "-rm", "sh", "-c", script, disk.uri, copy.uri]
    job = installation.json("import", source.uri, "top/g", prefix=prefix, status=1)
    assert ["No space left" in error["message"] for error in job["errors"]] == [True]
    assert assert_valid_root(copy) == 0
