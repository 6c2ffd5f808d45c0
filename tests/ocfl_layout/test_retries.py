"""Every retry has a bound, a pause and a log line, and ends when its caller stops."""

import ast
import logging
import threading
from pathlib import Path

import pytest

import ocfl_layout
from ocfl_layout import StorageRoot, User, open_store, retries
from ocfl_layout.errors import ChangedError, OcflError, UnavailableError
from ocfl_layout.retries import AFTER_A_RACE, Backoff, Retries, stopping_when
from tests.support.s3 import refusal


class Contended:
    """A store on which a rival always gets to some keys first."""

    def __init__(self, place, ending):
        self._store, self._ending, self.refused = open_store(place.uri), ending, 0

    def __getattr__(self, name):
        return getattr(self._store, name)

    def put(self, key, data, **options):
        if not key.endswith(self._ending):
            return self._store.put(key, data, **options)
        self.refused += 1
        raise ChangedError(self.uri(key), "changed by another writer")


def commit(root, data):
    with root.new_version("urn:a", root.roll_forward(root.object("urn:a"))) as version:
        files = {"a": version.add("a", [data], size=len(data))}
        version.prepare(files, message="A test", user=User("Tester"))
        version.commit()


@pytest.fixture
def pauses(monkeypatch):
    """Time passes only by sleeping, and this lists each sleep."""

    class Clock:
        def __init__(self):
            self.slept = []
            self.sleep, self.monotonic = self.slept.append, lambda: sum(self.slept) * 1.000001

    monkeypatch.setattr(retries, "time", clock := Clock())
    return clock.slept


def test_tries_are_counted_logged_and_spaced_out(pauses, caplog):
    tries = Retries(Backoff(4, 1, 3, logging.WARNING, tries_when_stopping=1))
    assert [tries.may_retry("it broke") for _ in range(4)] == [True, True, True, False]
    assert caplog.messages == [f"Try {number} of 4 failed: it broke" for number in (1, 2, 3)]
    assert (1 + 2 + 3) / 2 <= sum(pauses) <= 1 + 2 + 3


def test_a_stop_cuts_a_pause_short(pauses):
    tries = Retries(Backoff(9, 600, 600, logging.INFO, tries_when_stopping=1))
    with stopping_when(lambda: len(pauses) > 2), pytest.raises(UnavailableError, match="it broke"):
        tries.pause_or_raise("test:", "it broke")
    assert sum(pauses) < 1


@pytest.mark.parametrize("key", ["/state", "/inventory.json.sha256"])
@pytest.mark.parametrize("stopping", [False, True])
def test_a_commit_that_loses_every_race_ends(new_place, pauses, caplog, key, stopping):
    place = new_place()
    StorageRoot(open_store(place.uri)).create()
    commit(StorageRoot(open_store(place.uri)), b"1")
    store = Contended(place, key)
    caplog.set_level(logging.INFO)
    with stopping_when(lambda: stopping), pytest.raises(OcflError, match="given up at try"):
        commit(StorageRoot(store), b"2")
    # A writer that cannot seal then tries to withdraw.
    bound = AFTER_A_RACE.tries_when_stopping if stopping else AFTER_A_RACE.tries
    assert bound <= store.refused <= 2 * bound
    assert pauses
    assert any("changed by another writer" in line for line in caplog.messages)


def test_the_retries_of_boto3_are_logged_and_can_be_stopped(new_place, s3, caplog):
    store, stop = open_store(new_place("s3").uri), threading.Event()
    s3.requests.clear()

    def failing(seen, forward):
        if len(s3.requests) == 2:
            stop.set()
        return refusal(503, "SlowDown")

    s3.hook = failing
    with stopping_when(stop.is_set), pytest.raises(UnavailableError, match="SlowDown"):
        store.write("a", [b"1"], size=1)
    assert len(s3.requests) == 2
    assert [line for line in caplog.messages if "PutObject failed: SlowDown" in line]


def test_nothing_in_the_library_sleeps_but_the_one_way_of_retrying():
    sleepers = {
        file.name
        for file in Path(ocfl_layout.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Attribute) and node.attr == "sleep"
    }
    assert sleepers == {"retries.py"}
