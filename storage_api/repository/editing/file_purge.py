"""Purging one file: its bytes and its names leave every version and every copy of its group."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

import orjson

from ocfl_layout import Inventory
from ocfl_layout.errors import OcflError, StoreError, UnfinishedError
from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, not_found
from storage_api.auth.locations import readable
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import purges, scrubbing
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.model.purge_record import FilePurgeRecord
from storage_api.model.roots import Role
from storage_api.model.version_state import BAG_FOLDER, FEDORA_FOLDER, stamps_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.editing.file_choice import (
    chosen_digests,
    in_every_algorithm,
    is_needed,
    other_groups,
    refuse_unless_free,
)
from storage_api.repository.editing.purge import fences_of, refuse_unsafe_roots
from storage_api.repository.editing.purge_result import Occurrence, PurgeResult, roots_holding
from storage_api.repository.objects.loading import load_judged
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.purged_files.fedora_files import files_by_name
from storage_api.repository.objects.purged_files.histories import number_of
from storage_api.repository.objects.purged_files.remains import unlisted_files
from storage_api.repository.objects.purged_files.rewriting import Plan, Rewriting
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import Account, reconcile
from storage_api.repository.objects.state_reader import deposited_files
from storage_api.repository.objects.verdict import Need


@dataclass(frozen=True)
class AskedFile:
    """What a file's purge remembers from when it was asked for. The job may run long after that."""

    group: str
    created: str
    digests: list[str] = field(default_factory=list)

    @classmethod
    def loads(cls, data: bytes | None) -> "AskedFile | None":
        """`None` for the checkpoint of an object's purge."""
        return cls(**orjson.loads(data)) if data and data.startswith(b"{") else None

    def dumps(self) -> bytes:
        """The form that the job keeps."""
        return orjson.dumps(self)


@dataclass
class _Learnt:
    """What was known of the file before it went. A run that follows a crash has none of it."""

    digests: set[str] = field(default_factory=set)
    stored_at: list[str] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def group_holding(repo: Repository, path: str) -> ObjectRow | None:
    """The group that a path lies inside, if it does."""
    with repo.database.reading() as connection:
        return queries.group_around(connection, path)


def ask(repo: Repository, job: PurgeJob, group: ObjectRow) -> AskedFile:
    """Which bytes a request means, as things are now."""
    repo.roots.refuse_mounted(group.path)
    inventory = ObjectReader(repo, group).inventory_of(group.head).inventory
    return AskedFile(group.path, group.created, chosen_digests(repo, job, group, inventory))


def check_file_purge(repo: Repository, job: PurgeJob, group: ObjectRow) -> None:
    """Refuse a purge that could not be made now."""
    repo.roots.refuse_mounted(group.path)
    inventory = ObjectReader(repo, group).inventory_of(group.head).inventory
    refuse_unless_free(repo, group, inventory, chosen_digests(repo, job, group, inventory))


def preview(repo: Repository, caller: Caller, job: PurgeJob) -> PurgeResult:
    """What a purge that was asked for now would do."""
    group = group_holding(repo, paths.checked(job.path))
    if group is None:
        raise not_found(job.path)
    return _preview(repo, caller, job, ask(repo, job, group), reconcile(repo, group.object_root))


def purge_file(
    repo: Repository, caller: Caller, job: PurgeJob, asked: AskedFile, task: Task
) -> PurgeResult:
    """Run a file's purge. Once decided it cannot be cancelled."""
    if task.resumed and not job.dry_run:
        _end_earlier_runs(repo, asked.group, task)
    object_root = repo.object_root(asked.group)
    # Asked even on a first run: a database from a backup has forgotten that this job has run.
    account = reconcile(repo, object_root)
    if task.id in account.seen.file_purges:
        return _finish(repo, caller, account, task, _Learnt())
    task.check()
    repo.roots.refresh()
    refuse_unsafe_roots(repo)
    home = load_judged(repo, asked.group, task).root.check()
    if job.dry_run:
        return _preview(repo, caller, job, asked, reconcile(repo, object_root))
    learnt = _Learnt()

    def plan_for(latest: Account) -> Plan:
        inventory, rewriting = _rewriting(repo, job, asked, latest)
        learnt.digests, learnt.warnings = _compare(repo, job, latest, inventory, rewriting)
        learnt.stored_at = rewriting.stored_at
        task.checkpoint(asked.dumps())
        return rewriting.plan(_record(repo, caller, job, task, inventory, rewriting, asked.group))

    try:
        cleaning.decide(repo, home, object_root, asked.group, task, plan_for)
    except UnfinishedError:
        raise
    except (OcflError, RepositoryError):
        with repo.database.reading() as connection:
            if purges.record_of(connection, task.id) is None:
                raise
    return _finish(repo, caller, reconcile(repo, object_root), task, learnt)


def _rewriting(
    repo: Repository, job: PurgeJob, asked: AskedFile, account: Account
) -> tuple[Inventory, Rewriting]:
    head, row = account.seen.head_in(account.verdict.source), account.row
    if row is None or head is None:
        raise not_found(asked.group)
    if (
        row.created != asked.created
        or chosen_digests(repo, job, row, head.inventory) != asked.digests
    ):
        message = f"'{job.path}' has changed since this purge was asked for, so nothing was erased."
        raise RepositoryError(Code.CONFLICT, message + " Ask again if it is still wanted.")
    refuse_unless_free(repo, row, head.inventory, asked.digests)
    rewriting = cleaning.rewriting_of(repo, account, asked.digests)
    if rewriting.sizes.keys() != set(asked.digests):
        message = f"Another system left '{job.path}' in a version that it had marked as deleted."
        raise RepositoryError(Code.CONFLICT, message + " Purge the whole group.")
    _refuse_lost_descriptions(head.inventory, rewriting, asked)
    return head.inventory, rewriting


def _refuse_lost_descriptions(inventory: Inventory, rewriting: Rewriting, asked: AskedFile) -> None:
    """Without them, Fedora's versions are read from the index, which has the purged binary."""
    lost = sorted(path for path in rewriting.tag_files.damaged if path.startswith(FEDORA_FOLDER))
    deposited = (d.lower() for v in inventory.versions for d in deposited_files(v).values())
    if lost and any(digest in asked.digests for digest in deposited):
        way = "purge the whole group" if is_needed(lost[0]) else "purge it first, by that path"
        message = f"'{asked.group}/{lost[0]}' is damaged in every copy, so nothing was erased."
        raise RepositoryError(Code.DAMAGED, f"{message} Repair it, or {way}.")


def _record(
    repo: Repository,
    caller: Caller,
    job: PurgeJob,
    task: Task,
    inventory: Inventory,
    rewriting: Rewriting,
    group: str,
) -> FilePurgeRecord:
    return FilePurgeRecord(
        path=group,
        id=inventory.id,
        versions=len(inventory.versions),
        purged=timestamp(datetime.now(UTC)),
        purgedBy=caller.name,
        address=caller.address,
        reason=rewriting.names.redact(job.reason),
        job=task.id,
        made=[stamp.at for stamp in stamps_of(inventory)],
        digests=dict(sorted(rewriting.sizes.items())),
        roots=[root.spec.uri for root in repo.roots.ours()],
    )


def _preview(
    repo: Repository, caller: Caller, job: PurgeJob, asked: AskedFile, account: Account
) -> PurgeResult:
    inventory, rewriting = _rewriting(repo, job, asked, account)
    found: dict[tuple[str, str], list[str]] = {}
    for version, descriptions in zip(inventory.versions, rewriting.descriptions, strict=True):
        for path, digest in files_by_name(version).items():
            if digest in asked.digests or path in descriptions:
                found.setdefault((path, digest), []).append(version.name)
    digests, warnings = _compare(repo, job, account, inventory, rewriting)
    return PurgeResult(
        digests=asked.digests,
        occurrences=[Occurrence(*key, versions) for key, versions in sorted(found.items())],
        copies=roots_holding(account),
        tag_files=sorted(path.removeprefix(BAG_FOLDER) for path in rewriting.tag_files.changed),
        other_groups=other_groups(repo, caller, asked.group, digests),
        warnings=warnings,
    )


def _compare(
    repo: Repository, job: PurgeJob, account: Account, inventory: Inventory, rewriting: Rewriting
) -> tuple[set[str], list[Fault]]:
    """The digests by which other groups may have the file, and where else it may be named."""
    assert account.row is not None
    digests, warnings = in_every_algorithm(repo, account.row, inventory, rewriting.sizes)
    return digests, [*_warnings(rewriting, job), *warnings]


def _warnings(rewriting: Rewriting, job: PurgeJob) -> list[Fault]:
    warnings = []
    kept = rewriting.tag_files
    for path in sorted(kept.mentioning | kept.too_large | kept.damaged):
        found = "mentions" if path in kept.mentioning else "is too large or damaged to search for"
        way = "It goes only with the group" if is_needed(path) else "It can be purged by this path"
        warnings.append(
            Fault.at(path, "name_kept", f"it {found} the file's name, and is kept. {way}.")
        )
    for path in sorted(kept.dropped):
        cause = "it is damaged or cannot be parsed, and may have the file's name, so it goes too."
        warnings.append(Fault.at(path, "tag_file_dropped", cause))
    if rewriting.is_named_in_descriptions:
        message = "A name, label, tag or identifier in the group has the file's name, and is kept."
        warnings.append(Fault("name_kept", message))
    if rewriting.names.are_in(job.reason):
        warnings.append(Fault("reason_redacted", "The file's name is taken out of the reason."))
    return warnings


def _end_earlier_runs(repo: Repository, path: str, task: Task) -> None:
    """Finish or call off the purge, if an earlier run of this job left its fence up."""
    for root in repo.roots.having(Role.WRITABLE):
        try:
            checked = root.check()
            for fence, _ in fences_of(checked, task.id):
                cleaning.end_fence(repo, checked, fence.target.path, path, Task(task.id))
        except StoreError as error:
            with repo.database.reading() as connection:
                row, decided = (
                    queries.object_at(connection, path),
                    purges.record_of(connection, task.id),
                )
            # Only the home can have a decision of which the database knows nothing.
            if decided is None and row and row.root == root.name:
                raise UnfinishedError(f"the purge in {path} may be decided: {error}") from error


def _finish(
    repo: Repository, caller: Caller, account: Account, task: Task, learnt: _Learnt
) -> PurgeResult:
    """Clean every root. One that is away is named, and is cleaned when it is next seen."""
    record, causes = account.seen.file_purges[task.id], {}
    holders = roots_holding(account)
    for name in [*account.seen.roots]:
        try:
            account = cleaning.clean(repo, account, Task(task.id), [name], learnt.stored_at)
        except (OcflError, RepositoryError) as error:
            causes[name] = RepositoryError.of(error).message
            _try_once_more(error, task)
    try:
        # Every check of a root reads the list, so a restored backup soon learns what it missed.
        repo.roots.change(lambda listed: listed.changed(latest_purges=[task.id]))
    except StoreError as error:
        _try_once_more(error, task)
    account = reconcile(repo, account.seen.object_root)
    causes |= {name: str(error) for name, error in account.seen.errors.items()}
    errors = [
        Fault(Code.UNFINISHED, _not_cleaned(name, causes.get(name)))
        for name, sighting in account.seen.sightings.items()
        if task.id not in sighting.purges or account.verdict.needs[name] is Need.CLEANING
    ]
    if not scrubbing.compact_if_due(repo.database):
        message = "The file's name may be in the database's free space until a worker clears that."
        errors.append(Fault(Code.UNFINISHED, message))
    warnings = [*learnt.warnings]
    with repo.database.reading() as connection:
        for running in scrubbing.jobs_yet_to_be_scrubbed(connection, record.path):
            message = f"The database has the file's name until the job {running} has ended."
            warnings.append(Fault("name_kept", message))
    warnings += _unlisted(account)
    head = account.seen.head_in(account.verdict.source)
    number = number_of(record, head.inventory.versions) if head else None
    name_of = head.inventory.name_of if head else "v{}".format
    return PurgeResult(
        digests=[*record.digests],
        new_version=name_of(number or record.versions + 1),
        reason=record.reason,
        copies=holders,
        other_groups=other_groups(repo, caller, record.path, {*record.digests, *learnt.digests}),
        warnings=warnings,
        errors=errors,
    )


def _unlisted(account: Account) -> Iterator[Fault]:
    """A stray may be an edited copy of the file, but only a person can tell."""
    for name, root in account.seen.roots.items():
        head = account.seen.head_in(name) or account.seen.head_in(account.verdict.source)
        with suppress(StoreError):
            if head and (count := unlisted_files(root, head.inventory)):
                found = root.object(account.seen.object_root)
                places = map(root.store.uri, (found.path, root.ocfl.quarantine_of(found)))
                message = f"Files that belong to no version were kept in '{name}': {count:,}, in "
                message += f"{' or '.join(map(readable, places))}. Delete any that is made from it."
                yield Fault("strays_kept", message)


def _try_once_more(error: Exception, task: Task) -> None:
    """The first failure may be transient, so the job is run once more before it gives up."""
    if not task.resumed and isinstance(error, OcflError):
        raise UnfinishedError(f"the purge is not finished: {error}") from error


def _not_cleaned(root: str, cause: str | None) -> str:
    why = cause or "Its copy is damaged, or has another history. See `storage-api status`."
    return (
        f"The file is purged, but the root '{root}' may still hold it, and is cleaned when it is "
        f"next seen. {why}"
    )
