"""Trying a store, to say which roles it can have and why not. No repository is needed."""

from contextlib import suppress
from dataclasses import dataclass

from ocfl_layout import Store
from ocfl_layout.errors import OcflError, StoreError, UnavailableError
from ocfl_layout.maintenance import MaintainedRoot, survey
from ocfl_layout.stores.internal import Check, Result, reason_for_refusal
from storage_api.auth.locations import readable
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import Role, RootSpec
from storage_api.repository.core.main_root import main_root_spec
from storage_api.repository.core.root_descriptor import (
    read_descriptor,
    read_record,
    refuse_unsuitable,
)
from storage_api.repository.core.root_handle import open_root_store
from storage_api.repository.core.root_registry import refuse_overlap
from storage_api.repository.roots.admin import refuse_class_off_s3
from storage_api.settings import Settings


@dataclass(frozen=True)
class CheckedRoot:
    """What the probe found, and for each role the reason against it, if there is one."""

    checks: list[Check]
    objections: dict[Role, str | None]


def check_root(settings: Settings, spec: RootSpec) -> CheckedRoot:
    """Try the store that `spec` names. A place that holds other files is only read."""
    refuse_class_off_s3(spec)
    if (spec.endpoint or spec.profile or spec.region) and not spec.uri.startswith("s3://"):
        message = "Only a root on S3 has an endpoint, a profile or a region."
        raise RepositoryError(Code.INVALID_REQUEST, message)
    root = MaintainedRoot(open_root_store(spec))
    top = {entry.key for entry in root.store.list(recursive=False)}
    is_declared = any(name.startswith("0=ocfl_") for name in top)
    against_writing = _objection_to_writing(settings, spec, root.store)
    checks = []
    if against_writing is None and spec.role is not Role.MOUNT:
        checks = _probe(root)
        if reason := reason_for_refusal(checks):
            against_writing = reason[0].upper() + reason[1:]
    against_mounting = None
    if not (is_declared or (top and survey(root.store).objects)):
        against_mounting = "It holds no OCFL storage root or object."
    objections = {Role.WRITABLE: against_writing, Role.REPLICA: against_writing}
    if spec.role is Role.MOUNT:
        objections = {}
    return CheckedRoot(checks, {**objections, Role.MOUNT: against_mounting})


def _probe(root: MaintainedRoot) -> list[Check]:
    try:
        return root.probe()
    except UnavailableError:
        raise
    except StoreError as error:
        way_out = "Allow writes there, or use a store that takes them."
        return [Check("Write", Result.FAILED, f"A write fails ({error.cause}).", way_out)]


def _objection_to_writing(settings: Settings, spec: RootSpec, store: Store) -> str | None:
    main, ours = main_root_spec(settings), None
    with suppress(OcflError, RepositoryError):
        ours = read_record(open_root_store(main))
    try:
        refuse_unsuitable(store)
        # With no repository yet, it is the main root of whichever one it holds.
        if ours is None:
            return None
        listed = ours.listed.roots[1:] if ours.listed else ours.format_1_roots or []
        refuse_overlap(spec, [s for s in (main, *listed) if s.uri != spec.uri], settings)
        if read_descriptor(store) not in (None, ours.descriptor):
            message = f"{readable(spec.uri)} is another repository's root."
            raise RepositoryError(Code.CONFLICT, message)
    except RepositoryError as error:
        return error.message
    return None
