"""A batch, and the replication of its groups, interrupted at each operation of a store in turn."""

import itertools
from contextlib import suppress

import pytest

from storage_api.jobs import housekeeping
from storage_api.jobs.kinds.maintenance import AUDIT
from tests.support.audits import stored
from tests.support.batches import counts, run_batch
from tests.support.faults import MODES, Died, FaultyStore, Gate, spacing_of
from tests.support.judge import assert_valid_root
from tests.support.processes import eventually
from tests.support.site import succeeded

pytestmark = pytest.mark.slow

SOURCE = {"a/f": b"first", "b/f": b"second", "b/empty": b""}


def points(kind, mode):
    spacing = spacing_of(kind, 3) * (1 if kind == "disk" else 4)
    return itertools.count(MODES.index(mode) % spacing, spacing)


@pytest.mark.parametrize("mode", MODES)
def test_each_group_ends_in_exactly_one_whole_version(new_site, new_place, kind, mode, monkeypatch):
    monkeypatch.setattr("storage_api.repository.batches.rounds._PAUSE_SECONDS", 0.001)
    store, source = FaultyStore(root := new_place(kind)), new_place().write(SOURCE)
    site = new_site(root, store=store)
    for point in points(kind, mode):
        store.arm(mode, point)
        job = None
        with suppress(Died):
            job = run_batch(site, source, f"top{point}")
        struck = store.struck
        store.arm()
        job = site.resume() or job
        if job and job["errors"]:
            assert mode == "refusal"
            assert "injected" in job["errors"][0]["message"]
            job = run_batch(site, source, f"top{point}")
        if job:
            assert counts(succeeded(job))[:2] == [2, 2]
            assert job["groupsSkipped"] or job["warnings"][-1]["code"] == "empty_file"
        housekeeping.sweep(site.repo)
        for name in "ab":
            assert len(site.get(f"top{point}/{name}")["versions"]) == 1
            assert stored(site, f"top{point}/{name}").read()["v1/content/f"] == SOURCE[f"{name}/f"]
        assert (root / "extensions/storage-api").read() == {}
        if not struck:
            break
    assert point > 20
    succeeded(site.run(AUDIT, {}))
    assert assert_valid_root(root)


@pytest.mark.parametrize("mode", MODES)
def test_each_group_ends_in_an_exact_copy(new_estate, new_place, mode):
    estate, source = new_estate(replica="disk"), new_place().write(SOURCE)
    site, store = estate.site, estate.stores["replica"]
    for point in points("disk", mode):
        listed = [{"archivalGroup": f"{n}{point}", "source": (source / n).uri} for n in "ab"]
        for each in listed:
            site.import_(source / each["archivalGroup"][0], each["archivalGroup"])
        store.arm(mode, point)
        with suppress(Died):
            estate.catch_up()
        struck = store.struck
        store.arm()
        assert estate.catch_up().failures == []
        for group in (site.get(each["archivalGroup"]) for each in listed):
            main, replica = ((place / group["origin"]).read() for place in estate.places.values())
            assert (main, group["copies"][1]["current"]) == (replica, True)
        if not struck:
            break
    assert point > 20


@pytest.mark.parametrize("successor", ["command", "worker"])
def test_a_killed_command_is_continued_as_the_same_job(installation, new_place, successor):
    source = new_place().write({f"g{n:03}/f": b"%d" % n for n in range(500)})
    root, command = installation.data / "ocfl", ("import", "--each", source.uri, "top")
    killed = installation.start(*command)
    eventually(lambda: len(list(root.glob("???/???"))) > 30)
    killed.kill()
    killed.wait()
    if successor == "command":
        job = installation.json(*command)
    else:
        credentials = installation.add_client()
        api = installation.connect(installation.serve(), credentials)
        job = api.wait(api.get("/api/jobs").json()["items"][0])
    assert counts(succeeded(job)) == [500, 500, 0, 0]
    assert installation.json("verify")["copiesChecked"] == 501
    assert not (root / "extensions/storage-api/staging").exists()


def test_two_workers_share_a_batch_and_one_may_die(installation, new_place, postgres, s3):
    source = new_place("s3").write({f"g{n:02}/f": b"%d" % n for n in range(40)})
    installation.settings |= {"database_url": postgres.new_database(), "worker_timeout_seconds": 3}
    credentials = installation.add_client("--scope", "read,write", "--location", source.uri)
    api = installation.connect(installation.serve("--no-worker"), credentials)
    workers = [installation.daemon("worker") for _ in range(2)]
    gates = [Gate(lambda seen, n=n: seen.key.endswith(f"/g{n:02}/f")) for n in (3, 19)]
    s3.hook = lambda seen, forward: [gate(seen, forward) for gate in gates] and None
    try:
        job = api.submit("import/batch", source=source.uri, under="top")
        # Each gate holds a round of 16 groups, so only two workers can reach both.
        for gate in gates:
            gate.wait()
        next(worker for worker in workers if "Job begun" in worker.log.read_text()).kill()
    finally:
        for gate in gates:
            gate.open()
    assert counts(succeeded(api.wait(job))) == [40, 40, 0, 0]
    assert installation.json("verify")["copiesChecked"] == 41
