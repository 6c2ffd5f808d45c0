"""Replication, migration, purge and adoption, interrupted at the operations of each root in turn.

Each operation meets one of the six faults. S3 is slow to play, so its operations are sampled
unless `TEST_EXHAUSTIVE=1`.
"""

import itertools
import time
from contextlib import suppress

import pytest

from storage_api.jobs import housekeeping
from storage_api.model.errors import RepositoryError
from storage_api.repository.objects.purge_records import RECORDS
from tests.support.audits import audit, stored
from tests.support.estate import V1, V2
from tests.support.faults import Died, spacing_of
from tests.support.judge import assert_valid_root, extract
from tests.support.mounts import adopt, assert_valid, ocfl_object
from tests.support.site import succeeded

pytestmark = pytest.mark.slow

FAULTS = list(itertools.product(["error", "error after", "death"], ["kept", "lost"]))


def interrupt(estate, root, mode, point, run):
    """Run with a fault at one point, and say whether it was reached."""
    store = estate.stores[root]

    def dead_too(name, key):
        if mode == "death" and store.struck:
            raise Died

    for other in estate.stores.values():
        other.watch = dead_too
    store.arm(mode, point)
    with suppress(Died):
        run()
    struck = store.struck
    store.arm()
    return struck


@pytest.fixture(params=FAULTS, ids=lambda fault: f"{fault[0]}, database {fault[1]}")
def trials(request, new_estate, kind):
    """Gives repositories that were each interrupted at one point, and then restarted."""
    mode, database = request.param
    spacing = 1 if kind == "disk" else spacing_of(kind, 8)
    stride, first = spacing * len(FAULTS), spacing * FAULTS.index(request.param)

    def each(root, other, prepare, run):
        for point in itertools.count(first, stride):
            estate = new_estate(**{other: "disk", root: kind})
            prepare(estate)
            struck = interrupt(estate, root, mode, point, lambda: run(estate))  # noqa: B023
            if database == "lost":
                estate.lose_the_database()
            estate.site.resume()
            housekeeping.sweep(estate.site.repo)
            yield estate
            estate.site.close()
            if not struck:
                assert point
                return

    return each


def valid_objects(estate, monkeypatch):
    """Each root's count, once the work folders of forgotten jobs have had their grace."""
    later = time.time() + 8 * 86_400
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: later)
        housekeeping.sweep(estate.site.repo)
    return [assert_valid_root(place) for place in estate.places.values()]


@pytest.mark.parametrize("root", ["main", "replica"])
def test_an_interrupted_replication_ends_in_an_exact_copy(trials, root, monkeypatch):
    for estate in trials(root, "replica", lambda e: e.fill(), lambda e: e.replicate()):
        succeeded(estate.replicate())
        group = estate.site.get()
        main, replica = ((place / group["origin"]).read() for place in estate.places.values())
        assert (main, len(group["versions"])) == (replica, 2)
        assert [copy["current"] for copy in group["copies"]] == [True, True]
        assert valid_objects(estate, monkeypatch) == [1, 1]


@pytest.mark.parametrize("root", ["main", "second"])
def test_an_interrupted_migration_loses_nothing(trials, root, monkeypatch):
    for estate in trials(root, "second", lambda e: e.fill(), lambda e: e.migrate("second")):
        assert estate.versions() == [V1, V2]
        succeeded(estate.migrate("second"))
        assert estate.home() == "second"
        assert valid_objects(estate, monkeypatch) == [0, 1]


@pytest.mark.parametrize("root", ["main", "replica"])
def test_an_interrupted_purge_erases_everything_or_nothing(trials, root, monkeypatch):
    for estate in trials(root, "replica", lambda e: e.purgeable(), lambda e: e.purge()):
        if estate.holding():
            object_root = estate.site.repo.object_root("group")
            assert extract(estate.places["main"], object_root, "v2") == V2
            assert valid_objects(estate, monkeypatch) == [1, 1]
            succeeded(estate.purge())
        with pytest.raises(RepositoryError) as raised:
            estate.site.get()
        assert (raised.value.code, estate.holding()) == ("not_found", set())
        assert [len((place / RECORDS).read()) for place in estate.places.values()] == [1, 1]
        assert valid_objects(estate, monkeypatch) == [0, 0]


def test_an_interrupted_adoption_ends_in_one_whole_object(trials, new_place, monkeypatch):
    source = new_place()
    (source / "x").write(ocfl_object("group", V1, V2, digits=2))
    original = (source / "x").read()
    for estate in trials("main", "replica", lambda e: e.mount(source), lambda e: adopt(e.site)):
        assert succeeded(adopt(estate.site))["canRetire"]
        assert estate.versions() == [V1, V2]
        place = stored(estate.site)
        assert place.read().keys() == {*original, "logs/storage-api.json"}
        assert_valid(place)
        assert audit(estate.site) == set()
    assert (source / "x").read() == original
