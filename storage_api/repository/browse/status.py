"""A group's `state`, `fixity` and `copies`, from its jobs and its audits."""

from collections.abc import Mapping, Sequence

import sqlalchemy as sa

from ocfl_layout.inventory import version_number
from storage_api.index.queries import ObjectRow
from storage_api.index.reading.group_states import states_of
from storage_api.index.reading.resource_lookup import ResourceLookup
from storage_api.index.storage import copies
from storage_api.index.storage.copies import Copy, Problem
from storage_api.model import paths
from storage_api.model.documents import CopyDocument, Fixity, State
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository

_UNCHECKED: Fixity = {"outcome": "unchecked", "checked": None}


class Observed:
    """What is known of one object's copies. Its `fixity` is that of the copy in its own root.

    A caller that will ask about one file names its content path, and no other's problem is read.
    """

    def __init__(
        self,
        connection: sa.Connection,
        row: ObjectRow,
        held: list[Copy] | None = None,
        only_file: str | None = None,
    ) -> None:
        self._row = row
        self.copies = copies.copies_of(connection, row.path) if held is None else held
        self._own = next((copy for copy in self.copies if copy.root == row.root), None)
        self._problems: Mapping[str, Problem] = {}
        if self._own and self._own.outcome:
            files = None if only_file is None else [only_file]
            found = copies.problems_of(connection, row.path, row.root, files)
            self._problems = {problem.file: problem for problem in found}
        self._intact = _UNCHECKED
        if self._own and self._own.checked:
            self._intact = {"outcome": "ok", "checked": time_of(self._own.checked)}

    def of_object(self) -> Fixity:
        """The worst outcome recorded for the object's own copy."""
        return _of_copy(self._own) if self._own else _UNCHECKED

    def of_file(self, content_path: str) -> Fixity:
        """What is known of one content file. One stored since the last audit is unchecked."""
        if problem := self._problems.get(content_path):
            return {"outcome": problem.outcome, "checked": time_of(problem.found)}
        if self._intact is _UNCHECKED or not self._own:
            return _UNCHECKED
        stored_in = version_number(content_path.partition("/")[0]) or self._row.head
        return self._intact if stored_in <= self._own.checked_version else _UNCHECKED

    def describe_copies(self, repo: Repository, names: Sequence[str]) -> list[CopyDocument]:
        """Where the copies are, the object's own first. `names` are those of its versions."""
        object_root = paths.encode(self._row.object_root)
        return [
            {
                "root": copy.root,
                "role": "primary" if copy is self._own else "replica",
                "origin": f"{repo.roots.named(copy.root).spec.uri}/{object_root}",
                "ocflVersion": names[min(copy.version, len(names)) - 1] if copy.version else None,
                "current": copy.version >= self._row.head,
                "message": copy.error,
                "fixity": _of_copy(copy),
            }
            for copy in sorted(self.copies, key=lambda copy: copy is not self._own)
        ]


def state_of(seen: ResourceLookup) -> State:
    """The state of a group that is not deleted. Damage to any copy takes priority."""
    if any(copy.is_damaged for copy in seen.copies):
        return "damaged"
    return "updating" if seen.busy else "available"


def is_initializing(connection: sa.Connection, path: str) -> bool:
    """Whether a job is waiting to make, or is making, a group that does not exist yet."""
    return states_of(connection, [path])[path] == "updating"


def _of_copy(copy: Copy) -> Fixity:
    # An audit of a replica that is still empty has read nothing.
    if copy.checked is None or not (copy.checked_version or copy.outcome):
        return {"outcome": copy.outcome, "checked": None} if copy.outcome else _UNCHECKED
    return {"outcome": copy.outcome or "ok", "checked": time_of(copy.checked)}
