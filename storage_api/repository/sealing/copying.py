"""Giving the main root and each replica the seals that they lack."""

import logging
from collections.abc import Callable, Sequence

from ocfl_layout.errors import OcflError, StoreError
from storage_api.index.database import now
from storage_api.index.log import seals
from storage_api.index.log.seals import SealRow
from storage_api.model.errors import printable
from storage_api.model.roots import MAIN
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot, Root
from storage_api.repository.sealing.stored import SealObject

_log = logging.getLogger(__name__)


def keeps_seals(root: Root) -> bool:
    """Whether a root is given every seal."""
    return root.name == MAIN or root.is_replica


def copy_seals(repo: Repository, check: Callable[[], None] = lambda: None) -> None:
    """A root that fails is left for the next time, and `status` reports it."""
    for root in filter(keeps_seals, repo.roots.ours()):
        with repo.database.reading() as connection:
            lacking = seals.lacking_in(connection, root.spec.id)
            earlier = seals.failure_in(connection, root.spec.id)
        if not (lacking or earlier) or repo.roots.why_main_is_borrowed():
            continue
        try:
            checked = root.check()
        except StoreError as error:
            _log.info("The root '%s' will be given its seals when it is back: %s", root.name, error)
            continue
        failure = None
        try:
            _copy_to(repo, checked, lacking, check)
        except OcflError as error:
            failure = printable(str(error))
            _log.warning("Sealed events were not stored in '%s': %s", root.name, failure)
        if failure != earlier:
            with repo.database.writing() as connection:
                seals.record_failure(connection, root.spec.id, failure)


def object_of(repo: Repository, row: SealRow) -> SealObject | None:
    """A seal from the database. If it is damaged there, the next audit looks in the roots."""
    with repo.database.reading() as connection:
        data = seals.data_of(connection, row.digest)
    if data is None:
        with repo.database.writing() as connection:
            seals.forget_data(connection, row.digest)
        return None
    return SealObject(repo, data, row.sealed)


def _copy_to(
    repo: Repository, root: CheckedRoot, lacking: Sequence[SealRow], check: Callable[[], None]
) -> None:
    """They go oldest first, so that an interruption leaves no gap in the root's chain."""
    for row in lacking:
        check()
        if seal := object_of(repo, row):
            is_new = seal.store(root)
            with repo.database.writing() as connection:
                checked = now(connection) if is_new else 0
                seals.record_copies(connection, root.root.spec.id, [row.digest], checked)
