"""Trying a store, to say which roles it can have and why not. No repository is needed."""

from contextlib import suppress
from dataclasses import dataclass

from ocfl_layout.errors import OcflError, StoreError, UnavailableError
from ocfl_layout.maintenance import survey
from ocfl_layout.stores.internal import Check, Result, reason_for_refusal
from storage_api.auth.locations import readable
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import Role, RootSpec
from storage_api.repository.core.root_descriptor import read_descriptor, refuse_unsuitable
from storage_api.repository.core.root_registry import (
    Root,
    listed_in,
    main_root_spec,
    refuse_overlap,
)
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
    root = Root(spec)
    top = {entry.key for entry in root.store.list(recursive=False)}
    is_declared = any(name.startswith("0=ocfl_") for name in top)
    against_writing = _objection_to_writing(settings, root)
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


def _probe(root: Root) -> list[Check]:
    try:
        return root.ocfl.probe()
    except UnavailableError:
        raise
    except StoreError as error:
        way_out = "Allow writes there, or use a store that takes them."
        return [Check("Write", Result.FAILED, f"A write fails ({error.cause}).", way_out)]


def _objection_to_writing(settings: Settings, root: Root) -> str | None:
    main, ours = Root(main_root_spec(settings)), None
    with suppress(OcflError, RepositoryError):
        ours = read_descriptor(main.ocfl)
    try:
        refuse_unsuitable(root.ocfl)
        if ours:
            refuse_overlap(
                root, [r for r in (main, *listed_in(main)) if r.spec.uri != root.spec.uri], settings
            )
        # With no repository yet, it is the main root of whichever one it holds.
        if ours and read_descriptor(root.ocfl) not in (None, ours):
            raise RepositoryError(
                Code.CONFLICT, f"{readable(root.spec.uri)} is another repository's root."
            )
    except RepositoryError as error:
        return error.message
    return None
