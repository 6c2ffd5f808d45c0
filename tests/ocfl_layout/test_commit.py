"""The commit protocol on disk, moto and Ceph, judged by ocfl-py."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Barrier

import pytest
from werkzeug.wrappers import Response

from ocfl_layout import StorageRoot, User, layout, open_store
from ocfl_layout.errors import (
    AbandonedError,
    ConflictError,
    CorruptError,
    DigestMismatchError,
    StoreError,
    UnavailableError,
    UnfinishedError,
)
from ocfl_layout.stores import delete_folder
from tests.support.ceph import CEPH
from tests.support.judge import assert_valid_root, extract

ID = "urn:test:book"
PATH = layout.path_of_id(ID)
STAMP = {"message": "A test", "user": User("Tester", "urn:test:tester")}


class Intercepted:
    """A store that hands its first write of one key to `instead(proceed)`."""

    def __init__(self, place, ending, instead, methods=("put", "move")):
        self._store, self._methods = open_store(place.uri), methods
        self._ending, self._instead, self.happened = ending, instead, False

    def __getattr__(self, name):
        member = getattr(self._store, name)

        def call(*arguments, **options):
            if self.happened or not self._ending(arguments[name == "move"]):
                return member(*arguments, **options)
            self.happened = True
            return self._instead(lambda: member(*arguments, **options))

        return call if name in self._methods else member


def at_the_commit(place, instead):
    return Intercepted(place, lambda key: not key.startswith("extensions/"), instead)


def fail(proceed):
    raise UnavailableError("test:", "the connection broke")


@pytest.fixture(params=["disk", "s3", CEPH])
def kind(request):
    return request.param


@pytest.fixture
def place(new_place, kind):
    return new_place(kind)


@pytest.fixture
def root(place):
    root = StorageRoot(open_store(place.uri))
    root.create()
    return root


@pytest.fixture(params=["v1", "v2"])
def name(request, root):
    """The version to be made. On disk, the first is committed by a different rename."""
    if request.param == "v2":
        commit(root, {"old": b"old"})
    return request.param


def begin(root):
    return root.new_version(ID, root.roll_forward(root.object(ID)))


def stage(version, tree):
    files = {path: version.add(path, [data], size=len(data)) for path, data in tree.items()}
    version.prepare(files, **STAMP)


def commit(root, tree):
    with begin(root) as version:
        stage(version, tree)
        return version.commit()


def sweep(root):
    for attempt in root.attempts():
        attempt.conclude()
        root.roll_forward(attempt.target)
        attempt.remove()


def assert_head(place, name, tree):
    assert assert_valid_root(place) == 1
    assert StorageRoot(open_store(place.uri)).object(ID).read_head().inventory.head.name == name
    assert extract(place, PATH, name) == tree


def test_awkward_names_and_an_empty_version_come_back_as_given(root, place):
    names = ["a.txt", "A.txt", "note.", "CON", "a #1/\u6f22?", "/".join(["d" * 199] * 5)]
    tree = {name: name.encode() for name in names} | {"empty": b""}
    commit(root, tree)
    commit(root, {})
    assert extract(place, PATH, "v1") == tree
    assert assert_valid_root(place) == 1
    assert [found.path for found in root.objects()] == [PATH]


@pytest.mark.parametrize("size", [5, 2**21, 9 * 2**20])
def test_the_same_bytes_are_stored_once_within_and_across_versions(root, place, size):
    data = bytes(size)
    commit(root, {"a": data, "d/b": data})
    head = commit(root, {"e/f/c": data})
    assert list(head.inventory.manifest.values()) == [["v1/content/a"]]
    assert_head(place, "v2", {"e/f/c": data})


@pytest.mark.parametrize("count", [1, 3])
def test_each_source_byte_is_read_once_and_no_stored_byte_at_all(root, place, count):
    chunks, served = [bytes([number]) * 2**20 for number in range(count)], []

    class Source:
        def __iter__(self):
            for chunk in chunks:
                served.append(chunk)
                yield chunk

    store = Intercepted(place, lambda key: "/content/" in key, fail, ["read"])
    with begin(StorageRoot(store)) as version:
        declared = {"md5": hashlib.md5(b"".join(chunks)).hexdigest()}
        digest = version.add("a", Source(), size=count * 2**20, declared=declared)
        version.prepare({"a": digest}, **STAMP)
        version.commit()
    assert (served, store.happened) == (chunks, False)
    assert digest == hashlib.sha256(b"".join(chunks)).hexdigest()


def test_declared_digests_go_in_the_fixity_block(root, place):
    digests = {name: hashlib.new(name, b"1").hexdigest() for name in ("md5", "sha256", "sha384")}
    commit(root, {"a": b"1"})
    with begin(root) as version:
        shouted = {name: digest.upper() for name, digest in digests.items()}
        version.add("b", [b"1"], size=1, declared=shouted)
        version.prepare({"b": shouted["sha256"]}, **STAMP)
        assert version.commit().inventory.fixity == {"md5": {digests["md5"]: ["v1/content/a"]}}
    assert_head(place, "v2", {"b": b"1"})


@pytest.mark.parametrize("size", [1, 2**21])
def test_a_wrong_digest_leaves_the_root_as_it_was(root, place, size):
    before = place.read()
    with pytest.raises(DigestMismatchError, match="md5"), begin(root) as version:
        version.add("a", [bytes(size)], size=size, declared={"md5": "0" * 32})
    assert place.read() == before


@pytest.mark.parametrize("other", ["../b", "", "a/b"])
def test_a_state_that_no_reader_could_use_is_refused(root, other):
    with begin(root) as version:
        digest = version.add("a", [b"1"], size=1)
        with pytest.raises(ValueError, match=r"segment|both a file and a folder"):
            version.prepare({"a": digest, other: digest}, **STAMP)


def test_bytes_added_after_the_inventory_was_prepared_are_not_committed(root):
    with begin(root) as version:
        stage(version, {"a": b"1"})
        version.add("b", [b"2"], size=1)
        with pytest.raises(ValueError, match="prepare"):
            version.commit()


def test_a_file_whose_write_failed_can_be_added_again(root, place):
    store = Intercepted(place, lambda key: key.endswith("/content/a"), fail, ["write"])
    with begin(StorageRoot(store)) as version:
        with pytest.raises(UnavailableError):
            version.add("a", [b"1"], size=1)
        stage(version, {"a": b"1"})
        version.commit()
    assert_head(place, "v1", {"a": b"1"})


def test_the_loser_of_a_race_leaves_the_winners_version_intact(root, place, name):
    def overtaken(proceed):
        commit(root, {"a": b"winner"})
        proceed()

    with pytest.raises(ConflictError, match=name):
        commit(StorageRoot(at_the_commit(place, overtaken)), {"a": b"loser", "b": b"more"})
    assert_head(place, name, {"a": b"winner"})


def test_of_racing_threads_exactly_one_wins(root, place, name):
    ready = Barrier(4, timeout=60)

    def race(number):
        with suppress(ConflictError), begin(root) as version:
            stage(version, tree := {"a": bytes([number])})
            ready.wait()
            version.commit()
            return tree

    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(race, range(4)))
    assert_head(place, name, winner)


def test_a_writer_whose_reply_is_lost_learns_that_it_won(root, place, name):
    store = at_the_commit(place, lambda proceed: fail(proceed()))
    commit(StorageRoot(store), {"a": b"1"})
    assert store.happened
    assert_head(place, name, {"a": b"1"})


def test_a_refused_commit_leaves_the_root_as_it_was(root, place, name):
    def refuse(proceed):
        raise StoreError("test:", "access denied")

    before = place.read()
    with pytest.raises(StoreError, match="access denied"):
        commit(StorageRoot(at_the_commit(place, refuse)), {"a": b"1"})
    assert place.read() == before


@pytest.mark.parametrize("step", ["conclude", "remove"])
def test_a_concluded_or_swept_attempt_can_never_commit(root, place, name, step):
    before = place.read()
    with begin(root) as version:
        first = version.add("a", [b"1"], size=1)
        (attempt,) = root.attempts()
        getattr(attempt, step)()
        # Only a filesystem looks at the staged files again, to sync them.
        with pytest.raises((AbandonedError, StoreError)):  # noqa: PT012
            version.prepare({"a": first, "b": version.add("b", [b"2"], size=1)}, **STAMP)
            version.commit()
    assert place.read() == before


def test_a_sealed_attempt_is_committed_by_whoever_concludes_it(root, place, name):
    with pytest.raises(UnfinishedError):
        commit(StorageRoot(at_the_commit(place, fail)), {"a": b"1"})
    assert not root.object(ID).has_version(name)
    sweep(root)
    assert_head(place, name, {"a": b"1"})


def test_a_writer_paused_after_sealing_finds_its_version_committed(root, place, name):
    store = at_the_commit(place, lambda proceed: (sweep(root), proceed()))
    commit(StorageRoot(store), {"a": b"1"})
    assert_head(place, name, {"a": b"1"})


def test_a_seal_sent_twice_around_a_sweep_is_not_taken_for_a_conflict(root, place, name):
    def twice(proceed):
        proceed()
        sweep(root)
        proceed()

    commit(StorageRoot(Intercepted(place, lambda key: key.endswith("/state"), twice)), {"a": b"1"})
    assert_head(place, name, {"a": b"1"})


@pytest.mark.parametrize("kind", ["s3", CEPH])
def test_readers_see_the_old_head_until_the_content_is_in_place(root, place, name):
    before = root.object(ID).read_head()
    store = Intercepted(place, lambda key: key.endswith("/content/a"), fail, ["copy"])
    with pytest.raises(UnfinishedError):
        commit(StorageRoot(store), {"a": b"1"})
    assert root.object(ID).has_version(name)
    assert root.object(ID).read_head() == before
    sweep(root)
    assert_head(place, name, {"a": b"1"})


@pytest.mark.parametrize("kind", ["s3", CEPH])
def test_a_version_whose_staged_content_is_lost_is_never_shown(root, place):
    def lose(proceed):
        place.remove(*(key for key in place.names() if "/content/" in key))
        proceed()

    with pytest.raises(UnfinishedError, match="neither in place nor staged"):
        commit(StorageRoot(at_the_commit(place, lose)), {"a": b"1"})
    assert root.object(ID).read_head() is None


@pytest.mark.parametrize("file", ["inventory.json", "inventory.json.sha256"])
def test_a_paused_publisher_never_puts_back_an_older_root_inventory(root, place, file):
    def overtaken(proceed):
        commit(root, {"a": b"3"})
        proceed()

    commit(root, {"a": b"1"})
    commit(StorageRoot(Intercepted(place, f"{PATH}/{file}".__eq__, overtaken)), {"a": b"2"})
    assert_head(place, "v3", {"a": b"3"})


@pytest.mark.parametrize("replaced", [False, True])
def test_a_paused_publisher_never_brings_back_an_erased_object(root, place, name, replaced):
    commit(root, {"a": b"1"})
    place.remove(f"{PATH}/inventory.json.sha256")
    store = open_store(place.uri)

    class Paused:
        """Syncing is the last step between reading the head and publishing it."""

        def __getattr__(self, member):
            return getattr(store, member)

        @contextmanager
        def syncing(self):
            with store.syncing() as sync:
                yield sync
            delete_folder(store, PATH)
            if replaced:
                commit(root, {"new": b"new"})

    late = StorageRoot(Paused())
    assert late.roll_forward(late.object(ID)) is None
    if replaced:
        assert_head(place, "v1", {"new": b"new"})
    else:
        assert (place / PATH).read() == {}


@pytest.mark.parametrize("damage", ["missing", "torn", "edited"])
def test_a_damaged_root_inventory_gives_way_to_the_head_versions_pair(root, place, damage):
    commit(root, {"a": b"1"})
    data = commit(root, {"a": b"2"}).data
    (place / PATH).remove("inventory.json")
    if damage != "missing":
        wrong = data[:50] if damage == "torn" else data.replace(b"A test", b"A lie")
        (place / PATH).write({"inventory.json": wrong})
    before, head = place.read(), root.object(ID).read_head()
    assert (head.data, head.published, place.read()) == (data, False, before)
    assert "inventory" in head.damage
    root.roll_forward(root.object(ID))
    assert_head(place, "v2", {"a": b"2"})


def test_an_older_version_never_stands_in_for_a_damaged_head(root, place):
    commit(root, {"a": b"1"})
    wrong = commit(root, {"a": b"2"}).data.replace(b"A test", b"A lie")
    (place / PATH).write({"inventory.json": wrong, "v2/inventory.json": wrong})
    with pytest.raises(CorruptError, match=r"v2/inventory\.json"):
        root.object(ID).read_head()


def test_a_copy_that_s3_never_confirms_leaves_the_staged_bytes_for_later(new_place, s3):
    place = new_place("s3")
    root = StorageRoot(open_store(place.uri))
    root.create()
    s3.hook = lambda seen, forward: Response(b"") if seen.is_copy else None
    with pytest.raises(UnfinishedError):
        commit(root, {"a": b"the only copy"})
    s3.hook = None
    sweep(root)
    assert_head(place, "v1", {"a": b"the only copy"})
