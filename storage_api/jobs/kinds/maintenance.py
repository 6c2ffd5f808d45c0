"""Audits, replication, migration and restore as kinds of job."""

from collections.abc import Mapping

from storage_api.auth.caller import Caller
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model.maintenance_jobs import (
    FixityJob,
    MigrationJob,
    ReplicationJob,
    RestoreJob,
)
from storage_api.model.paths import Links
from storage_api.model.seal import ONLY_PROBLEMS, Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.editing.delete import (
    RESTORED,
    Restored,
    admit_restore,
    check_restore,
    restore,
)
from storage_api.repository.fixity.job import (
    AUDIT_RESULT,
    AuditResult,
    admit_audit,
    audit,
)
from storage_api.repository.fixity.report import describe_problem
from storage_api.repository.objects.reconciliation import fault_of
from storage_api.repository.roots import migration, replication
from storage_api.repository.roots.replication import REPLICATION_RESULT, ReplicationResult


def _run_audit(repo: Repository, caller: Caller, job: FixityJob, task: Task) -> Ending:
    outcome = audit(repo, caller, job, task)
    damage = [fault_of(p) for p in outcome.problems if p.is_damage]
    archived = [fault_of(p) for p in outcome.problems if not p.is_damage]
    summary = f"Copies checked: {outcome.copies:,}. Repairs: {len(outcome.repairs):,}."
    summary += f" Open problems: {len(damage):,}."
    if job.problems_only:
        summary += f" {ONLY_PROBLEMS}"
    facts = Facts(
        copies=outcome.copies,
        problems=len(damage),
        repairs=len(outcome.repairs) or None,
        problems_only=job.problems_only or None,
    )
    errors = [*damage, *outcome.failures]
    return Ending(AUDIT_RESULT.dump_json(outcome), errors, archived, summary, facts=facts)


def _show_audit(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    outcome = AUDIT_RESULT.validate_json(stored) if stored else AuditResult(0, [])
    return {
        "copiesChecked": outcome.copies,
        "problems": [describe_problem(links, p) for p in outcome.problems if p.is_damage],
        "repaired": [
            {**describe_problem(links, p), "quarantined": kept} for p, kept in outcome.repairs
        ],
    }


def _replication_ending(outcome: ReplicationResult) -> Ending:
    summary = f"Objects: {outcome.objects:,}. Versions copied: {outcome.versions:,}."
    return Ending(
        REPLICATION_RESULT.dump_json(outcome), outcome.failures, outcome.warnings, summary
    )


def _show_replication(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    outcome = REPLICATION_RESULT.validate_json(stored) if stored else ReplicationResult()
    return {"objectsCopied": outcome.objects, "versionsCopied": outcome.versions}


def _run_restore(repo: Repository, caller: Caller, job: RestoreJob, task: Task) -> Ending:
    outcome = restore(repo, caller, job, task)
    summary = (
        f"Restored {outcome.source_version}, as {outcome.new_version}."
        if outcome.new_version
        else None
    )
    return Ending(RESTORED.dump_json(outcome), summary=summary, facts=Facts(outcome.new_version))


def _show_restore(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    outcome = RESTORED.validate_json(stored) if stored else Restored(None, None)
    return {"sourceVersion": outcome.source_version, "newVersion": outcome.new_version}


def _check_subtree(repo: Repository, job: object, path: str) -> str:
    return find_subtree(repo, path)


AUDIT = Kind(
    FixityJob,
    "FixityCheck",
    "audit",
    admit_audit,
    _check_subtree,
    lambda job: {"repair": job.repair},
    _run_audit,
    _show_audit,
    on_subtree=True,
    is_sealed_at_once=True,
)
REPLICATION = Kind(
    ReplicationJob,
    "Replication",
    "replication",
    replication.admit_replication,
    _check_subtree,
    lambda job: {},
    lambda repo, caller, job, task: _replication_ending(
        replication.replicate(repo, caller, job, task)
    ),
    _show_replication,
    on_subtree=True,
)
MIGRATION = Kind(
    MigrationJob,
    "Migration",
    "migration",
    migration.admit_migration,
    _check_subtree,
    lambda job: {"root": job.to},
    lambda repo, caller, job, task: _replication_ending(migration.migrate(repo, caller, job, task)),
    _show_replication,
    on_subtree=True,
)
RESTORE = Kind(
    RestoreJob,
    "Restore",
    "restore",
    admit_restore,
    check_restore,
    lambda job: {},
    _run_restore,
    _show_restore,
    writes=lambda job: True,
)
