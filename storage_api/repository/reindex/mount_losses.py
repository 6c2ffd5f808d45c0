"""The versions that a mounted root once had. Each is an open problem until it is back."""

from collections import defaultdict
from collections.abc import Iterable

from ocfl_layout.maintenance import Outcome
from storage_api.index import queries
from storage_api.index.database import Database
from storage_api.index.queries import Indexed
from storage_api.index.rows import Update
from storage_api.index.storage import root_problems
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model.errors import Code, Fault, printable
from storage_api.model.version_state import times_of


class MountLosses:
    """An object has one problem, whose `made` names the head of every history that it has lost."""

    def __init__(self, database: Database, root: str, opened: Iterable[RootProblem]) -> None:
        self._database, self._root = database, root
        self._by_key = {problem.key: problem for problem in opened if problem.made}
        self._keys_by_path: dict[str, set[str]] = defaultdict(set)
        for problem in self._by_key.values():
            self._keys_by_path[problem.path].add(problem.key)

    def record(self, known: Indexed, cause: str) -> None:
        """Call before the index forgets the versions."""
        key = printable(known.object_root)
        with self._database.reading() as connection:
            found = queries.objects_among(connection, [known.path])
        earlier = self._by_key.get(key)
        lost = _heads_lost(earlier)
        if not found or found[0].head.made in lost:
            return
        if earlier:
            cause = "it has lost versions more than once, and some are still missing."
        detail = (
            f"{cause} Restore it at its source and run `storage-api reindex`, or accept the loss "
            f"with `storage-api resolve PATH --keep {self._root}`"
        )
        made = " ".join([*lost, found[0].head.made])
        self._replace(key, RootProblem(self._root, key, Outcome.MISSING, known.path, detail, made))

    def close_restored(self, update: Update) -> None:
        """A history that was lost may be back, in its own folder or under its own path."""
        keys = {printable(update.object_root), *self._keys_by_path.get(update.path, ())}
        for loss in [self._by_key[key] for key in keys if key in self._by_key]:
            present = set(times_of(update.head.inventory.versions))
            missing = " ".join(made for made in _heads_lost(loss) if made not in present)
            if missing != loss.made:
                self._replace(loss.key, loss._replace(made=missing) if missing else None)

    def faults(self) -> list[Fault]:
        """One for each loss that is open."""
        return [Fault.at(p.path, Code.DAMAGED, p.detail + ".") for p in self._by_key.values()]

    def _replace(self, key: str, new: RootProblem | None) -> None:
        old = self._by_key.get(key)
        with self._database.writing() as connection:
            root_problems.replace(connection, [old] if old else [], [new] if new else [])
        if old:
            del self._by_key[key]
            self._keys_by_path[old.path].discard(key)
        if new:
            self._by_key[key] = new
            self._keys_by_path[new.path].add(key)


def _heads_lost(loss: RootProblem | None) -> list[str]:
    return loss.made.split() if loss and loss.made else []
