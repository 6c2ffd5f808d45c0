"""Every kind of job."""

from typing import Any

from storage_api.jobs.kinds.adoption import ADOPTION
from storage_api.jobs.kinds.base import Kind
from storage_api.jobs.kinds.batch import BATCH
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.jobs.kinds.identification import IDENTIFICATION
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.kinds.maintenance import AUDIT, MIGRATION, REPLICATION, RESTORE
from storage_api.jobs.kinds.purge import PURGE

_ALL: list[Kind[Any]] = [
    IMPORT,
    BATCH,
    EXPORT,
    AUDIT,
    REPLICATION,
    MIGRATION,
    ADOPTION,
    RESTORE,
    PURGE,
    IDENTIFICATION,
]
KINDS: dict[str, Kind[Any]] = {kind.type: kind for kind in _ALL}
