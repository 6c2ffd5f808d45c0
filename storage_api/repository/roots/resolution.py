"""A person's choice between histories that have diverged, or acceptance that versions are lost.

No history is destroyed. One that is not kept becomes an object of its own, beside the original.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import sqlalchemy as sa

from ocfl_layout import Head
from ocfl_layout.digests import digest_of
from ocfl_layout.maintenance import Audit, Repairer, as_of, is_object_root
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, purges, root_problems, set_aside
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.purge_record import PurgedVersion, PurgeRecord, parse_record
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.copying import copy_versions, read_back
from storage_api.repository.objects.erasure import erase_set_aside
from storage_api.repository.objects.file_repair import repairer_for
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.purged_files.histories import has_returned
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import Account, reconcile
from storage_api.repository.objects.updating import bring_up_to_date
from storage_api.repository.objects.verdict import Need, Sighting, is_start_of
from storage_api.repository.sealing.gaps import accept_gaps
from storage_api.repository.sealing.making import seal_events


@dataclass
class Resolved:
    """What a resolution did."""

    set_aside: list[str] = field(default_factory=list)
    """The path at which each other history now is."""
    accepted_loss: bool = False
    undid_purge: bool = False


def resolve(repo: Repository, caller: Caller, path: str, keep: str, task: Task) -> Resolved:
    """Make the history that one root has the true one. Given again, it goes on where it stopped."""
    caller.require(Scope.ADMIN, path)
    if _accept_outside_losses(repo, caller, path, keep):
        return Resolved(accepted_loss=True)
    if not (path and repo.roots.named(keep).is_ours):
        message = f"There is nothing to resolve at '{path or '/'}' for the root '{keep}'."
        raise RepositoryError(Code.CONFLICT, message)
    repo.roots.refuse_mounted(path)
    object_root, resolved = _folder_of(repo, path), Resolved()
    account = reconcile(repo, object_root, accept_loss=True)
    for name, error in account.seen.errors.items():
        message = f"Nothing was resolved, because the root '{name}' cannot be read: {error}"
        raise RepositoryError(Code.STORAGE_ERROR, message)
    if account.verdict.withheld:
        _turn_down_foreign_purges(repo, account)
        account, resolved.undid_purge = reconcile(repo, object_root), True
    if account.verdict.is_diverged:
        _refuse_unless_a_choice(account, keep)
        _keep(repo, reconcile(repo, object_root, keep=keep), resolved, task)
        account = reconcile(repo, object_root)
    details = [
        f"Kept the history in '{keep}'. Another is now at '{p}'." for p in resolved.set_aside
    ]
    mounts = {root.name for root in repo.roots.having(Role.MOUNT)}
    with repo.database.writing() as connection:
        # A mount may have the object from which this was adopted, in a folder of the same name.
        found = [p for p in root_problems.at_key(connection, object_root) if p.root not in mounts]
        if lost := [problem for problem in found if problem.made]:
            root_problems.replace(connection, lost, [])
            resolved.accepted_loss = True
            details.append("Accepted that versions are lost.")
        is_in_use = account.row and not account.verdict.roots_needing(Need.ERASE)
        was_purged = account.is_back_from_a_purge or account.verdict.overruled
        if is_in_use and was_purged and not account.verdict.undone:
            for record in account.seen.purges.values():
                if account.row and record.covers_times(
                    [queries.first_made(connection, account.row)]
                ):
                    purges.give_up(connection, record.job)
            for overruled in account.verdict.overruled:
                purges.give_up(connection, overruled.job)
            resolved.undid_purge = True
        if resolved.undid_purge:
            details.append("Kept it, though it had been purged.")
        for detail in details:
            events.record(connection, "repair", path, caller.name, detail)
    cleaning.clean_if_possible(repo, reconcile(repo, object_root))
    if not details and account.row is None:
        raise not_found(path)
    if not details:
        message = f"There is nothing to resolve: the copies of '{path}' have one history."
        raise RepositoryError(Code.CONFLICT, message)
    return resolved


def _folder_of(repo: Repository, path: str) -> str:
    """An adopted object that is lost or hidden has no row, but its problem names its folder."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
        opened = root_problems.in_roots(connection, [root.name for root in repo.roots.ours()])
    folders = [p.key for p in opened if p.path == path and is_object_root(p.key)]
    if row and (row.object_root in folders or not folders):
        return row.object_root
    return folders[0] if folders else repo.new_object_root(path)


def _accept_outside_losses(repo: Repository, caller: Caller, path: str, keep: str) -> bool:
    """Accept what a mount has lost under a path or, for the top, lost seals or repositories."""
    root = repo.roots.named(keep)
    with repo.database.writing() as connection:
        if root.is_mount:
            found = root_problems.in_roots(connection, [keep])
            lost = [p for p in found if p.made and paths.is_within(p.path, path)]
            root_problems.replace(connection, lost, [])
            detail = f"Accepted what the mount '{keep}' has lost." if lost else None
        else:
            accepted = []
            if not path and set_aside.give_up(connection):
                accepted.append("Accepted the change to this repository.")
            if not path and (gaps := accept_gaps(repo, connection)):
                accepted.append(f"Accepted gaps in the event log. Seals lost: {gaps:,}.")
            detail = " ".join(accepted) or None
        if detail:
            events.record(connection, "repair", path, caller.name, detail)
    if detail:
        seal_events(repo)
    return detail is not None


def _turn_down_foreign_purges(repo: Repository, account: Account) -> None:
    withheld = [account.seen.sightings[name] for name in account.verdict.withheld]
    jobs = {
        job
        for sighting in withheld
        for job in sighting.foreign_purges
        if not sighting.history or account.seen.purges[job].covers(sighting.history)
    }
    for root in account.seen.roots.values():
        purge_records.withdraw(root, account.seen.object_root, jobs)
    with repo.database.writing() as connection:
        for job in jobs:
            purges.give_up(connection, job)


def _refuse_unless_a_choice(account: Account, keep: str) -> None:
    """A copy that is the start of another's history does not say which history is meant."""
    histories = {name: s.history for name, s in account.seen.sightings.items() if s.history}
    histories = {n: h for n, h in histories.items() if account.verdict.needs[n] is not Need.ERASE}
    choices = [
        name
        for name, history in histories.items()
        if not any(len(h) > len(history) and is_start_of(history, h) for h in histories.values())
    ]
    if keep not in choices:
        message = f"The root '{keep}' does not have a whole history of '{account.path}'. "
        raise RepositoryError(Code.CONFLICT, message + f"Keep one of: {', '.join(choices)}.")


def _keep(repo: Repository, account: Account, resolved: Resolved, task: Task) -> None:
    seen, verdict, row = account.seen, account.verdict, account.row
    if row is None or verdict.source is None:
        raise RepositoryError(Code.DAMAGED, account.unusable or f"'{account.path}' cannot be read.")
    home, heads = seen.roots[row.root], {}
    for name in verdict.roots_needing(Need.CHOICE):
        if head := seen.head_in(name):
            heads[name] = head
    kept_as: dict[str, str] = {}
    # The longest go first, so that a copy which is the start of another shares its new object.
    for name, head in sorted(heads.items(), key=lambda item: -len(item[1].inventory.versions)):
        versions = head.inventory.versions
        longer = (n for n in kept_as if is_start_of(versions, heads[n].inventory.versions))
        twin = next(longer, None)
        kept_as[name] = kept_as[twin] if twin else _set_aside(repo, row, head, home, task)
        _pass_on_file_purges(repo, seen.sightings[name], kept_as[name])
    resolved.set_aside = sorted(set(kept_as.values()))
    _repair_kept_copy(repo, row, seen.roots[verdict.source], task)
    for name, path in kept_as.items():
        keeper = repo.roots.named(reconcile(repo, repo.object_root(path)).verdict.home or row.root)
        erase_set_aside(repo, seen.roots[name], row.path, keeper.check(), path, task)
        with repo.database.writing() as connection:
            copies.forget(connection, row.path, name)
    for path in (row.path, *resolved.set_aside):
        after = cleaning.clean_if_possible(repo, reconcile(repo, repo.object_root(path)))
        for name in after.verdict.roots_needing(Need.CATCH_UP):
            if after.row:
                bring_up_to_date(repo, after.row, after.seen.roots[name], task)


def _set_aside(repo: Repository, row: ObjectRow, head: Head, home: CheckedRoot, task: Task) -> str:
    """Copy a history to a path of its own, with its times, authors and messages."""
    # The name comes from the history, so that a second run finds the first one's work.
    suffix = f"-diverged-{PurgedVersion.of(head.inventory.head).fingerprint[:8]}"
    path = paths.join(paths.parent_of(row.path), paths.last_name(row.path)[:200] + suffix)
    # A purge record would name the new object too, and a repair would erase it.
    with repo.database.reading() as connection:
        while _is_purged(connection, repo.new_object_root(path)):
            path += "-again"
    renamed = replace(head.inventory, id=repo.id_of(path))

    def inventory_of(number: int) -> Head:
        inventory = as_of(renamed, number)
        return Head(inventory, inventory.to_bytes())

    before = reconcile(repo, repo.new_object_root(path))
    target = before.seen.roots.get(before.verdict.home or home.name, home)
    source = ObjectReader(repo, row, records_damage=False)
    copy_versions(source, inventory_of, len(renamed.versions), target, task)
    return path


def _is_purged(connection: sa.Connection, object_root: str) -> bool:
    records = map(parse_record, purges.at(connection, object_root).values())
    return any(isinstance(record, PurgeRecord) for record in records)


def _pass_on_file_purges(repo: Repository, aside: Sighting, path: str) -> None:
    """A history from before a file's purge must not keep the file by becoming another group."""
    for record in aside.file_purges:
        if has_returned(record, aside.history):
            job = digest_of(f"{record.job} {path}".encode())[:32]
            moved = record.model_copy(update={"path": path, "id": repo.id_of(path), "job": job})
            purge_records.remember(repo, [moved])


def _repair_kept_copy(repo: Repository, row: ObjectRow, root: CheckedRoot, task: Task) -> None:
    """A copy that is about to be erased may have the only intact bytes of a version in both."""
    reader = ObjectReader(repo, row, excluding=root.name, records_damage=False)
    inventory = ObjectReader(repo, row).inventory_of(row.head).inventory
    audit = Audit(root.object(row.object_root), inventory, strict=True)
    repairer = repairer_for(repo, row, root)
    for file, outcome, _ in read_back(audit, task, remote=not root.store.renames):
        if file in audit.content and outcome.is_damage:
            with suppress(RepositoryError):
                reader.feed(file, audit.content[file], partial(_replace, repairer, file))


def _replace(repairer: Repairer, file: str, chunks: Iterable[bytes], size: int) -> None:
    repairer.replace(file, chunks, size=size)
