"""ocfl-py as the outside judge of what we store."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import ocfl
from ocfl.validator import Validator

from tests.support.places import DiskPlace
from tests.support.seals import SEAL


@contextmanager
def on_disk(place):
    """The folder of a place, or of a copy of it."""
    if place.kind == "disk":
        yield place.path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield DiskPlace(folder).write(place.read()).path


def assert_valid_root(place):
    """Every object is valid with no warning but W004, and nothing else is left lying about.

    Returns the number of objects, without the seals of the event log.
    """
    with on_disk(place) as root:
        assert (root / "0=ocfl_1.1").read_text() == "ocfl_1.1\n"
        tree = DiskPlace(root).read()
        assert [name for name in tree if name.endswith("/")] == [], "E073: an empty directory"
        work = [name for name in tree if name.startswith("extensions/storage-api/")]
        assert [name for name in work if name.split("/")[2] not in ("quarantine", "purged")] == []
        nested = [name for name in tree if "/" in name and not name.startswith("extensions/")]
        objects = {"/".join(name.split("/")[:4]) for name in nested}
        for path in objects:
            assert_valid_object(root / path)
        return sum(f"{path}/{SEAL}" not in tree for path in objects)


def assert_valid_object(folder):
    validator = Validator(log_warnings=True, check_digests=True)
    passed = validator.validate_object(str(folder))
    assert passed, str(validator)
    assert {code[:4] for code in validator.log.codes} <= {"W004"}, str(validator)


def extract(place, object_path, version):
    """The tree that ocfl-py extracts, without our reserved folder."""
    with on_disk(place / object_path) as folder, tempfile.TemporaryDirectory() as out:
        ocfl.Object().extract(str(folder), version, str(Path(out, "x")))
        tree = DiskPlace(Path(out, "x")).read()
    return {name: data for name, data in tree.items() if not name.startswith(".storage-api/")}
