"""A repository with several roots, each of whose stores can be watched and made to fail."""

from storage_api.jobs.kinds.maintenance import MIGRATION, REPLICATION, RESTORE
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.roots import RootSpec
from storage_api.repository.core import root_handle as roots
from storage_api.repository.core.task import Progress, Task
from storage_api.repository.editing import delete as deletion
from storage_api.repository.roots import admin, replication
from tests.support.faults import Died, FaultyStore
from tests.support.mounts import mounted
from tests.support.site import succeeded

V1 = {"kept": b"secret kept", "edited": b"secret before"}
V2 = {"kept": b"secret kept", "edited": b"secret after"}


class Estate:
    """`kinds` gives each root's kind of store by its name. A `replica...` is one."""

    def __init__(self, new_site, new_place, monkeypatch, **kinds):
        self._new_site, self.new_place = new_site, new_place
        self.places = {name: new_place(k) for name, k in {"main": "disk", **kinds}.items()}
        self.stores = {name: FaultyStore(place) for name, place in self.places.items()}
        self._by_uri = by_uri = {self.places[n].uri: s for n, s in self.stores.items()}
        monkeypatch.setattr(
            roots, "open_store", lambda uri, **options: by_uri[uri.removeprefix("file://")]
        )
        self.site = new_site(self.places["main"])
        for name, place in self.places.items():
            if name != "main":
                add_root(self.site, name, place)

    def fill(self, path="group"):
        self.site.import_(self.new_place().write(V1), path)
        self.site.update(self.new_place().write(V2), path)
        return self

    def mount(self, place):
        self._by_uri[place.uri] = FaultyStore(place)
        mounted(self.site, place)

    def unmount(self):
        admin.remove_root(self.site.repo, self.site.caller, "old")

    def lose_the_database(self):
        self.site.close()
        self.site = self._new_site(self.places["main"])

    def once(self, root, matches, action):
        """Do something just before the first operation on a root that matches."""
        store = self.stores[root]

        def watch(name, key):
            if matches(name, key):
                store.watch = None
                action()

        store.watch = watch

    def replicate(self):
        return self.site.run(REPLICATION, {})

    def catch_up(self):
        """Replicate only what is known to lag."""
        return replication.catch_up(self.site.repo, Task(), "", and_under=True)

    def migrate(self, to, under=""):
        return self.site.run(MIGRATION, {"under": under, "to": to})

    def delete(self, path="group"):
        return deletion.delete(self.site.repo, self.site.caller, path)

    def restore(self, path="group", **fields):
        return self.site.run(RESTORE, {"path": path, **fields})

    def purge(self, path="group"):
        return self.site.run(PURGE, {"path": path, "reason": "A court order"})

    def versions(self, path="group"):
        """The tree of every version, as exports give it."""
        names = [version["ocflVersion"] for version in self.site.get(path)["versions"]]
        return [self.site.export(self.new_place(), path, sourceVersion=name) for name in names]

    def home(self, path="group"):
        return self.site.get(path)["copies"][0]["root"]

    def holding(self, text=b"secret"):
        """The roots that have these bytes anywhere."""
        trees = {name: place.read() for name, place in self.places.items()}
        return {name for name, tree in trees.items() if any(text in d for d in tree.values())}

    def purgeable(self):
        self.fill().delete()
        if any(name.startswith("replica") for name in self.places):
            succeeded(self.replicate())
        return self


def add_root(site, name, place, **fields):
    role = "replica" if name.startswith("replica") else "writable"
    spec = RootSpec(name=name, uri=place.uri, role=role, **fields)
    admin.add_root(site.repo, site.caller, spec, Progress())


def die():
    raise Died


def on_fence(operation, nth=1):
    """Matches the nth such operation on a fence."""
    seen = []

    def matches(name, key):
        if name == operation and "/fences/" in key:
            seen.append(key)
        return len(seen) == nth

    return matches


def erasing(name, key):
    """Matches the step at which an erasure on disk takes the object out."""
    return name == "move" and "/erased/" in key
