"""The repository's storage roots.

Each root that we write holds the whole list, so any one of them is enough to recover from. The
database holds a copy too, from which every process learns of a change within a second.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from ocfl_layout import Store
from ocfl_layout.errors import ChangedError, StoreError
from ocfl_layout.maintenance import OF_THE_DISK, MaintainedRoot
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores import read_blob
from ocfl_layout.stores.internal import server_of
from storage_api.auth.locations import lies_within, readable
from storage_api.index.database import Database
from storage_api.index.log import seals
from storage_api.index.storage import roots as indexed_roots
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import MAIN, Role, RootList, RootSpec, free_name, upgraded_list
from storage_api.repository.core.deposit_area import deposit_area, overlaps
from storage_api.repository.core.main_root import as_main, is_same_place, main_root_spec
from storage_api.repository.core.reserve import make_room
from storage_api.repository.core.root_descriptor import (
    RECORD,
    RootRecord,
    encode_record,
    has_lost_its_record,
    read_record,
    unreadable_list,
    write_record,
)
from storage_api.repository.core.root_handle import (
    CheckedRoot,
    Root,
    UnreachableError,
    WrongRootError,
    open_root_store,
)
from storage_api.settings import Settings

_log = logging.getLogger(__name__)

_FRESH_SECONDS = 1


def refuse_overlap(spec: RootSpec, others: list[RootSpec], settings: Settings) -> None:
    """Refuse a root that holds, or lies in, another root or the deposit area."""
    uri = spec.uri
    for other in others:
        nested = lies_within(uri, other.uri) or lies_within(other.uri, uri)
        if nested and server_of(open_root_store(spec)) == server_of(open_root_store(other)):
            raise RepositoryError(Code.CONFLICT, f"{uri} overlaps the root '{other.name}'.")
    if (area := deposit_area(settings)) and overlaps(settings, area, spec):
        raise RepositoryError(Code.CONFLICT, f"{uri} overlaps the place for deposits, {area}.")


class Roots:
    """All the roots, the main one first."""

    def __init__(
        self, database: Database, settings: Settings, record: RootRecord, main: MaintainedRoot
    ) -> None:
        self._database, self._settings, self._descriptor = database, settings, record.descriptor
        self._main_ocfl, self._main_spec = main, main_root_spec(settings)
        self._read = float("-inf")
        self._known: list[Root] = []
        self._in_use: RootList | None = None
        self._records: dict[str, bytes] = {}
        """What each root's record is, by its id, if it is up to date."""
        self._listed = self._gather(record, others=False)

    @property
    def main(self) -> Root:
        return (self._known or self.all())[0]

    @property
    def listed(self) -> RootList:
        """The list as it is now."""
        self.all(fresh=True)
        return self._listed

    @property
    def has_adopted(self) -> bool:
        """Whether an adoption had begun, when a root was last checked."""
        return self._listed.has_adopted

    def all(self, *, fresh: bool = False) -> list[Root]:
        """Every root. Whoever is about to write asks for a `fresh` list."""
        if fresh or time.monotonic() - self._read > _FRESH_SECONDS:
            with self._database.reading() as connection:
                listed = indexed_roots.read_list(connection)
            if listed and listed.main.id == self._listed.main.id and self._is_newer(listed):
                self._listed = listed
            if self._listed is not self._in_use:
                self._use(self._listed)
            self._read = time.monotonic()
        return self._known

    def ours(self) -> list[Root]:
        """The roots that we write, as they are now."""
        return [root for root in self.all(fresh=True) if root.is_ours]

    def having(self, role: Role) -> list[Root]:
        """The roots with a role, as they are now."""
        return [root for root in self.all(fresh=True) if root.spec.role == role]

    def default(self) -> Root:
        """The root for new objects."""
        return next((root for root in self.having(Role.WRITABLE) if root.spec.default), self.main)

    def named(self, name: str) -> Root:
        """The root with this name."""
        if name == MAIN:
            return self.main
        for fresh in (False, True):
            for root in self.all(fresh=fresh):
                if root.name == name:
                    return root
        raise RepositoryError(Code.NOT_FOUND, f"There is no storage root called '{name}'.")

    def check_ours(self) -> dict[str, CheckedRoot | StoreError]:
        """Check each root that we write. One that fails has its error in place of a handle."""
        found: dict[str, CheckedRoot | StoreError] = {}
        for root in self.ours():
            try:
                found[root.name] = root.check()
            except StoreError as error:
                found[root.name] = error
        return found

    def reachable(self) -> list[CheckedRoot]:
        """The roots that we write and that are there."""
        return [root for root in self.check_ours().values() if isinstance(root, CheckedRoot)]

    def mount_over(self, path: str) -> Root | None:
        """The read-only root that is mounted at or above a path."""
        mounts = self.having(Role.MOUNT)
        return next(
            (r for r in mounts if r.spec.mount and paths.is_within(path, r.spec.mount)), None
        )

    def refuse_mounted(self, path: str) -> None:
        """Refuse to change what lies at or under a mount."""
        if root := self.mount_over(path):
            raise RepositoryError(
                Code.READ_ONLY,
                f"'{path}' is in the root '{root.name}', which is mounted read-only. To change "
                "it, import a copy to another path.",
            )

    def refuse_clash(self, spec: RootSpec) -> None:
        """Refuse a new root whose name is taken, or which overlaps another."""
        others = [root.spec for root in self.all(fresh=True)]
        if any(other.name == spec.name for other in others):
            raise RepositoryError(Code.CONFLICT, f"There is already a root called '{spec.name}'.")
        refuse_overlap(spec, others, self._settings)

    def open(self, record: RootRecord) -> None:
        """Upgrade or refresh the list, unless the main root and the database agree on it."""
        with self._database.reading() as connection:
            is_saved = indexed_roots.read_list(connection) == self._listed
        expected = encode_record(self._descriptor, self._listed.main.id, self._listed)
        if not (is_saved and all(b and b.data == expected for b in record.stored.values())):
            self.refresh()

    def refresh(self) -> None:
        """Read the list from every root, and give each of them, and the database, the newest."""
        self._update(lambda listed: listed, required=False)

    def change(self, edit: Callable[[RootList], RootList]) -> None:
        """Change the list in the main root, then in the database and the other roots."""
        self._update(edit, required=True)

    def why_main_is_borrowed(self) -> str | None:
        """The refusal for a copy whose main root is one of the original's own roots, if it is."""
        listed = self.listed
        is_borrowed = listed.original and _is_borrowed(listed, self._read_main())
        return self._why_off_limits(listed) if is_borrowed else None

    def take_over(self) -> None:
        """Make this installation the real one, though it is a copy of one that still exists."""
        self._update(lambda listed: listed, required=True, insist=True)

    def _update(
        self, edit: Callable[[RootList], RootList], *, required: bool, insist: bool = False
    ) -> None:
        retries = Retries(AFTER_A_RACE)
        while True:
            record = self._read_main()
            listed = edit(self._gather(record, others=True, insist=insist))
            if _is_borrowed(listed, record):
                if required:
                    raise RepositoryError(Code.CONFLICT, self._why_off_limits(listed))
                break
            self._doubt_an_old_disk(listed.main, record, listed)
            try:
                make_room(self._main_ocfl.store)
                write_record(self._main_ocfl, self._descriptor, listed.main.id, listed, record)
                break
            except ChangedError as error:
                retries.pause_or_raise(error.uri, error.cause)
            except StoreError as error:
                if required or listed.main.id != self._id_of(record, listed):
                    raise
                _log.warning("The main root's record was not brought up to date: %s", error)
                break
        indexed_roots.save_list(
            self._database, listed, self._format_1_list(record), self._descriptor.id_prefix
        )
        self._listed = listed
        self._use(listed)
        for root in self._known[1:]:
            if root.is_ours:
                with suppress(StoreError):
                    root.check(both_files=True)

    def _read_main(self) -> RootRecord:
        return self._read_record(self._main_spec, self._main_ocfl.store)

    def _gather(self, record: RootRecord, *, others: bool, insist: bool = False) -> RootList:
        """The newest list, with the root that the settings name as its main root."""
        with self._database.reading() as connection:
            saved = indexed_roots.read_list(connection)
        if saved and (saved.repository != self._descriptor.created or saved.original):
            saved = None
        if saved and saved.main.uri == self._main_spec.uri and (why := _of_a_copy(record, saved)):
            raise RepositoryError(Code.MISCONFIGURED, f"{readable(saved.main.uri)}: {why}")
        listed = record.listed or saved or self._format_1_list(record)
        if listed is None:
            raise unreadable_list(self._main_ocfl.store)
        if saved and not listed.original:
            listed = saved.merged(listed)
        uri, store = self._main_spec.uri, self._main_ocfl.store
        root_id = self._id_of(record, listed)
        if others:
            listed = self._with_lists_of_others(listed, insist=insist)
        listed = as_main(listed, root_id, uri, store, insist=insist)
        return self._with_former_roots(listed) if others else listed

    def _id_of(self, record: RootRecord, listed: RootList) -> str:
        """The id of the root that the settings name. A root of format 1 is known by its address."""
        here = (spec.id for spec in listed.roots if spec.uri == self._main_spec.uri)
        return record.root_id or next(here, listed.main.id)

    def _format_1_list(self, record: RootRecord) -> RootList | None:
        with self._database.reading() as connection:
            saved = indexed_roots.read_format_1_list(connection, self._descriptor.created)
        if record.format_1_roots is None and saved is None:
            return None
        # Either may come from a backup, and it is safer to keep a root than to forget one.
        specs = {spec.name: spec for spec in (*(saved or ()), *(record.format_1_roots or ()))}
        return upgraded_list(self._descriptor.created, self._main_spec.uri, [*specs.values()])

    def _with_lists_of_others(self, listed: RootList, *, insist: bool) -> RootList:
        tried = {self._main_spec.uri, *(() if insist else listed.off_limits)}
        while spec := next((s for s in listed.roots if s.uri and s.uri not in tried), None):
            tried.add(spec.uri)
            theirs = self._list_in(spec) if spec.role.is_ours else None
            # A copy's list says nothing about the original's roots, nor the reverse.
            if theirs and (insist or theirs.original == listed.original):
                listed = listed.merged(theirs)
        return listed

    def _with_former_roots(self, listed: RootList) -> RootList:
        """A main root that was replaced may have versions that no other has, so it is used."""
        for spec in listed.former:
            is_in_use = any(spec.id == s.id or spec.uri == s.uri for s in listed.roots)
            if is_in_use or not spec.uri or spec.uri in listed.off_limits:
                continue
            if self._list_in(spec) or _is_there_unmarked(spec):
                back = {"name": free_name(spec.name, listed.roots), "default": False}
                if spec.name == MAIN:
                    back = {"name": free_name("former-main", listed.roots), "role": Role.REPLICA}
                roots = [*listed.roots, spec.model_copy(update=back)]
                former = [other for other in listed.former if other.id != spec.id]
                listed = listed.changed(roots=roots, former=former)
        return listed

    def _list_in(self, spec: RootSpec) -> RootList | None:
        known = next((root for root in self._known if root.spec == spec), None)
        with suppress(StoreError):
            record = self._read_record(spec, known.store if known else open_root_store(spec))
            if record.root_id == spec.id:
                return record.listed
        return None

    def _is_newer(self, listed: RootList) -> bool:
        return listed.generation > self._listed.generation and listed.original == (
            self._listed.original
        )

    def _use(self, listed: RootList) -> None:
        opened = {root.spec: root for root in self._known}
        main = self._main_spec.model_copy(update={"id": listed.main.id})
        self._known = [
            opened.get(main) or Root(main, self._identify, self._main_ocfl),
            *(opened.get(spec) or Root(spec, self._identify) for spec in listed.roots[1:]),
        ]
        self._in_use, self._read = listed, time.monotonic()

    def _identify(self, spec: RootSpec, ocfl: MaintainedRoot, both_files: bool) -> None:
        """Raise unless the store holds this root, and bring its record up to date."""
        store, listed = ocfl.store, self._listed
        if spec.role is Role.MOUNT:
            _require_mounted(store)
            return
        if spec.uri in listed.off_limits:
            raise WrongRootError(spec.uri, self._why_off_limits(listed))
        blob = None if both_files else read_blob(store, RECORD)
        if blob and blob.data == self._expected_record(spec, listed):
            return
        record = self._read_record(spec, store)
        if record.root_id is None and spec.name != MAIN and is_same_place(store, self.main.store):
            raise WrongRootError(spec.uri, _is_another_root(spec, listed.main))
        if record.root_id not in (None, spec.id):
            raise WrongRootError(spec.uri, _is_another_root(spec, listed.with_id(record.root_id)))
        if why := _of_a_copy(record, listed):
            raise WrongRootError(spec.uri, why)
        if spec.name == MAIN and _is_borrowed(listed, record):
            return
        if record.listed and listed.merged(record.listed) != listed and not both_files:
            self._catch_up_with(spec, record.listed)
            return
        self._doubt_an_old_disk(spec, record, listed)
        if record.listed is None or record.listed.generation <= listed.generation:
            try:
                write_record(ocfl, self._descriptor, spec.id, listed, record)
            except StoreError as error:
                _log.info("The record of '%s' was not brought up to date: %s", spec.name, error)

    def _doubt_an_old_disk(self, spec: RootSpec, record: RootRecord, listed: RootList) -> None:
        """A root that was refilled while its disk was only unmounted is not as the index has it."""
        refills = record.listed.refills.get(spec.id, 0) if record.listed else 0
        if refills < listed.refills.get(spec.id, 0):
            with self._database.writing() as connection:
                indexed_roots.mark_unindexed(connection, add=[spec.name])
                seals.forget_copies(connection, spec.id)

    def _catch_up_with(self, spec: RootSpec, theirs: RootList) -> None:
        """A root has a newer list than this process, in which the root may be ours no longer."""
        listed = self.listed
        if listed.merged(theirs) != listed:
            self.refresh()
            listed = self._listed
        now = listed.with_id(spec.id)
        if spec.uri in listed.off_limits:
            raise WrongRootError(spec.uri, self._why_off_limits(listed))
        if now is None or (spec.name != MAIN and now.uri != spec.uri):
            raise UnreachableError(spec.uri, f"the root '{spec.name}' has been moved or removed")

    def _expected_record(self, spec: RootSpec, listed: RootList) -> bytes:
        key = f"{spec.id} {listed.generation} {listed.main.id}"
        if key not in self._records:
            self._records[key] = encode_record(self._descriptor, spec.id, listed)
        return self._records[key]

    def _read_record(self, spec: RootSpec, store: Store) -> RootRecord:
        try:
            record = read_record(store)
        except RepositoryError as error:
            raise UnreachableError(spec.uri, error.message) from error
        if record is None:
            raise UnreachableError(
                spec.uri,
                f"the root '{spec.name}' is not there. Is its disk mounted? If it has moved, run "
                f"`storage-api root set {spec.name} URI`. If its disk was replaced, run "
                f"`storage-api root refill {spec.name}`.",
            )
        if record.descriptor != self._descriptor:
            cause = f"this is another repository's root, not '{spec.name}'. Mount the right disk."
            raise WrongRootError(spec.uri, cause)
        return record

    def _why_off_limits(self, listed: RootList) -> str:
        return (
            f"this installation is a copy of the one at {readable(listed.original or '')}, and "
            "must not touch that one's roots. To make it the real one, run "
            f"`storage-api root set main {readable(self._main_spec.uri)}`."
        )


def _is_borrowed(listed: RootList, record: RootRecord) -> bool:
    """Whether the main root is one of the original's own roots, whose record must stay as it is."""
    theirs = record.listed and record.listed.with_id(listed.main.id)
    is_the_originals = record.listed and not record.listed.original
    return bool(listed.original and is_the_originals and theirs and theirs.uri == listed.main.uri)


def _of_a_copy(record: RootRecord, listed: RootList) -> str | None:
    """The refusal for a rehearsal's disk. It has our ids, but its purges must not count here."""
    theirs = record.listed
    if not (theirs and theirs.original) or listed.original or theirs.main.uri == listed.main.uri:
        return None
    return (
        f"this disk belongs to a copy of the installation, at {readable(theirs.main.uri)}. Mount "
        "the right disk."
    )


def _is_there_unmarked(spec: RootSpec) -> bool:
    """Whether the address holds a root with no record. Listing it gets it reported."""
    with suppress(StoreError, RepositoryError):
        store = open_root_store(spec)
        if has_lost_its_record(store):
            return True
        return read_record(store) is None and MaintainedRoot(store).exists()
    return False


def _is_another_root(spec: RootSpec, found: RootSpec | None) -> str:
    if found:
        return (
            f"this is the root '{found.name}', not '{spec.name}'. Mount the right disk. If it is a "
            f"copy that is meant to be '{spec.name}', remove that root and add it again. If "
            "only its storage-api*.json were overwritten, delete both, and run "
            f"`storage-api root refill {spec.name}`."
        )
    return (
        f"this is a root that was removed, not '{spec.name}'. To use it as '{spec.name}', run "
        f"`storage-api root set {spec.name} {readable(spec.uri)}`."
    )


def _require_mounted(store: Store) -> None:
    """Another system's root has no id of ours. An empty folder is a disk that is not mounted."""
    if any(store.stat(name) for name in ("0=ocfl_1.1", "0=ocfl_1.0", "inventory.json")):
        return
    folders = (entry.key for entry in store.list(recursive=False) if entry.kind == "folder")
    if all(name in OF_THE_DISK or name.startswith(".") for name in folders):
        raise UnreachableError(store.uri(), "there is no storage root there. Is its disk mounted?")
