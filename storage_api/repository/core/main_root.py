"""Working out what the root that the settings name is: the main root, a copy of it, or another."""

import secrets
from contextlib import suppress

from ocfl_layout import Store
from ocfl_layout.errors import StoreError, UnavailableError
from storage_api.auth.locations import canonical, resolve
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import MAIN, Role, RootList, RootSpec, free_name, new_root_id
from storage_api.repository.core.root_descriptor import read_record
from storage_api.repository.core.root_handle import open_root_store
from storage_api.settings import Settings


def main_root_spec(settings: Settings) -> RootSpec:
    """The main root, as the settings give it."""
    uri = canonical(resolve(settings.root_location))
    return RootSpec(name=MAIN, uri=uri, role=Role.WRITABLE, storageClass=settings.storage_class)


def as_main(listed: RootList, root_id: str, uri: str, store: Store, *, insist: bool) -> RootList:
    """The list in which the root at `uri`, which says that it is `root_id`, is the main one.

    If the recorded main root is still in its place, this installation is a copy, and the other
    roots are off limits to it. With `insist`, it takes them over instead.
    """
    recorded, entry = listed.main, listed.with_id(root_id)
    if (recorded.id, recorded.uri) == (root_id, uri):
        return listed.changed(original=None, off_limits=[]) if insist else listed
    has_original = recorded.uri != uri and is_elsewhere(listed, recorded, store)
    has_moved = entry is not None and entry.id != recorded.id and entry.uri != uri
    if entry and has_moved and is_elsewhere(listed, recorded, store, at=entry):
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"{uri} holds the root '{entry.name}', and {entry.uri} holds the main root. Mount each "
            "disk in its own place.",
        )
    former = [spec for spec in listed.former if spec.id != root_id]
    copied_from = None
    if entry and has_moved and is_elsewhere(listed, entry, store):
        # A copy of a replica has been made the main root, and the replica is still in use.
        copied_from, root_id = root_id, new_root_id()
    elif entry and has_moved:
        # Its disk may only have been mounted in the wrong place, and go back to its own.
        former.append(entry)
    elif root_id in listed.removed:
        root_id = new_root_id()
    main = RootSpec(name=MAIN, uri=uri, role=Role.WRITABLE, id=root_id)
    others = [spec for spec in listed.roots[1:] if spec.id != root_id]
    is_promoted = entry in listed.roots[1:] and not (has_moved or has_original)
    if is_promoted and entry and entry.role is Role.WRITABLE and recorded.uri:
        # Unlike a replica, this root never had the objects of the one that it replaces.
        former = [spec for spec in former if spec.id != recorded.id]
        others.append(recorded.model_copy(update={"name": free_name("former-main", others)}))
    elif recorded.id != root_id and all(spec.id != recorded.id for spec in former):
        former.append(recorded)
    original, off_limits = listed.original, listed.off_limits
    if insist:
        original, off_limits = None, []
    elif has_original:
        original = recorded.uri
        off_limits = sorted({s.uri for s in (*others, *former) if s.role.is_ours} - {uri})
    return listed.changed(
        roots=[main, *others],
        former=former,
        copied_from=copied_from,
        original=original if off_limits else None,
        off_limits=off_limits,
    )


def is_same_place(one: Store, other: Store) -> bool:
    """Whether two addresses lead to one folder. Only a write can tell, for two network mounts."""
    key = f"extensions/storage-api/scratch/probe-{secrets.token_hex(8)}"
    try:
        one.write(key, [], size=0)
        return other.stat(key) is not None
    except StoreError:
        return False
    finally:
        with suppress(StoreError):
            one.delete([key])


def is_elsewhere(listed: RootList, spec: RootSpec, here: Store, at: RootSpec | None = None) -> bool:
    """Whether a root is at its address, or may be, or else `at` another's, and that is not here."""
    if not (at or spec).uri:
        return False
    try:
        store = open_root_store(at or spec)
        record = read_record(store)
    except UnavailableError:
        return at is None
    except (StoreError, RepositoryError):
        return False
    if record is None or record.descriptor.created != listed.repository:
        return False
    is_that_root = record.root_id == spec.id or (record.root_id is None and at is None)
    return is_that_root and not is_same_place(here, store)
