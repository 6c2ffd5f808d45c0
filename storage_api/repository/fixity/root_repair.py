"""Repairing what is wrong in a root apart from the files of indexed copies."""

from dataclasses import replace

from ocfl_layout.errors import OcflError
from ocfl_layout.maintenance import Outcome, is_object_root, survey_layout
from storage_api.auth.caller import Caller
from storage_api.index.log import events, outbox
from storage_api.index.log.seals import SealRow
from storage_api.index.storage import root_problems
from storage_api.index.storage.copies import Problem
from storage_api.model import paths
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.fixity.repair import Repair
from storage_api.repository.objects.erasure import erase_purged, erase_surplus
from storage_api.repository.objects.parents import create_parents
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.verdict import Need
from storage_api.repository.objects.versioning import revive
from storage_api.repository.sealing.auditing import repair_seal, repairable_seals


class RootRepair:
    """One job's repairs. What cannot be repaired is added to `failures`."""

    def __init__(self, repo: Repository, agent: str, failures: list[Fault], task: Task) -> None:
        self._repo, self._agent, self._failures, self._task = repo, agent, failures, task
        self._strays: dict[str, list[str]] = {}

    @cached_property
    def _seals(self) -> dict[str, SealRow]:
        return repairable_seals(self._repo)

    def repair(self, problem: Problem) -> list[Repair]:
        """Erase a surplus copy, quarantine a stray, or rewrite a seal or a root's own file."""
        self._task.check()
        root, is_object = self._repo.roots.named(problem.root), is_object_root(problem.file)
        is_erasable = problem.outcome in (Outcome.PURGED, Outcome.UNEXPECTED)
        seal = self._seals.get(problem.file) if is_object else None
        if (
            root.is_mount
            or (is_object and not (is_erasable or seal))
            or problem.outcome is Outcome.UNREADABLE
        ):
            return []
        try:
            checked, kept = root.check(), None
            if seal:
                kept = repair_seal(self._repo, checked, seal)
            elif problem.outcome is Outcome.INDEX_MISMATCH:
                self._give_a_container(problem.path)
            elif is_object:
                self._erase(checked, problem)
            else:
                kept = self._replace(checked, problem)
        except (OcflError, RepositoryError) as error:
            self._task.check()
            why = RepositoryError.of(error).message
            cause = f"{problem.file} in '{root.name}' was not repaired: {why}"
            self._failures.append(Fault("not_repaired", cause, problem.path or None))
            return []
        with self._repo.database.writing() as connection:
            still = [
                p for p in root_problems.at_key(connection, problem.file) if p.root == root.name
            ]
            if is_object and any(p.outcome is problem.outcome for p in still):
                return []
            root_problems.replace(connection, [] if is_object else still, [])
            detail = f"{problem.file} in '{root.name}' was {problem.outcome}, and is repaired."
            detail += f" What was there is at {kept}." if kept else ""
            job, facts = self._task.id, Facts(root=root.name)
            events.record(
                connection, "repair", problem.path, self._agent, detail, job=job, facts=facts
            )
            outbox.post(connection, [outbox.of_repair(problem.path, root.name, 1, self._agent)])
        return [Repair(problem, kept)]

    def _give_a_container(self, path: str) -> None:
        caller = replace(Caller.operator(), name=self._agent)
        for parent in paths.ancestors(path):
            revive(self._repo, caller, parent)
        create_parents(self._repo, caller, path)

    def _erase(self, root: CheckedRoot, problem: Problem) -> None:
        account = reconcile(self._repo, problem.file)
        account = cleaning.clean(self._repo, account, self._task, [root.name])
        need, home = account.verdict.needs[root.name], account.verdict.home
        if need is Need.ERASE:
            erase_purged(self._repo, root, account.path, problem.file, self._task.id)
        elif need is Need.SURPLUS and home:
            erase_surplus(self._repo, root, account.path, home, self._task)
        reconcile(self._repo, problem.file)

    def _replace(self, root: CheckedRoot, problem: Problem) -> str | None:
        key = problem.file
        if problem.outcome is Outcome.UNEXPECTED:
            if root.name not in self._strays:
                self._strays[root.name] = survey_layout(root.store).strays
            strays = self._strays[root.name]
            # A problem gives the name escaped.
            key = next((stray for stray in strays if printable(stray) == problem.file), "")
            top = key.partition("/")[0] + "/"
            if not key:
                return None
            if any(stray.startswith(top) and "/0=ocfl_" in stray for stray in strays):
                message = f"{top} holds OCFL objects that are not in their place. Move it out."
                raise RepositoryError(Code.CONFLICT, message)
        return root.ocfl.repair_outside_objects(key, root.check_again)
