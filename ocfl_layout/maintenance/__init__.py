"""Looking after objects that exist: audit, repair, erasure and discovery.

None of this is public. `storage_api` imports it from here, and not from the modules.
"""

from ocfl_layout.commit.batch import Batch
from ocfl_layout.commit.new_version import CopiedVersion, time_after
from ocfl_layout.maintenance.audit import Audit, Finding, Outcome, as_of
from ocfl_layout.maintenance.discovery import (
    OF_THE_DISK,
    Survey,
    is_object_root,
    read_mutable_head,
    survey,
    survey_layout,
)
from ocfl_layout.maintenance.erasure import Fence, Permit
from ocfl_layout.maintenance.history import History, read_history
from ocfl_layout.maintenance.repair import Repairer
from ocfl_layout.maintenance.root import MaintainedRoot
from ocfl_layout.object import NOTE

__all__ = [
    "NOTE",
    "OF_THE_DISK",
    "Audit",
    "Batch",
    "CopiedVersion",
    "Fence",
    "Finding",
    "History",
    "MaintainedRoot",
    "Outcome",
    "Permit",
    "Repairer",
    "Survey",
    "as_of",
    "is_object_root",
    "read_history",
    "read_mutable_head",
    "survey",
    "survey_layout",
    "time_after",
]
