"""The version that an import is making, and the limits that hold while its files arrive."""

from contextlib import ExitStack

from ocfl_layout import NewVersion
from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.index import queries
from storage_api.model.caching import cached_property
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.objects import versioning
from storage_api.repository.objects.loading import LoadedObject
from storage_api.repository.objects.write_rules import Limits


class Staging(ExitStack):
    """Use it in a `with` block. The version, given or not, is begun when it is first needed."""

    def __init__(
        self,
        repo: Repository,
        loaded: LoadedObject,
        task: Task,
        *,
        dry_run: bool = False,
        limits: Limits | None = None,
        version: NewVersion | None = None,
    ) -> None:
        super().__init__()
        self._repo, self._task, self._dry_run, self._given = repo, task, dry_run, version
        self.loaded, self.limits = loaded, limits or Limits.on(repo, loaded.path)
        self.algorithm = loaded.head.inventory.digest_algorithm if loaded.head else "sha256"
        """The one by which the object knows its files. An adopted object keeps its own."""
        self._large_sizes: set[int] = set()

    @cached_property
    def version(self) -> NewVersion | None:
        """`None` in a dry run."""
        if self._dry_run:
            return None
        if self._given:
            return self.enter_context(self._given)
        self.loaded = versioning.choose_root(self._repo, self.loaded)
        return self.enter_context(versioning.begin(self._repo, self.loaded, self._task.id))

    def refuse_large(self, sizes: list[tuple[str, int]]) -> None:
        """A file of the size that it had may be unchanged. If it is not, the commit refuses it."""
        had = self.loaded.state.binaries if self.loaded.state else {}
        self.limits.refuse_large((p, n) for p, n in sizes if p not in had or had[p].size != n)

    def refuse_over_quota(self, coming: int = 0) -> None:
        """Refuse what has been staged, or a large file that is `coming`, if it does not fit.

        Bytes that the object has already cost nothing, but only a file of a known size can be such.
        """
        if not (self.limits.quotas and self.version):
            return
        self.limits.refuse_over_quota(self.version.size)
        if coming > CHUNK_SIZE and coming not in self._large_sizes:
            self._large_sizes.add(coming)
            try:
                self.limits.refuse_over_quota(self.version.size + coming)
            except RepositoryError:
                if not self._has_had_a_file_of(coming):
                    raise

    def _has_had_a_file_of(self, size: int) -> bool:
        state = self.loaded.state
        if state and any(tag_file.size == size for tag_file in state.attachments.values()):
            return True
        with self._repo.database.reading() as connection:
            return queries.has_had_a_file_of(connection, self.loaded.path, size)
