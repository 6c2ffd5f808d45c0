"""Purging one file: its bytes and its names leave every version and every copy of its group."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

import orjson

from ocfl_layout import Inventory
from ocfl_layout.errors import OcflError, StoreError, UnfinishedError
from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.auth.locations import readable
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import purges, scrubbing
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.model.purge_record import FilePurgeRecord
from storage_api.model.roots import Role
from storage_api.model.version_state import BAG_FOLDER, stamps_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version
from storage_api.repository.core.task import Task
from storage_api.repository.editing.purge import refuse_unsafe_roots
from storage_api.repository.editing.purge_result import Occurrence, PurgeResult, roots_holding
from storage_api.repository.objects.fence_records import read_record
from storage_api.repository.objects.loading import load_judged
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.purged_files.histories import number_of
from storage_api.repository.objects.purged_files.remains import unlisted_files
from storage_api.repository.objects.purged_files.rewriting import Plan, Rewriting
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import Account, reconcile
from storage_api.repository.objects.verdict import Need
from storage_api.repository.objects.write_rules import Limits

_FEW_NAMES = 20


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


def group_holding(repo: Repository, path: str) -> ObjectRow | None:
    """The group that a path lies inside, if it does."""
    with repo.database.reading() as connection:
        found = queries.nearest_object(connection, path) if path else None
    return found if found and found.type == "ArchivalGroup" and found.path != path else None


def ask(repo: Repository, job: PurgeJob, group: ObjectRow) -> AskedFile:
    """Which bytes a request means, as things are now."""
    repo.roots.refuse_mounted(group.path)
    inventory = ObjectReader(repo, group).inventory_of(group.head).inventory
    return AskedFile(group.path, group.created, _chosen(repo, job, group, inventory))


def check_file_purge(repo: Repository, job: PurgeJob, group: ObjectRow) -> None:
    """Refuse a purge that could not be made now."""
    repo.roots.refuse_mounted(group.path)
    inventory = ObjectReader(repo, group).inventory_of(group.head).inventory
    _refuse(repo, group, inventory, _chosen(repo, job, group, inventory))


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
    object_root = repo.object_root(asked.group)
    if task.resumed and not job.dry_run:
        _end_earlier_runs(repo, asked.group, task)
    # Asked even on a first run: a database from a backup has forgotten that this job has run.
    account = reconcile(repo, object_root)
    if task.id in account.seen.file_purges:
        return _finish(repo, caller, account, task, [], [])
    task.check()
    repo.roots.refresh()
    refuse_unsafe_roots(repo)
    home = load_judged(repo, asked.group, task).root.check()
    if job.dry_run:
        return _preview(repo, caller, job, asked, reconcile(repo, object_root))
    warnings: list[Fault] = []
    stored_at: list[str] = []

    def plan_for(latest: Account) -> Plan:
        inventory, rewriting = _rewriting(repo, job, asked, latest)
        warnings[:] = _warnings(rewriting, job)
        stored_at[:] = [path for digest in asked.digests for path in inventory.manifest[digest]]
        task.checkpoint(asked.dumps())
        return rewriting.plan(_record(repo, caller, job, task, inventory, rewriting, asked.group))

    try:
        cleaning.decide(repo, home, asked.group, task, plan_for)
    except UnfinishedError:
        raise
    except (OcflError, RepositoryError):
        with repo.database.reading() as connection:
            if purges.record_of(connection, task.id) is None:
                raise
    return _finish(repo, caller, reconcile(repo, object_root), task, warnings, stored_at)


def _chosen(repo: Repository, job: PurgeJob, group: ObjectRow, inventory: Inventory) -> list[str]:
    """The digest of each content that the path has held, or held in the version asked for."""
    path = paths.checked(job.path)
    inner, versions = path[len(group.path) + 1 :], inventory.versions
    if job.version is not None:
        with repo.database.reading() as connection:
            number = at_version(connection, group, job.version, even_deleted=True).version.number
        versions = versions[number - 1 : number]
    is_ours = paths.is_within(inner, paths.RESERVED_FOLDER) and not inner.startswith(BAG_FOLDER)
    found = {d for version in versions for d, at in version.state.items() if inner in at}
    if found and not is_ours:
        return sorted(found)
    with repo.database.reading() as connection:
        if any(span.entry.is_folder for span in queries.spans_of(connection, group, inner)):
            message = f"'{path}' is a folder. Purge its files one by one, or the whole group."
            raise RepositoryError(Code.CONFLICT, message)
    where = "No version" if job.version is None else f"The version {versions[0].name}"
    verb = "has a" if job.version is None else "has no"
    raise RepositoryError(Code.NOT_FOUND, f"{where} of '{group.path}' {verb} file '{inner}'.")


def _refuse(
    repo: Repository, group: ObjectRow, inventory: Inventory, digests: Collection[str]
) -> None:
    Limits.on(repo, group.path).refuse_locked()
    if inventory.id != repo.id_of(group.path) or not all(map(is_ours, inventory.versions)):
        raise RepositoryError(
            Code.CONFLICT,
            f"'{group.path}' was adopted, and the versions that another system wrote cannot be "
            "rewritten: that system's own records may name the file. Import a copy of the group "
            "without the file to another path, and purge the whole group.",
        )
    if held := sorted(path for d in digests for path in inventory.head.state.get(d, ())):
        named = ", ".join(f"'{path}'" for path in held[:_FEW_NAMES])
        named += f" and {len(held) - _FEW_NAMES:,} more" if len(held) > _FEW_NAMES else ""
        raise RepositoryError(
            Code.CONFLICT,
            f"The head of '{group.path}', {inventory.head.name}, still has these bytes, as "
            f"{named}. Make a version without them, and then purge.",
        )
    ours = (p for v in inventory.versions for d in digests for p in v.state.get(d, ()))
    if any(
        paths.is_within(p, paths.RESERVED_FOLDER) and not p.startswith(BAG_FOLDER) for p in ours
    ):
        message = f"These bytes are also a version's own metadata, which '{group.path}' needs."
        raise RepositoryError(Code.CONFLICT, message + " Purge the whole group.")


def _rewriting(
    repo: Repository, job: PurgeJob, asked: AskedFile, account: Account
) -> tuple[Inventory, Rewriting]:
    head, row = account.seen.head_in(account.verdict.source), account.row
    if row is None or head is None:
        raise not_found(asked.group)
    if row.created != asked.created or _chosen(repo, job, row, head.inventory) != asked.digests:
        message = f"'{job.path}' has changed since this purge was asked for, so nothing was erased."
        raise RepositoryError(Code.CONFLICT, message + " Ask again if it is still wanted.")
    _refuse(repo, row, head.inventory, asked.digests)
    return head.inventory, cleaning.rewriting_of(repo, account, asked.digests)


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
    for version in inventory.versions:
        for digest in asked.digests:
            for path in version.state.get(digest, ()):
                found.setdefault((path, digest), []).append(version.name)
    return PurgeResult(
        digests=asked.digests,
        occurrences=[Occurrence(*key, versions) for key, versions in sorted(found.items())],
        copies=roots_holding(account),
        tag_files=sorted(path.removeprefix(BAG_FOLDER) for path in rewriting.tag_files.changed),
        other_groups=_other_groups(repo, caller, asked.group, asked.digests),
        warnings=_warnings(rewriting, job),
    )


def _warnings(rewriting: Rewriting, job: PurgeJob) -> list[Fault]:
    cause = "this tag file mentions the file's name, and is kept. It can be purged by this path."
    mentioning = sorted(rewriting.tag_files.mentioning)
    warnings = [Fault.at(path, "name_kept", cause) for path in mentioning]
    if rewriting.is_named_in_descriptions:
        message = "A name, label, tag or identifier in the group has the file's name, and is kept."
        warnings.append(Fault("name_kept", message))
    if rewriting.names.are_in(job.reason):
        warnings.append(Fault("reason_redacted", "The file's name is taken out of the reason."))
    return warnings


def _other_groups(
    repo: Repository, caller: Caller, group: str, digests: Collection[str]
) -> list[str]:
    with repo.database.reading() as connection:
        holders = {row.path for d in digests for row, _ in queries.holders_of(connection, d)}
    return sorted(p for p in holders - {group} if caller.has(Scope.READ) and caller.covers(p))


def _end_earlier_runs(repo: Repository, path: str, task: Task) -> None:
    """Finish or call off the purge, if an earlier run of this job left its fence up."""
    for root in repo.roots.having(Role.WRITABLE):
        try:
            checked = root.check()
            record = read_record(checked.ocfl.fence(checked.object(repo.object_root(path))))
            if record and record.job == task.id:
                cleaning.end_fence(repo, checked, path, Task(task.id))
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
    repo: Repository,
    caller: Caller,
    account: Account,
    task: Task,
    warnings: list[Fault],
    stored_at: list[str],
) -> PurgeResult:
    """Clean every root. One that is away is named, and is cleaned when it is next seen."""
    record, causes = account.seen.file_purges[task.id], {}
    holders = roots_holding(account)
    for name in [*account.seen.roots]:
        try:
            account = cleaning.clean(repo, account, Task(task.id), [name], stored_at)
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
    with repo.database.reading() as connection:
        for running in scrubbing.jobs_yet_to_be_scrubbed(connection, record.path):
            message = f"The database has the file's name until the job {running} has ended."
            warnings = [*warnings, Fault("name_kept", message)]
    warnings = [*warnings, *_unlisted(account)]
    head = account.seen.head_in(account.verdict.source)
    number = number_of(record, head.inventory.versions) if head else None
    return PurgeResult(
        digests=[*record.digests],
        new_version=f"v{number or record.versions + 1}",
        reason=record.reason,
        copies=holders,
        other_groups=_other_groups(repo, caller, record.path, record.digests),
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
