"""Groups to damage, and audits of them in this process."""

from storage_api.auth.locations import canonical
from storage_api.jobs.kinds.maintenance import AUDIT, REPLICATION
from storage_api.model.roots import RootSpec
from storage_api.repository.core.task import Progress
from storage_api.repository.roots.admin import add_root
from tests.support.site import succeeded

DECLARATION = "0=ocfl_object_1.1"
FIRST = {"a.txt": b"alpha", "d/e/b.txt": b"bravo"}
SECOND = {**FIRST, "a.txt": b"alpha, revised", "c.txt": b"charlie"}


def stored(site, path="group", root=None):
    """The place of an object, in the main root or another."""
    return (root or site.root) / site.get(path)["origin"]


def two_versions(site, new_place):
    """Import `FIRST` and `SECOND` as `group`, and return the object's place."""
    site.import_(new_place().write(FIRST))
    site.update(new_place().write(SECOND))
    return stored(site)


def add_replica(site, place, name="offsite", replicate=True, **fields):
    spec = RootSpec(name=name, uri=canonical(place.uri), role="replica", **fields)
    add_root(site.repo, site.caller, spec, Progress())
    if replicate:
        succeeded(site.run(REPLICATION, {}))
    return place


def flipped(data):
    """The bytes with one bit changed, a third of the way in."""
    at = len(data) // 3
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def named(problems):
    return {(p["root"], p["fullPath"], p["outcome"]) for p in problems}


def audit(site, **fields):
    """Audit everything, and return what is damaged. The job must have no other error."""
    job = site.run(AUDIT, fields)
    assert len(job["errors"]) == len(job["problems"]), job["errors"]
    return named(job["problems"])


def quarantined(root):
    """The bytes that repairs have set aside in a root."""
    return list((root / "extensions/storage-api/quarantine").read().values())
