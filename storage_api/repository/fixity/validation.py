"""Full validation: each object by ocfl-py, and the roots around them by our own checks."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import orjson

from ocfl_layout import OcflObject, Store, layout
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.maintenance import survey
from ocfl_layout.stores import read_blob
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.auth.locations import canonical
from storage_api.index import queries
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_stores import open_location
from storage_api.repository.core.root_handle import Root
from storage_api.repository.core.task import Progress
from storage_api.repository.objects.addresses import require_in_place
from storage_api.repository.objects.state_reader import StateReader
from storage_api.repository.sealing.stored import digest_in
from storage_api.settings import Settings


@dataclass
class Validation:
    """Each fault has the specification's code, where it has one, and the URI of its object."""

    objects: int = 0
    invalid: int = 0
    errors: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def validate_folder(settings: Settings, uri: str, progress: Progress) -> Validation:
    """Validate one object anywhere, with no repository."""
    found = OcflObject(open_location(settings, canonical(uri)), "")
    if next(iter(found.store.list(recursive=False)), None) is None and not found.store.stat(""):
        raise RepositoryError(Code.NOT_FOUND, f"There is nothing at {uri}.")
    return _validate(None, [(found, False)], Validation(), progress)


def validate(repo: Repository, caller: Caller, path: str, progress: Progress) -> Validation:
    """Validate the objects at and under a path. For the whole repository, check the roots too."""
    caller.require(Scope.ADMIN, path)
    result = Validation()
    if not path:
        chosen = [
            (OcflObject(root.store, object_root), root.is_ours)
            for root in repo.roots.all(fresh=True)
            for object_root in _check_root(root, result)
        ]
        return _validate(repo, chosen, result, progress)
    with repo.database.reading() as connection:
        holder = queries.nearest_object(connection, path)
        if holder is None or (holder.path != path and holder.type != "ArchivalGroup"):
            raise not_found(path)
        rows = queries.objects_within(connection, holder.path)
    chosen = [
        (repo.stored(row), repo.roots.named(row.root).is_ours) for row in rows if row.is_stored
    ]
    return _validate(repo, chosen, result, progress)


def _validate(
    repo: Repository | None,
    chosen: list[tuple[OcflObject, bool]],
    result: Validation,
    progress: Progress,
) -> Validation:
    """Each object comes with whether it is one of our own."""
    try:
        from storage_api.repository.fixity.ocfl_py import judge
    except ImportError as error:
        raise RepositoryError(
            Code.MISCONFIGURED,
            "Validation needs ocfl-py. Install the extra with pip install '.[validate]' in a "
            "checkout, or run pip install ocfl-py.",
        ) from error
    progress.begin(len(chosen), 0)
    for found, ours in chosen:
        errors, warnings = judge(found)
        if repo and ours:
            # SHA-256 in place of SHA-512 is our format's choice, so W004 would be on every object.
            warnings = [warning for warning in warnings if warning.code != "W004"]
            errors = errors or _check_ours(repo, found)
        result.objects += 1
        result.invalid += bool(errors)
        result.errors += errors
        result.warnings += warnings
        progress.advance(1, 0)
    return result


def _check_ours(repo: Repository, found: OcflObject) -> list[Fault]:
    uri = found.store.uri(found.path)
    try:
        head = found.read_head()
        if head is None:
            raise CorruptError(f"{uri}: the object has no whole version")
        if layout.path_of_id(head.inventory.id) != found.path:
            return [Fault.at(uri, "E083", f"the layout puts {head.inventory.id} elsewhere.")]
        if digest := digest_in(head.inventory):
            if list(head.inventory.manifest) != [digest]:
                raise CorruptError(f"{uri}: this seal of the event log has been edited")
            return []
        require_in_place(repo, head.inventory.id, found)
        reader = StateReader(found, head.inventory)
        for number in range(1, len(head.inventory.versions) + 1):
            reader.state_at(number)
    except OcflError as error:
        return [Fault(RepositoryError.of(error).code, str(error), uri)]
    return []


def _check_root(root: Root, result: Validation) -> list[str]:
    """Check what lies around a root's objects, and return their locations."""
    store = root.store
    found = survey(store)
    if found.objects != [""]:
        faults = [*_declaration_faults(store, found.declarations), *_extension_faults(root)]
        result.errors += [Fault.at(store.uri(key), code, cause) for key, code, cause in faults]
    result.errors += [
        Fault.at(store.uri(key), "E073", "the folder is empty.") for key in found.empty
    ]
    result.errors += [
        Fault.at(store.uri(key), "E084", "it is part of no object.") for key in found.strays
    ]
    return found.objects


def _declaration_faults(store: Store, names: list[str]) -> Iterator[tuple[str, str, str]]:
    if not names:
        yield "", "E069", "the root has no declaration file."
    elif len(names) > 1:
        yield "", "E076", f"the root has more than one declaration: {', '.join(names)}."
    for name in names:
        if (blob := read_blob(store, name)) and blob.data != f"{name[2:]}\n".encode():
            yield "", "E080", f"{name} has the wrong text."


def _extension_faults(root: Root) -> Iterator[tuple[str, str, str]]:
    store, described = root.store, _json_at(root.store, "ocfl_layout.json")
    if store.stat("ocfl_layout.json") and not {"extension", "description"} <= described.keys():
        yield "ocfl_layout.json", "E070", "it must be JSON with an extension and a description."
    config = f"extensions/{layout.NAME}/config.json"
    if root.is_ours and _json_at(store, config) != layout.CONFIG:
        yield config, Code.DAMAGED, "it does not give the layout that this root has."
    for entry in store.list("extensions", recursive=False):
        if entry.kind != "folder":
            yield entry.key, "E112", "only folders belong here."
        elif not any(store.list(entry.key, recursive=False)):
            yield entry.key, "E073", "the folder is empty."


def _json_at(store: Store, key: str) -> dict[str, object]:
    """The JSON object in a file, or an empty one if it holds none."""
    blob = read_blob(store, key)
    try:
        document = orjson.loads(blob.data) if blob else {}
    except orjson.JSONDecodeError:
        return {}
    return document if isinstance(document, dict) else {}
