"""Servers and workers as separate processes, on both databases."""

import signal
import threading

import pytest

from tests.support.faults import Gate, fetching
from tests.support.judge import assert_valid_root
from tests.support.processes import eventually
from tests.support.s3 import refusal
from tests.support.site import succeeded


@pytest.fixture
def cluster(installation, new_place, database_url):
    """An installation with a client and an S3 area for it, but no process yet."""
    installation.root, installation.outside = new_place(), new_place("s3")
    installation.settings |= {"root": installation.root.uri, "database_url": database_url}
    installation.credentials = installation.add_client(
        "--scope", "admin", "--location", installation.outside.uri
    )
    return installation


def serve(cluster, *arguments, **options):
    return cluster.connect(cluster.serve(*arguments, **options), cluster.credentials)


def held_import(cluster, api, s3, path="g"):
    """Begin an import, and return it with the gate at which it is held, half staged."""
    source = (cluster.outside / path).write({"first": b"1", "second": b"2"})
    s3.hook = gate = Gate(fetching("second"))
    job = api.submit("import", archivalGroup=path, source=source.uri)
    gate.wait()
    return job, gate


@pytest.mark.slow
def test_two_servers_and_two_workers_keep_each_groups_jobs_in_order(cluster, new_place, kind):
    cluster.root = new_place(kind)
    cluster.settings["root"] = cluster.root.uri
    apis = [serve(cluster, "--no-worker") for _ in range(2)]
    sources = [(cluster.outside / f"s{n}").write({"n": bytes(n + 1)}) for n in range(4)]
    jobs = {
        (group, n): apis[n % 2].submit(
            "import", archivalGroup=f"top/{group}", source=source.uri, isUpdate=n > 0
        )
        for n, source in enumerate(sources)
        for group in "abc"
    }
    assert apis[0].poll(jobs["a", 0])["status"] == "waiting"
    for _ in range(2):
        cluster.daemon("worker")
    for (group, n), job in jobs.items():
        assert succeeded(apis[0].wait(job))["newVersion"] == f"v{n + 1}"
        assert apis[1].resource(f"top/{group}", version=f"v{n + 1}")["size"] == n + 1
    assert assert_valid_root(cluster.root) == 4


@pytest.mark.slow
def test_large_jobs_do_not_starve_small_ones_or_lose_their_place(cluster, s3):
    api = serve(cluster, settings={"small_jobs": 1, "large_jobs": 1, "large_job_files": 1})
    large = (cluster.outside / "large").write({"first": b"1", "second": b"2"})
    small = (cluster.outside / "small").write({"only": b"3"})
    released = threading.Event()
    s3.hook = lambda seen, forward: released.wait(60) and None if fetching("second")(seen) else None
    held = [api.submit("import", archivalGroup=f"g{n}", source=large.uri) for n in range(5)]
    follower = api.submit("import", archivalGroup="g4", source=small.uri, isUpdate=True)
    api.run("import", archivalGroup="quick", source=small.uri)
    assert not any(api.poll(job)["dateFinished"] for job in [*held, follower])
    released.set()
    for job in held:
        succeeded(api.wait(job))
    assert succeeded(api.wait(follower))["newVersion"] == "v2"


@pytest.mark.slow
def test_a_dead_workers_job_is_taken_over(cluster, s3):
    api, first = serve(cluster, "--no-worker"), cluster.daemon("worker")
    job, gate = held_import(cluster, api, s3)
    cluster.daemon("worker")
    first.kill()
    first.wait()
    assert succeeded(api.wait(job))["newVersion"] == "v1"
    gate.open()
    assert assert_valid_root(cluster.root) == 1


@pytest.mark.slow
def test_a_paused_worker_that_wakes_after_a_takeover_adds_nothing(
    installation, postgres, new_place, s3
):
    installation.root, installation.outside = new_place(), new_place("s3")
    installation.settings |= {
        "root": installation.root.uri,
        "database_url": postgres.new_database(),
        "worker_timeout_seconds": 2,
    }
    installation.credentials = installation.add_client(
        "--scope", "admin", "--location", installation.outside.uri
    )
    api, first = serve(installation, "--no-worker"), installation.daemon("worker")
    job, gate = held_import(installation, api, s3)
    first.send_signal(signal.SIGSTOP)
    installation.daemon("worker")
    done = succeeded(api.wait(job))
    gate.open()
    first.send_signal(signal.SIGCONT)
    eventually(lambda: "taken the job over" in first.log.read_text())
    assert (api.poll(job), len(api.resource("g")["versions"])) == (done, 1)
    assert assert_valid_root(installation.root) == 1


def test_sigterm_lets_the_running_job_finish_and_takes_no_other(cluster, s3):
    api, worker = serve(cluster, "--no-worker"), cluster.daemon("worker")
    job, gate = held_import(cluster, api, s3)
    worker.terminate()
    eventually(lambda: "Stopping" in worker.log.read_text())
    later = api.submit(
        "import", archivalGroup="g", source=(cluster.outside / "g").uri, isUpdate=True
    )
    gate.open()
    assert worker.wait(30) == 0
    succeeded(api.poll(job))
    assert api.poll(later)["status"] == "waiting"


@pytest.mark.slow
def test_a_job_that_outlasts_the_drain_is_resumed_by_the_next_worker(cluster, s3):
    api = serve(cluster, "--no-worker")
    worker = cluster.daemon("worker", settings={"drain_seconds": 0})
    job, gate = held_import(cluster, api, s3)
    worker.terminate()
    assert worker.wait(30) == 0
    gate.open()
    cluster.daemon("worker")
    succeeded(api.wait(job))
    assert assert_valid_root(cluster.root) == 1


def test_cancelling_a_waiting_or_running_job_leaves_nothing_behind(cluster, s3):
    api = serve(cluster)
    job, gate = held_import(cluster, api, s3, "top/g")
    behind = api.submit("import", archivalGroup="top/g", source=(cluster.outside / "top/g").uri)
    eventually(lambda: api.poll(job)["progress"]["filesDone"] == 1)
    assert api.delete(behind["@id"]).json()["errors"][0]["code"] == "cancelled"
    assert api.delete(job["@id"]).status_code == 202
    gate.open()
    assert api.wait(job)["errors"][0]["code"] == "cancelled"
    assert assert_valid_root(cluster.root) == 0


@pytest.mark.slow
def test_a_cancelled_export_takes_back_what_it_wrote(installation, new_place, s3, kind):
    root, destination = new_place("s3"), new_place(kind).write({"theirs": b"t"})
    installation.settings["root"] = root.uri
    installation.run(
        "import", new_place().write({"first": b"1", "second": bytes(2_000_000)}).uri, "g"
    )
    server = installation.serve()
    api = installation.connect(
        server, installation.add_client("--scope", "admin", "--location", destination.uri)
    )
    s3.hook = gate = Gate(fetching("second"))
    job = api.submit("export", archivalGroup="g", destination=destination.uri)
    eventually(lambda: api.poll(job)["progress"]["filesDone"] == 1)
    api.delete(job["@id"])
    gate.open()
    assert api.wait(job)["errors"][0]["code"] == "cancelled"
    assert destination.read() == {"theirs": b"t"}


def test_a_lasting_s3_fault_fails_the_job_with_bucket_key_and_cause(
    new_site, new_place, s3, monkeypatch
):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    site, source = new_site("s3"), new_place().write({"page.tif": b"x"})
    s3.hook = lambda seen, forward: (
        refusal(503, "SlowDown") if seen.key.endswith("page.tif") else None
    )
    (error,) = site.try_import(source)["errors"]
    assert all(part in error["message"] for part in (site.root.bucket, "page.tif", "SlowDown"))
    assert assert_valid_root(site.root) == 0


def test_jobs_survive_a_restart_of_postgresql(installation, postgres, new_place, s3):
    installation.outside = new_place("s3")
    installation.settings["database_url"] = postgres.new_database()
    installation.credentials = installation.add_client(
        "--scope", "admin", "--location", installation.outside.uri
    )
    server = installation.serve()
    api = installation.connect(server, installation.credentials)
    job, gate = held_import(installation, api, s3)
    postgres.stop()
    try:
        gate.open()
        eventually(lambda: "tried again" in server.log.read_text())
        assert api.get("/health").json() == {
            "status": "failing",
            "database": "failing",
            "storage": "ok",
        }
        assert api.get("/api/repository/").json()["code"] == "database_error"
    finally:
        postgres.start()
    assert succeeded(api.wait(job))["newVersion"] == "v1"
