"""Bringing the database's account of one object into line with the verdict on its copies."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

import sqlalchemy as sa

from ocfl_layout import Head
from ocfl_layout.errors import CorruptError, StoreError
from ocfl_layout.inventory import INVENTORY, version_number
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import Finding, Outcome, is_object_root, read_history
from ocfl_layout.retries import AFTER_A_RACE, Retries
from storage_api.auth.locations import readable
from storage_api.index import queries, writes
from storage_api.index.database import now
from storage_api.index.queries import ObjectRow
from storage_api.index.rows import Update
from storage_api.index.storage import copies, purges, root_problems, roots, scrubbing
from storage_api.index.storage.copies import Problem
from storage_api.index.storage.root_problems import RootProblem
from storage_api.index.storage.snapshots import lock_if_unchanged
from storage_api.index.work import batches, jobs
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.phrases import Phrase
from storage_api.model.purge_record import AnyRecord, file_purges_in
from storage_api.model.roots import MAIN
from storage_api.model.version_state import times_of
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.addresses import noted_path, spare_path
from storage_api.repository.objects.purged_files.histories import returned_to, without
from storage_api.repository.objects.sighting import Checked, Seen, look
from storage_api.repository.objects.states import States
from storage_api.repository.objects.verdict import Need, Sighting, Verdict

WHOLE_COPY = ""
"""The `file` of a problem that is not one file's."""
LOST_WAY_OUT = (
    "Restore a backup that has it, or accept the loss with `storage-api resolve PATH --keep main`."
)
_IN_USE_AGAIN = (
    "it was purged, but came back with a backup and has been changed since. Delete and purge it "
    "again, or keep it with `storage-api resolve PATH --keep main`"
)
_NOT_CLEANED = (
    "a file was purged from it, and this root may still hold that file. It is removed when the "
    "root is next audited or replicated to, or by a worker"
)
_FILE_RETURNED = (
    "a purged file has come back with a backup. It is hidden, and is purged again by the first "
    "audit at which every root can be read"
)
_FILE_IN_USE_AGAIN = (
    "a purged file came back with a backup, and a version made since has it too. Make a version "
    "without it and purge it again, or keep it with `storage-api resolve PATH --keep main`"
)


@dataclass
class Account:
    """An object after it has been judged."""

    seen: Seen
    verdict: Verdict
    path: str
    """Empty if nothing shows it."""
    row: ObjectRow | None = None
    problems: list[Problem] = field(default_factory=list)
    """What was found wrong, as the database now has it."""
    unusable: str | None = None
    """Why the true history could not be indexed, if it could not."""

    @property
    def uncleaned(self) -> list[str]:
        """The roots that need cleaning and, once a file is newly purged, those that are away."""
        verdict, before = self.verdict, self.seen.snapshot.row
        head = self.seen.head_in(verdict.source)
        new = head.inventory.versions[before.head :] if head and before else ()
        is_news = bool(self.seen.file_purges) and any(map(file_purges_in, new))
        away = verdict.roots_needing(Need.UNKNOWN) if is_news else []
        return [*verdict.roots_needing(Need.CLEANING), *away]

    @property
    def made(self) -> tuple[str, ...]:
        """The time of each version of the true history."""
        head = self.seen.head_in(self.verdict.source)
        indexed = self.seen.snapshot.made[: self.verdict.length]
        return times_of(head.inventory.versions) if head else indexed

    @property
    def is_back_from_a_purge(self) -> bool:
        """Whether the whole object was purged, and came back with a backup to be used again."""
        made, records = self.made, self.seen.purges.values()
        return any(made and r.history and r.history[0].made == made[0] for r in records)

    def longest_head(self) -> Head | None:
        """The inventory of the copy that has most of the true history, and nothing else."""
        held, sightings = self.verdict.held, self.seen.sightings
        true = [name for name, n in held.items() if n and n == len(sightings[name].history)]
        return self.seen.head_in(max(true, key=held.__getitem__, default=None))

    def refuse_if_a_root_is_away(self) -> None:
        """For a writer that would store a guess in place of metadata which that root may have."""
        for name, error in self.seen.errors.items():
            sighting = self.seen.sightings[name]
            if sighting.is_writable and sighting.is_indexed and name != self.verdict.home:
                continue
            message = f"'{self.path}' cannot be changed: some of its metadata is damaged, and the "
            message += f"root '{name}', which may have it intact, cannot be read. {error}"
            raise RepositoryError(Code.DAMAGED, message)

    def states(self, repo: Repository, head: Head) -> States:
        """A reader of the versions of the true history, which tries the home's copy first."""
        seen, verdict = self.seen, self.verdict
        holders = [name for name, sighting in seen.sightings.items() if sighting.highest]
        holders.sort(key=lambda name: name != verdict.home)
        found = {name: seen.roots[name].object(seen.object_root) for name in holders}
        return States(repo, head.inventory, found, self.row or seen.snapshot.row)


def reconcile(
    repo: Repository,
    object_root: str,
    checked: Checked | None = None,
    *,
    accept_loss: bool = False,
    keep: str | None = None,
    rewrite: bool = False,
) -> Account:
    """Judge an object, and record its true history, its home and what is wrong with its copies.

    No copy is changed. With `rewrite`, the object is indexed afresh even if it seems the same.
    """
    retries = Retries(AFTER_A_RACE)
    while True:
        seen = look(repo, object_root, checked)
        verdict = seen.judge(accept_loss=accept_loss, keep=keep)
        if _has_been_erased(seen, verdict):
            retries.pause_or_raise(object_root, "it was purged while it was being read")
            continue
        account = Account(seen, verdict, _path_of(repo, seen, verdict))
        update, damage = _update(repo, account, rewrite)
        damage |= _damaged_inventories(seen)
        with repo.database.writing() as connection:
            if lock_if_unchanged(connection, object_root, account.path, seen.snapshot):
                holder = queries.object_at(connection, account.path) if update else None
                rival = holder if holder and holder.object_root != object_root else None
                # A path belongs to the object whose id it gives, before any that was adopted.
                if rival is None or object_root == repo.new_object_root(account.path):
                    if rival:
                        writes.delete(connection, rival.path)
                    _record(connection, account, update, damage)
                    break
        retries.pause_or_raise(account.path or object_root, "it changed while it was being read")
    if rival and is_object_root(rival.object_root):
        reconcile(repo, rival.object_root, checked)
    return account


def _has_been_erased(seen: Seen, verdict: Verdict) -> bool:
    """A copy that was read just before its purge's record would seem to have come back."""
    for name in verdict.roots_needing(Need.ERASE):
        found = seen.roots[name].object(seen.object_root)
        with suppress(StoreError):
            if seen.sightings[name].highest and not read_history(found).highest:
                return True
    return False


def _path_of(repo: Repository, seen: Seen, verdict: Verdict) -> str:
    if seen.snapshot.row:
        return seen.snapshot.row.path
    heads = {name: history.head for name, history in seen.histories.items() if history.head}
    if not heads:
        return next((record.path for record in seen.purges.values()), "")
    if path := repo.path_of(next(iter(heads.values())).inventory.id):
        return path
    noted = noted_path(seen.roots[name].object(seen.object_root) for name in reversed(heads))
    is_free = noted and (not verdict.length or _is_free(repo, noted, seen.object_root))
    return noted if noted and is_free else spare_path(seen.object_root)


def _is_free(repo: Repository, path: str, object_root: str) -> bool:
    """The index may be from a backup, and have an object at the path that has since been purged."""
    if repo.roots.mount_over(path):
        return False
    with repo.database.reading() as connection:
        holder = queries.object_at(connection, path)
    if holder is None or holder.object_root == object_root:
        return True
    if is_object_root(holder.object_root):
        reconcile(repo, holder.object_root)
    with repo.database.reading() as connection:
        return queries.object_at(connection, path) is None


_Damage = dict[tuple[str, str], Finding]
"""Damaged files, by root and path within the object."""


def _update(repo: Repository, account: Account, rewrite: bool) -> tuple[Update | None, _Damage]:
    seen, verdict, row = account.seen, account.verdict, account.seen.snapshot.row
    head = seen.head_in(verdict.source)
    if head is None or verdict.home is None:
        return None, {}
    is_same = row and (row.root, row.head) == (verdict.home, verdict.shared)
    if is_same and verdict.length == verdict.shared and not (rewrite or verdict.undone):
        return None, {}
    states = account.states(repo, head)
    update = Update(account.path, verdict.home, seen.object_root, head)
    hidden = {digest for record in verdict.undone for digest in record.digests}
    try:
        for number in range(1, verdict.length + 1):
            update.add(number, without(states.state_at(number), hidden))
    except CorruptError as error:
        account.unusable = str(error)
        return None, states.damage
    return update, states.damage


def _damaged_inventories(seen: Seen) -> _Damage:
    """The root inventories that could not be used, unless a writer is about to replace them."""
    damage = {}
    for name, history in seen.histories.items():
        if history.head and history.head.damage and not history.damage:
            attempts = seen.roots[name].ocfl.attempts()
            if not any(attempt.target.path == seen.object_root for attempt in attempts):
                detail = f"{history.head.damage}; its version's copy was used"
                damage[name, INVENTORY] = Finding(INVENTORY, Outcome.CORRUPT, detail)
    return damage


def _record(
    connection: sa.Connection, account: Account, update: Update | None, damage: _Damage
) -> None:
    seen, verdict, before = account.seen, account.verdict, account.seen.snapshot.row
    records: list[AnyRecord] = [*seen.purges.values(), *seen.file_purges.values()]
    for record in records:
        purges.add(connection, record.job, path_of_id(record.id), record.text().decode())
    is_purged = any(record.covers_times(seen.snapshot.made) for record in seen.purges.values())
    if before and is_purged and not (verdict.shared or verdict.withheld):
        # The results of the object's finished jobs list its files.
        jobs.clear_finished(connection, before.path)
        batches.forget_files(connection, before.path)
    if before and not verdict.length:
        writes.delete(connection, before.path)
    elif update:
        if before and verdict.shared < before.head:
            copies.forget_history(connection, before.path, verdict.shared)
        purged = {digest for record in seen.file_purges.values() for digest in record.digests}
        with scrubbing.of_what_leaves(connection, before, purged):
            writes.replace(connection, update, announce=roots.is_built(connection))
    is_indexed = verdict.length and (update or before)
    row = account.row = queries.object_at(connection, account.path) if is_indexed else None
    expected = set()
    if row:
        expected = _record_copies(connection, account, row, damage, is_rewritten=bool(update))
    _record_root_problems(connection, account, expected)


def _record_copies(
    connection: sa.Connection, account: Account, row: ObjectRow, damage: _Damage, is_rewritten: bool
) -> set[str]:
    """Record what each copy that should exist holds and lacks. Returns their roots."""
    verdict = account.verdict
    copies.expect(connection, row.path, row.root)
    # What an unreadable copy holds is not known, so what was known stays.
    known = {root: n for root, n in verdict.held.items() if verdict.needs[root] is not Need.REPAIR}
    if not account.unusable:
        copies.record_seen(connection, row.path, row.head, known)
    held = copies.copies_of(connection, row.path)
    for copy in held:
        if copy.root not in verdict.held:
            continue
        found = [
            f
            for (root, _), f in damage.items()
            if root == copy.root and not _is_later(f, verdict.held[root], verdict.needs[root])
        ]
        old = copies.problems_of(connection, row.path, copy.root)
        whole = _of_whole_copy(account, row, copy)
        # An audit's list of files says more than one line for the whole copy does.
        is_listed = (
            whole is not None
            and whole.outcome is not Outcome.DIVERGED
            and any(p.is_damage and p.version > verdict.held[copy.root] for p in old)
        )
        if whole and not is_listed:
            found.append(whole)
        new = [_problem(connection, row, copy.root, finding) for finding in found]
        account.problems += new
        if whole and is_listed:
            account.problems.append(_problem(connection, row, copy.root, whole))
        mismatch = [p for p in old if p.outcome is Outcome.INDEX_MISMATCH]
        if mismatch and not is_rewritten and all(p.file for p in new):
            new += mismatch
        if new or any(p.file == WHOLE_COPY for p in old):
            files = {WHOLE_COPY, *(problem.file for problem in new)}
            copies.set_problems(connection, row.path, copy.root, files, new)
    return {copy.root for copy in held}


def _is_later(finding: Finding, held: int, need: Need) -> bool:
    """Whether a file belongs to a version that the copy is known not to have."""
    version = version_number(finding.path.partition("/")[0]) or 0
    return version > held and need is not Need.REPAIR


def _of_whole_copy(account: Account, row: ObjectRow, copy: copies.Copy) -> Finding | None:
    verdict, need = account.verdict, account.verdict.needs[copy.root]
    if need is Need.CHOICE or (copy.root == row.root and verdict.is_diverged):
        return Finding(WHOLE_COPY, Outcome.DIVERGED, describe_divergence(account))
    if need is Need.REPAIR:
        return Finding(WHOLE_COPY, Outcome.CORRUPT, account.seen.histories[copy.root].damage or "")
    expected = row.head if copy.root == row.root else min(copy.had, row.head)
    if need is Need.CATCH_UP and copy.version < expected:
        first = copy.version + 1
        lacking = f"v{first}" if first == expected else f"v{first} to v{expected}"
        way_out = f"The root '{verdict.source}' has it. {Phrase.REPAIR}" if verdict.source else ""
        way_out = LOST_WAY_OUT if verdict.is_lost else way_out
        return Finding(WHOLE_COPY, Outcome.MISSING, f"it has lost {lacking}. {way_out}".strip(" ."))
    return None


def describe_divergence(account: Account) -> str:
    """Which histories differ, and the way out."""
    verdict = account.verdict
    others = verdict.roots_needing(Need.CHOICE)
    since = min(verdict.held[root] for root in others) + 1
    named = " and ".join(f"'{root}'" for root in others)
    if verdict.source is None:
        return (
            f"from v{since} on, the history in {named} is not the one in the index. Bring back "
            "any root that is unreachable, and run `storage-api reindex`"
        )
    where = f"from v{since} on, the histories in '{verdict.source}' and {named} differ"
    return f"{where}. {Phrase.RESOLVE}".removesuffix(".")


def describe_withheld(seen: Seen, root: str) -> str:
    """Why a purged copy is not erased, and the way out."""
    jobs = seen.sightings[root].foreign_purges
    where = readable(max((seen.purges[job] for job in jobs), key=lambda r: r.purged).roots[0])
    return (
        f"it was purged by the installation at {where}. That may have been a rehearsal, so the "
        f"copy in '{root}' is hidden, but kept. Bring it back with `storage-api resolve PATH "
        "--keep main`. If it was meant to go, then delete it and purge it again"
    )


def _record_root_problems(connection: sa.Connection, account: Account, expected: set[str]) -> None:
    seen, verdict = account.seen, account.verdict
    old = root_problems.at_key(connection, seen.object_root)
    old = [problem for problem in old if problem.root in seen.sightings]
    new = [p for p in old if not p.made and p.root in seen.errors]
    found = _losses(account, [problem for problem in old if problem.made], account.made)

    def report(root: str, outcome: Outcome, detail: str) -> None:
        found.append(RootProblem(root, seen.object_root, outcome, account.path, printable(detail)))

    if verdict.home and account.is_back_from_a_purge:
        report(verdict.home, Outcome.PURGED, _IN_USE_AGAIN)
    elif verdict.home and (verdict.overruled or verdict.undone):
        detail = _FILE_IN_USE_AGAIN if verdict.overruled else _FILE_RETURNED
        report(verdict.home, Outcome.PURGED, detail)
    uncleaned = account.uncleaned
    for root, need in verdict.needs.items():
        if root in uncleaned or (
            verdict.source is None and verdict.length and _has_a_purged_file(seen.sightings[root])
        ):
            report(root, Outcome.PURGED, _NOT_CLEANED)
        elif root in verdict.withheld:
            report(root, Outcome.PURGED, describe_withheld(seen, root))
        elif need is Need.ERASE:
            detail = f"it was purged, but the root '{root}' has a copy. {Phrase.ERASE_AGAIN}"
            report(root, Outcome.PURGED, detail.removesuffix("."))
        elif need is Need.SURPLUS and not seen.sightings[root].is_leaving:
            detail = f"it is a left-over copy of an object whose home is '{verdict.home}'"
            report(root, Outcome.UNEXPECTED, detail)
        elif need is Need.CHOICE and root not in expected:
            report(root, Outcome.DIVERGED, describe_divergence(account))
        elif need is Need.REPAIR and root not in expected:
            report(root, Outcome.CORRUPT, seen.histories[root].damage or "")
        elif account.unusable and root == verdict.source:
            report(root, Outcome.CORRUPT, account.unusable)
    root_problems.replace(connection, old, [*new, *found])
    moment = now(connection)
    account.problems += [
        Problem(p.path, p.root, p.key, None, p.outcome, p.detail, moment) for p in found
    ]


def _has_a_purged_file(sighting: Sighting) -> bool:
    return bool(returned_to(sighting.history, sighting.file_purges))


def _losses(account: Account, old: list[RootProblem], made: Collection[str]) -> list[RootProblem]:
    """One problem for all the object's versions that are lost, and have not come back."""
    seen, verdict, before = account.seen, account.verdict, account.seen.snapshot.row
    times = [time for problem in old for time in (problem.made or "").split()]
    times = [time for time in times if time not in made and not _is_purged(seen, time)]
    detail, path = (old[0].detail, old[0].path) if times else ("", account.path)
    if before and verdict.is_lost and verdict.shared < before.head and not account.unusable:
        times.append(seen.snapshot.made[-1])
        detail = detail or _describe_loss(verdict, before)
    if not times:
        return []
    # It is no root's problem more than another's, and the main root is never removed.
    return [RootProblem(MAIN, seen.object_root, Outcome.MISSING, path, detail, " ".join(times))]


def _is_purged(seen: Seen, made: str) -> bool:
    return any(made == version.made for r in seen.purges.values() for version in r.history)


def _describe_loss(verdict: Verdict, row: ObjectRow) -> str:
    first = verdict.shared + 1
    lost = f"v{first}" if first == row.head else f"v{first} to v{row.head}"
    return f"storage has lost {lost}, and no root has a copy. {LOST_WAY_OUT}".removesuffix(".")


def _problem(connection: sa.Connection, row: ObjectRow, root: str, finding: Finding) -> Problem:
    file, outcome, detail = finding
    return Problem(row.path, root, file, None, outcome, printable(detail), now(connection))


def fault_of(problem: Problem) -> Fault:
    """A problem as a job or a command lists it."""
    path = paths.join(problem.path, problem.logical_path or "")
    if problem.outcome is Outcome.INDEX_MISMATCH:
        return Fault.at(path, problem.outcome, f"{problem.detail}.")
    what = f"{problem.file or 'its copy'} in the root '{problem.root}'"
    cause = f"{what} is {problem.outcome}: {problem.detail}."
    return Fault.at(path, problem.outcome, cause) if path else Fault(problem.outcome, cause)
