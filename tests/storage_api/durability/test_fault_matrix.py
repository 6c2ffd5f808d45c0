"""An import, an update and an export, interrupted at every operation of their store in turn.

That takes a quarter of an hour, so without `TEST_EXHAUSTIVE=1` points are sampled.
"""

import hashlib
import itertools
import json
from contextlib import suppress

import pytest

from ocfl_layout import OcflObject, open_store
from ocfl_layout.layout import path_of_id
from storage_api.jobs import housekeeping
from storage_api.model.errors import RepositoryError
from storage_api.repository.core import location_access
from tests.support.faults import MODES, Died, FaultyStore, spacing_of
from tests.support.judge import assert_valid_object, on_disk
from tests.support.site import binaries

OLD = {"kept": b"kept", "edited": b"before"}
NEW = {"kept": b"kept", "edited": b"after", "d/added": b"added"}


def points(kind, usual_spacing, offset):
    spacing = spacing_of(kind, usual_spacing)
    return itertools.count(offset % spacing, spacing)


def digests(tree):
    return tree and {name: hashlib.sha256(data).hexdigest() for name, data in tree.items()}


class Importing:
    """Each trial imports `NEW` to a group of its own, over `OLD` if this is an update."""

    def __init__(self, new_site, new_place, kind, before):
        root = new_place(kind)
        self.store, self.before = FaultyStore(root), before
        self.site = new_site(root, store=self.store)
        self.old, self.new = new_place().write(OLD), new_place().write(NEW)
        self.numbers = itertools.count()

    def prepare(self):
        self.store.arm()
        # A first import has a parent container to make too.
        self.path = f"g{next(self.numbers)}" + ("" if self.before else "/group")
        self.object_root = path_of_id(f"urn:storage-api:{self.path}")
        if self.before:
            self.site.import_(self.old, self.path)

    def run(self):
        return self.site.try_import(self.new, self.path, isUpdate=bool(self.before))

    def indexed(self):
        with suppress(RepositoryError):
            listed = binaries(self.site.get(self.path))
            return {b["objectPath"][len(self.path) + 1 :]: b["digest"] for b in listed}
        return None

    def check_whole(self):
        """The index, our library and a plain OCFL reader each see a whole old or new version."""
        stored = (self.site.root / self.object_root).read()

        def files(inventory):
            state = inventory["versions"][inventory["head"]]["state"]
            for digest in state:
                assert (
                    hashlib.sha256(stored[inventory["manifest"][digest][0]]).hexdigest() == digest
                )
            return {p: d for d, paths in state.items() for p in paths if not p.startswith(".")}

        published = (
            files(json.loads(stored["inventory.json"])) if "inventory.json" in stored else None
        )
        head = OcflObject(open_store(self.site.root.uri), self.object_root).read_head()
        order = [digests(self.before), digests(NEW)]
        assert (head and files(json.loads(head.data))) in order
        assert order.index(self.indexed()) <= order.index(published), "the index is ahead"

    def check_unchanged(self):
        assert self.indexed() == digests(self.before)
        version = "v2" if self.before else "v1"
        assert (self.site.root / self.object_root / version).read() == {}

    def check_finished(self):
        assert self.indexed() == digests(NEW)
        count = 2 if self.before else 1
        assert len(self.site.get(self.path)["versions"]) == count
        with on_disk(self.site.root / self.object_root) as folder:
            assert json.loads((folder / "inventory.json").read_text())["head"] == f"v{count}"
            assert_valid_object(folder)
        assert (self.site.root / "extensions/storage-api").read() == {}
        # moto lists a bucket in time that grows with all its keys.
        if self.site.root.kind == "s3":
            (self.site.root / self.object_root).clear()


class Exporting:
    """Each trial exports `NEW` to a destination of its own, whose store is the one that fails."""

    def __init__(self, new_site, new_place, kind, monkeypatch):
        self.site, self.new_place, self.kind = new_site(), new_place, kind
        self.site.import_(new_place().write(NEW))
        monkeypatch.setattr(location_access, "open_location", lambda _, uri: self.store)

    def prepare(self):
        self.destination = self.new_place(self.kind).write({"d/theirs": b"theirs"})
        self.store = FaultyStore(self.destination)

    def run(self):
        return self.site.try_export(self.destination)

    def check_whole(self):
        visible = {p: data for p, data in self.destination.read().items() if not p.startswith(".")}
        assert visible.items() <= {**NEW, "d/theirs": b"theirs"}.items()

    check_unchanged = check_whole

    def check_finished(self):
        assert self.destination.read() == {**NEW, "d/theirs": b"theirs"}


@pytest.fixture(params=["import", "update", "export"])
def trial(request, new_site, new_place, kind, monkeypatch):
    if request.param == "export":
        return Exporting(new_site, new_place, kind, monkeypatch)
    return Importing(new_site, new_place, kind, OLD if request.param == "update" else None)


def interrupt(trial, mode, point, run=None):
    """Run with a fault at one point. Returns the job (`None` if it died), and if it was struck."""
    trial.store.arm(mode, point)
    job = None
    with suppress(Died):
        job = (run or trial.run)()
    struck = trial.store.struck
    trial.store.arm()
    trial.check_whole()
    return job, struck


def recover(trial, job):
    """Do what a restart does: resume an unfinished job, and sweep."""
    job = trial.site.resume() or job
    if job:
        assert job["errors"] == []
    housekeeping.sweep(trial.site.repo)
    assert trial.site.resume() is None
    trial.check_finished()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.slow_unless(trial="update", kind="disk", mode="death")
def test_a_fault_at_any_point_ends_in_exactly_one_whole_version(trial, kind, mode, record_property):
    for point in points(kind, 1 if kind == "disk" else 4, MODES.index(mode)):
        trial.prepare()
        job, struck = interrupt(trial, mode, point)
        if not struck:
            break
        if mode == "refusal" and job["errors"]:
            assert "injected" in job["errors"][0]["message"]
            trial.check_unchanged()
            job = trial.run()
        recover(trial, job)
    assert point > 4
    record_property("points", point)


def turning_points(operations):
    """Halfway through staging, and each of the last steps that seal, commit and publish."""
    writes = [
        (name, n)
        for n, (name, _) in enumerate(operations)
        if name in ("write", "copy", "move", "put")
    ]
    staged = [n for name, n in writes if name == "write"]
    return sorted({staged[len(staged) // 2], *[n for name, n in writes if name != "write"][-5:]})


@pytest.mark.slow
def test_a_recovery_that_dies_at_any_point_is_itself_recovered(trial, kind, record_property):
    trial.prepare()
    trial.store.arm()
    trial.run()
    struck_points = 0
    for first in turning_points(trial.store.operations):
        for second in points(kind, 13, first):
            trial.prepare()
            interrupt(trial, "death", first)
            job, struck = interrupt(trial, "death", second, trial.site.resume)
            recover(trial, job)
            if not struck:
                break
            struck_points += 1
    assert struck_points
    record_property("points", struck_points)
