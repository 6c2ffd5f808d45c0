"""Two writable roots, two replicas and a database, and the processes that open them."""

import functools
from contextlib import nullcontext
from typing import NamedTuple

from ocfl_layout.maintenance import Audit
from ocfl_layout.stores import parallel
from storage_api.auth.caller import Caller
from storage_api.index import database
from storage_api.jobs import runner
from storage_api.jobs.heartbeat import Heartbeat
from storage_api.model.roots import RootSpec
from storage_api.repository import opening
from storage_api.repository.core import reserve, root_handle
from storage_api.repository.core.task import Progress
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.states import States
from storage_api.repository.roots import admin
from storage_api.settings import Settings
from tests.storage_api.accidents.clock import Clock
from tests.storage_api.accidents.disks import DatabaseFile, Disk
from tests.storage_api.accidents.interruption import watched_store
from tests.support.site import Site
from tests.support.template import copy_template

WRITABLE = ("main", "second")
ROOTS = (*WRITABLE, "replica1", "replica2")
PATHS = ("a", "b")
CONTENTS = (
    {"kept": b"the same in most", "edited": b"first"},
    {"kept": b"the same in most", "edited": b"second"},
    {"other": b"third"},
)


class Moment(NamedTuple):
    """A backup of everything."""

    trees: dict
    database: bytes


class Installation:
    """One serves many examples, each of which begins with `start`."""

    def __init__(self, folder, new_place, monkeypatch):
        self.clock, self._new_place = Clock(), new_place
        self.sources = [new_place().write(tree) for tree in CONTENTS]
        self.destination = new_place()
        self._data, self._places, self._new = folder / "data", {}, {}
        self.mounted = new_place()
        self._places[self.mounted.uri] = self.mounted
        self.stranger = self._make_stranger(folder / "stranger")
        url = Settings(data=self._data).database
        copy_template(url)
        self.database = database.Database(url)
        self.database_file = DatabaseFile(self.database.file)
        self.empty_database = self.database_file.dump()
        self._patch(monkeypatch)

    def close(self):
        self.database.close()

    def start(self, on_s3):
        """Begin with empty roots, of which those named are on S3."""
        self.clock.start(seed=0)
        self.disks = {name: self._disk(name, "s3" if name in on_s3 else "disk") for name in ROOTS}
        self.use_as_main("main")
        if on_s3 not in self._new:
            self._new[on_s3] = self._create()
        self.go_back_to(self._new[on_s3])
        self.clock.start(seed=1)

    def use_as_main(self, name):
        uri = self.disks[name].place.uri
        # A process that is paused for one step is taken for dead.
        self.settings = Settings(data=self._data, root=uri, worker_timeout_seconds=30)

    def open(self, *, indexed=True):
        """Start a process, as a command or a server does."""
        repo = opening.open_repository(self.settings, create=False)
        if indexed:
            opening.ensure_index(repo)
        return repo

    def disk_at(self, uri):
        """Which disk a root is on. A replica that is made the main root changes its name."""
        uri = uri.removeprefix("file://")
        return next(name for name, disk in self.disks.items() if disk.place.uri == uri)

    def moment(self):
        return Moment({n: d.own() for n, d in self.disks.items()}, self.database_file.dump())

    def go_back_to(self, moment):
        for name, tree in moment.trees.items():
            self.disks[name].mount(tree)
        self.database_file.load(moment.database)

    def spare_disk(self, name):
        """A disk for a rehearsal's copy of a root."""
        return self._disk(f"copy of {name}", "disk")

    @functools.cache  # noqa: B019 (it lives as long as its test)
    def _disk(self, name, kind):
        place = self._new_place(kind)
        self._places[place.uri] = place
        return Disk(place)

    def _create(self):
        self.go_back_to(Moment({name: {} for name in ROOTS}, self.empty_database))
        repo = opening.open_repository(self.settings, create=True)
        opening.ensure_index(repo)
        for name in ROOTS[1:]:
            role = "writable" if name in WRITABLE else "replica"
            spec = RootSpec(name=name, uri=self.disks[name].place.uri, role=role)
            admin.add_root(repo, Caller.operator(), spec, Progress())
        return self.moment()

    def _make_stranger(self, data):
        site = Site(data, self._new_place())
        for path in PATHS:
            site.import_(self.sources[0], path)
        site.close()
        self._places[site.root.uri] = site.root
        return site.root.read() | {"storage-api.reserve": b"small"}

    def _patch(self, monkeypatch):
        self.clock.install(monkeypatch)
        monkeypatch.setattr(
            root_handle,
            "open_store",
            lambda uri, **options: watched_store(self._places[uri.removeprefix("file://")]),
        )
        # Processes share a pool of connections, which saves compiling each statement again.
        monkeypatch.setattr(opening, "Database", lambda url: self.database)
        monkeypatch.setattr(reserve, "_SIZE", 16)
        # Before Python 3.12 all instances share a cached property's lock, and so would processes.
        for cached in (ObjectReader.head, States._sizes, Audit._latest):
            monkeypatch.setattr(cached, "lock", nullcontext(), raising=False)
        # One operation at a time, so that each has the same number in every run.
        monkeypatch.setattr(parallel, "_REMOTE_THREADS", 1)
        monkeypatch.setitem(parallel.for_each.__kwdefaults__, "threads", 1)
        # A paused process has no heartbeat, and does not learn that its job has been taken over.
        monkeypatch.setattr(Heartbeat, "_keep_beating", lambda heartbeat: None)
        monkeypatch.setattr(runner, "_REPORT_SECONDS", 3600)
