"""The steps that Hypothesis chooses from: the verbs, and the accidents."""

import functools
import re
import sys

from hypothesis import strategies as st
from hypothesis.errors import HypothesisException
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from storage_api.repository.roots import refill
from tests.storage_api.accidents import verbs
from tests.storage_api.accidents.installation import CONTENTS, PATHS, ROOTS, WRITABLE
from tests.storage_api.accidents.reader import digest
from tests.storage_api.accidents.recovery import recover
from tests.storage_api.accidents.rehearsal import rehearse_purges
from tests.storage_api.accidents.run import Run
from tests.support.mounts import ocfl_object
from tests.support.seals import without_seals

ALL_ON_DISK = ((),)
SOME_ON_S3 = (("main",), ("second",), ("replica1",), ("second", "replica2"), ("main", "replica1"))

FILES = {
    "content": r"/v\d+/content/[a-z]+$",
    "metadata": r"/v\d+/content/\.storage-api/",
    "inventory": r"^[0-9a-f/]+(v\d+/)?inventory",
    "work": r"^extensions/storage-api/",
    "any": r"",
}
MANY_FILES = {
    "inventories": r"^[0-9a-f/]+(v\d+/)?inventory\.json$",
    "object": r"^[0-9a-f]{3}/",
    "records": r"^storage-api.*json$",
}


def among(values):
    return st.sampled_from([*values])


def stops(**counts):
    """No interruption, or one within about as many operations of each kind as the verb makes."""
    points = [(kind, n) for kind, count in counts.items() for n in _spread(count)]
    stop = st.tuples(among(["kill", "pause"]), among(points)).map(lambda s: (s[0], *s[1]))
    anywhere = st.tuples(among(["kill", "pause"]), st.just("any"), among(range(300)))
    return among([st.none()] * 5 + [stop] * 4 + [anywhere]).flatmap(lambda chosen: chosen)


def _spread(count):
    """Each kind of operation is about as likely to be chosen as another."""
    return [*range(count)] * max(1, 40 // count)


paths, roots, contents = among(PATHS), among(ROOTS), among(range(len(CONTENTS)))
in_a_commit = stops(change=12, object=3)
in_copying = stops(change=20, object=5)
in_erasing = stops(change=40, object=4, fence=2, erasure=8)
earlier = among([1, 1, 2, 2, 3, 4, 5, 6, 8, 11, 15, 20, 30])


def step(**strategies):
    """A rule whose calls are recorded, so that `replay` can repeat them."""

    def decorate(method):
        @functools.wraps(method)
        def recorded(self, **arguments):
            given = {name: value for name, value in arguments.items() if value is not None}
            self.steps.append((method.__name__, given))
            self.counts["steps"] += 1
            self._remount_what_is_due()
            method(self, **arguments)

        if method.__name__ == "begin":
            return initialize(**strategies)(recorded)
        is_chosen = precondition(lambda self: not self.only or method.__name__ in self.only)
        return is_chosen(rule(**strategies)(recorded))

    return decorate


class Accidents(RuleBasedStateMachine):
    """Each of `layouts` names the roots that are on S3. With `only`, no other step is chosen."""

    def __init__(self, installation, counts, layouts=ALL_ON_DISK, only=()):
        super().__init__()
        self.installation, self.counts, self._layouts = installation, counts, layouts
        self.run, self.steps, self.only, self._away_until = None, [], only, {}
        self.failure = None

    @step(
        layout=among(range(len(SOME_ON_S3))),
        server=st.booleans(),
        replicates=among([True, True, False]),
        b_in=among([None, *WRITABLE, "second"]),
        reindex_first=st.booleans(),
        preferred=roots,
    )
    def begin(
        self,
        layout=0,
        server=False,
        replicates=False,
        b_in=None,
        reindex_first=True,
        preferred="main",
    ):
        """`a` has two versions in every replica. `b` has one in a single root, or none.

        With `replicates`, each new version is copied to the replicas at once, as a command does.
        """
        on_s3 = self._layouts[layout % len(self._layouts)]
        self.run = run = Run(self.installation, on_s3, server, self.counts)
        self._replicates, self._recovery = replicates, (reindex_first, preferred)
        for content in (0, 1):
            run.perform(verbs.import_, "a", self.installation.sources[content], bool(content))
            run.perform(verbs.replicate)
        if b_in:
            self._begin_b(b_in)

    def _begin_b(self, root):
        self.run.perform(verbs.set_default, root)
        self.run.perform(verbs.import_, "b", self.installation.sources[0], False)

    @invariant()
    def nothing_is_called_well_that_is_not(self):
        """Losses are looked for by `Run`, after each action."""
        self.run.rehearse_verify()

    def teardown(self):
        try:
            if self.run and sys.exception() is None:
                recover(self.run, *self._recovery)
                self.counts["examples"] += 1
        finally:
            error = sys.exception()
            if isinstance(error, Exception) and not isinstance(error, HypothesisException):
                self.failure = error
            if self.run:
                self.run.kill_paused()

    # The verbs

    @step(path=paths, content=contents, stop=in_a_commit)
    def import_(self, path, content, stop=None):
        self._write(verbs.import_, path, self.installation.sources[content], False, stop=stop)

    @step(path=paths, content=contents, stop=in_a_commit)
    def update(self, path, content, stop=None):
        self._write(verbs.import_, path, self.installation.sources[content], True, stop=stop)

    @step(path=paths, stop=in_a_commit)
    def delete(self, path, stop=None):
        self._write(verbs.delete, path, stop=stop)

    @step(path=paths, stop=in_a_commit)
    def restore(self, path, stop=None):
        self._write(verbs.restore, path, stop=stop)

    @step(path=paths, stop=in_erasing)
    def purge(self, path, stop=None):
        self._purge(path, stop)

    @step(
        path=among(["a", *PATHS]),
        version=among([None, "v1"]),
        stop=stops(change=70, object=12, fence=6, erasure=16),
    )
    def purge_file(self, path, version=None, stop=None):
        """Only what the head lacks can be purged. The first content of `edited` is in v1 alone."""
        if version is None:
            self._write(verbs.import_, path, self.installation.sources[2], True)
        self.run.model.file_purges_asked |= {digest(tree["edited"]) for tree in CONTENTS[:2]}
        self.counts["file purges"] += bool(
            self.run.perform(verbs.purge_file, path, version, stop=stop)
        )

    @step(path=paths, content=contents)
    def reuse(self, path, content):
        """Four verbs that chance would seldom put in a row: a new object takes a path."""
        self.run.perform(verbs.resume_jobs)
        self._purge(path)
        self._write(verbs.import_, path, self.installation.sources[content], False)

    @step(stop=in_copying)
    def replicate(self, stop=None):
        self.run.perform(verbs.replicate, stop=stop)

    @step(under=among(["", *PATHS]), to=among(["second", *WRITABLE]), stop=in_erasing)
    def migrate(self, under, to, stop=None):
        self.run.perform(verbs.migrate, under, to, stop=stop)

    @step(
        path=among(["b", *PATHS]),
        moves=st.booleans(),
        stop=st.tuples(among(["kill", "pause"]), st.just("erasure"), among([0, 1, 1, 2, 3, 4])),
    )
    def stop_an_eraser(self, path, moves, stop):
        """Chance would seldom stop a move or a purge between its decision and its erasure."""
        if moves:
            listed = self.run.listing().get(path)
            to = "second" if listed and "main" in listed.current else "main"
            self.run.perform(verbs.migrate, path, to, stop=stop)
        else:
            self._purge(path, stop)

    @step(root=among(WRITABLE), stop=stops(change=8))
    def set_default(self, root, stop=None):
        self.run.perform(verbs.set_default, root, stop=stop)

    @step(stop=stops(any=200))
    def reindex(self, stop=None):
        self.run.perform(verbs.reindex, stop=stop)

    @step(stop=stops(any=400))
    def verify(self, stop=None):
        is_verified = self.run.perform(verbs.verify, False, stop=stop)
        if is_verified is not None:
            self.run.judge_claims(is_verified)

    @step(stop=in_erasing)
    def repair(self, stop=None):
        is_verified = self.run.perform(verbs.verify, True, stop=stop)
        if is_verified is not None:
            self.run.judge_claims(is_verified)

    @step(stop=stops(change=10))
    def sweep(self, stop=None):
        self.run.perform(verbs.sweep, stop=stop)

    @step(stop=in_erasing)
    def resume_jobs(self, stop=None):
        self.run.perform(verbs.resume_jobs, stop=stop)

    @step(path=paths, keep=roots, stop=in_erasing)
    def resolve(self, path, keep, stop=None):
        self.run.model.accept_losses(path)
        self.run.perform(verbs.resolve, path, keep, stop=stop)

    @step(root=roots, stop=in_copying)
    def refill(self, root, stop=None):
        """For a disk that is merely unmounted, this is the operator's word that it is lost."""
        disk = self.run.disks[root]
        if disk.stand_in == {}:
            with self.run.accident():
                disk.mount({})
        self._refill(root, stop)

    # The accidents

    @precondition(lambda self: self.run.paused)
    @step()
    def wake(self):
        self.run.wake()

    @step(
        root=roots,
        instead=among([None, None, "stranger", "rehearsal"]),
        steps=among([1, 2, 3, 5, 10]),
    )
    def unmount(self, root, instead=None, steps=100):
        """For some steps there is an empty mount point, a stranger's disk, or a rehearsal's."""
        self._away_until[root] = len(self.steps) + steps
        with self.run.accident():
            stand_in = self.installation.stranger if instead == "stranger" else {}
            if instead == "rehearsal" and (trees := rehearse_purges(self.installation)):
                stand_in = trees[root]
                self.counts["disks of a rehearsal"] += 1
            self.run.disks[root].unmount(stand_in)

    @precondition(lambda self: any(disk.away is not None for disk in self.run.disks.values()))
    @step(restart=st.booleans())
    def remount(self, restart=False):
        with self.run.accident():
            for disk in self.run.disks.values():
                disk.mount(disk.own())
        if restart:
            self.run.restart()

    @step(root=among(["main", *ROOTS]), ago=earlier, with_database=among([False, False, True]))
    def restore_root(self, root, ago, with_database=False):
        self._restore([root], ago, with_database)

    @step(path=among(["a", *PATHS]), content=contents, ago=earlier)
    def diverge(self, path, content, ago):
        """All but the replicas come back from a backup, and work goes on without a reindex."""
        self._restore(WRITABLE, ago, with_database=True)
        exists = path in self.run.listing()
        self._write(verbs.import_, path, self.installation.sources[content], exists)

    @step(ago=earlier)
    def restore_database(self, ago):
        self._restore([], ago, with_database=True)

    @step()
    def lose_database(self):
        self.run.replace_database(self.installation.empty_database, ())

    @step(root=roots, refilled=among([True, True, False]))
    def lose_root(self, root, refilled=False):
        """It is often refilled at once, because few verbs get far until then."""
        with self.run.accident():
            self.run.disks[root].mount({})
        if refilled:
            self._refill(root)

    @step(
        root=among(["main", *ROOTS]),
        kind=among([*FILES, *MANY_FILES]),
        number=among(range(60)),
        how=among(["flip", "empty", "delete"]),
    )
    def damage(self, root, kind, number, how):
        """One file of a kind, or all those of a kind in one object."""
        disk = self.run.disks[root]
        tree = disk.own()
        pattern = (FILES | MANY_FILES)[kind]
        names = sorted(
            n for n in without_seals(tree) if re.search(pattern, n) and not n.endswith("/")
        )
        if disk.away is not None or not names:
            return
        chosen = names[number % len(names)]
        alike = [name for name in names if name[:11] == chosen[:11]]
        for name in alike if kind in MANY_FILES else [chosen]:
            data = tree.pop(name)
            if how != "delete":
                tree[name] = b"\xff" + data[1:] if how == "flip" else b""
        with self.run.accident():
            disk.mount(tree)

    @step(seconds=among([-400 * 86_400, -86_400, -3600, -100, 3600, 30 * 86_400, 400 * 86_400]))
    def move_clock(self, seconds):
        self.installation.clock.offset += seconds

    def _write(self, verb, path, *arguments, stop=None):
        if self.run.perform(verb, path, *arguments, stop=stop) and self._replicates:
            self.run.perform(verbs.replicate_at_once, path)

    def _purge(self, path, stop=None):
        """Only what is deleted can be purged."""
        self.run.perform(verbs.delete, path)
        self.run.model.purges_asked.add(path)
        self.run.perform(verbs.purge, path, stop=stop)

    def _refill(self, root, stop=None):
        def recreate():
            if root == "main":
                refill.recreate_main(self.installation.settings)

        self.run.perform(verbs.refill_root, root, stop=stop, before_opening=recreate)

    def _remount_what_is_due(self):
        for root, until in self._away_until.items():
            disk = self.run.disks[root]
            if disk.away is not None and len(self.steps) > until:
                with self.run.accident():
                    disk.mount(disk.own())

    def _restore(self, roots, ago, with_database):
        """A backup is taken after each verb, even one that was killed or is paused."""
        backup = self.run.backups[max(0, len(self.run.backups) - 1 - ago)]
        with self.run.accident():
            for root in roots:
                self.run.disks[root].mount(backup.moment.trees[root])
        if with_database:
            self.run.replace_database(backup.moment.database, backup.indexed)


class AccidentsWithAdoption(Accidents):
    """`b` may be adopted from a mount that gains versions. Another rule would change each seed."""

    _source_length = 0

    @step(versions=among([1, 2, 3]), stop=stops(change=40, object=8))
    def adopt(self, versions, stop=None):
        self._adopt(versions, stop)

    def _begin_b(self, root):
        self.run.perform(verbs.set_default, root)
        self._adopt(1 + self._replicates)
        if self._replicates:
            self.run.perform(verbs.replicate)

    def _adopt(self, versions, stop=None):
        self._source_length = length = max(self._source_length, versions)
        source = self.installation.mounted
        (source.clear() / "x").write(foreign_object(CONTENTS[:length]))
        self.run.perform(verbs.mount, source)
        self.counts["adoptions"] += bool(self.run.perform(verbs.adopt, f"v{length}", stop=stop))


def foreign_object(trees):
    """The model knows a version by its time, and its files by their SHA-256."""
    return ocfl_object("b", *trees, algorithm="sha256", created="2001-01-0{}T00:00:00.000000Z")
