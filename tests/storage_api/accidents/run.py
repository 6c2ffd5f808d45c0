"""One example: an installation and its model, kept in step and compared after each action."""

import copy
from collections import Counter
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ocfl_layout.errors import OcflError
from storage_api.index.storage import roots as indexed_roots
from storage_api.model.errors import RepositoryError
from tests.storage_api.accidents import reader, verbs
from tests.storage_api.accidents.installation import ROOTS, Moment
from tests.storage_api.accidents.interruption import Interrupted
from tests.storage_api.accidents.model import (
    FalseOkError,
    Holdings,
    LossError,
    Model,
    TrespassError,
)

REFUSALS = RepositoryError, OcflError


class Backup(NamedTuple):
    moment: Moment
    indexed: frozenset


class Run:
    """With a `server`, one process lasts from verb to verb. Otherwise each verb is a command."""

    def __init__(self, installation, on_s3, server, counts=None):
        installation.start(on_s3)
        self.installation, self.disks, self.model = installation, installation.disks, Model()
        self.counts = Counter() if counts is None else counts
        self.backups, self.paused = [], None
        self._has_server, self._server = server, None
        self._said, self._taken_in_pause, self._accident_in_pause = [], set(), False
        self.model.after_accident(self._holdings())
        self._back_up()

    def perform(self, verb, *arguments, stop=None, before_opening=lambda: None):
        """Do a verb, which may be refused, killed or paused. Only one is paused at a time."""
        self.installation.clock.next_step()
        if stop and stop[0] == "pause" and self.paused:
            stop = None
        outcome = []

        def work():
            with suppress(*REFUSALS):
                before_opening()
                if repo := self._process(verb, is_own=bool(stop)):
                    outcome.append(verb(repo, *arguments))
                    self._said += outcome[0] if isinstance(outcome[0], list) else []

        if stop:
            process = Interrupted(work, stop)
            self.counts[stop[0]] += process.was_stopped
            if process.is_paused:
                self.paused, self._taken_in_pause, self._accident_in_pause = process, set(), False
        else:
            work()
        self._judge_verb()
        self._back_up()
        return outcome[0] if outcome else None

    def wake(self):
        """Let the paused process go on from the operation that it was about to make."""
        if self.paused:
            self.installation.clock.next_step()
            process, self.paused = self.paused, None
            process.wake()
            self._judge_verb(has_woken=True)
            self._back_up()

    def kill_paused(self):
        if self.paused:
            process, self.paused = self.paused, None
            process.kill()

    def restart(self):
        self._server = None

    @contextmanager
    def accident(self):
        """Whatever is destroyed within the block is excused."""
        self.installation.clock.next_step()
        yield
        self._taken_in_pause |= self.model.after_accident(self._holdings())
        self._accident_in_pause = True

    def replace_database(self, dump, indexed):
        """No process outlives its database."""
        self.kill_paused()
        self.restart()
        with self.accident():
            self.installation.database_file.load(dump)
            self.model.indexed = set(indexed)

    def listing(self):
        """The index's objects, with each root called by the name of its disk."""
        installation, names = self.installation, {name: name for name in ROOTS}
        with installation.database.reading() as connection:
            listed = indexed_roots.read_list(connection)
        ours = (spec for spec in (listed.roots if listed else ()) if spec.role.is_ours)
        names |= {spec.name: installation.disk_at(spec.uri) for spec in ours}
        return verbs.listing(installation.database, names)

    def objections(self):
        """Why the model says that all is not well."""
        away = [f"{name} is away" for name, disk in self.disks.items() if disk.away is not None]
        return [*away, *self.model.objections(self.listing(), self._purges_in_database())]

    def judge_claims(self, is_verified):
        """Call just after `verify`. Neither it nor `status` may say that all is well, wrongly."""
        claims = ["verify"] if is_verified else []
        with suppress(*REFUSALS):
            repo = self._process(verbs.status_is_ok, is_own=True)
            claims += ["status"] if repo and verbs.status_is_ok(repo) else []
        self.counts.update(f"{claim} ok" for claim in claims)
        if claims and (objections := self.objections()):
            raise FalseOkError(f"{' and '.join(claims)} found nothing wrong, but {objections[0]}")

    def rehearse_verify(self):
        """If all is not well, see that `verify` and `status` would say so.

        An audit corrects the index, which would hide faults from later steps. So it is undone.
        """
        if not self.objections():
            return
        self.counts["rehearsals"] += 1
        database, model, server = self.installation.database_file, self.model, self._server
        shown, dump = {name: disk.read() for name, disk in self.disks.items()}, database.dump()
        self.model, self._server = copy.copy(model), server and _fork(server)
        is_verified = False
        with suppress(*REFUSALS):
            repo = self._process(verbs.verify, is_own=False)
            is_verified = bool(repo) and verbs.verify(repo, False)
        self._judge_verb()
        self.judge_claims(is_verified)
        for name, tree in shown.items():
            self.disks[name].show(tree)
        database.load(dump)
        self.model, self._server = model, server

    def _process(self, verb, *, is_own):
        if self._server and not is_own:
            return self._server
        with self.installation.database.reading() as connection:
            is_built = indexed_roots.is_built(connection)
        # The settings name the main root. With no database to say otherwise, a stranger's disk
        # there is the repository that was asked for, and `reindex` is the way to insist on it.
        if self.disks["main"].stand_in and (verb is verbs.reindex or not is_built):
            return None
        repo = self.installation.open(indexed=verb is not verbs.reindex)
        if self._has_server and not is_own and verb is not verbs.reindex:
            self._server = repo
        return repo

    def _judge_verb(self, *, has_woken=False):
        # No look before an erasure can see an accident that comes after it. So a process that
        # wakes is excused the pieces of which an accident took another copy during its pause.
        excused = self._taken_in_pause if has_woken else frozenset()
        self.model.after_verb(self._holdings(), self._purges_in_database(), excused)
        said, self._said = self._said, []
        for version in said:
            sources = (s for s in self.installation.sources if f"file://{s.uri}" == version.source)
            tree = next((source.read() for source in sources), None)
            is_stored = self.model.acknowledge(version, tree)
            self.counts["versions"] += is_stored
            if not is_stored:
                raise LossError(f"{version.name} of '{version.path}' is on none of the disks")
        for name, disk in self.disks.items():
            if disk.away is not None:
                self._judge_stand_in(name, disk, has_woken and self._accident_in_pause)

    def _judge_stand_in(self, name, disk, was_swapped_under_a_job):
        found, expected = disk.read(), disk.stand_in
        changed = {key for key in found | expected if found.get(key) != expected.get(key)}
        if was_swapped_under_a_job:
            # A disk can be swapped between any check and the write that follows it. The job may
            # then add files before it checks again, but must not change or delete any.
            changed &= expected.keys()
            disk.stand_in = found if expected else {}
            disk.show(disk.stand_in)
        if changed:
            raise TrespassError(f"{min(changed)} was changed in what is not the root {name}")

    def _holdings(self):
        self._trees = {name: disk.own() for name, disk in self.disks.items()}
        return Holdings(self._trees)

    def _purges_in_database(self):
        return reader.purges_in(self.installation.database_file.purge_records())

    def _back_up(self):
        moment = Moment(self._trees, self.installation.database_file.dump())
        self.backups.append(Backup(moment, frozenset(self.model.indexed)))


def _fork(repo):
    """A server that knows what this one does, and whose learning this one does not share."""
    roots = copy.copy(repo.roots)
    roots._known = []
    roots._use(roots._listed)
    return type(repo)(repo.settings, repo.database, repo.descriptor, roots)
