"""The repository itself as the source of an import: copy, snapshot and sync."""

from collections.abc import Iterable
from functools import partial
from urllib.parse import parse_qsl

from ocfl_layout.stores import Entry
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import EntryRow
from storage_api.model import paths, properties
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version, find_holder, stored_path
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.sizes import wrongly_sized
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.intake import Description, Intake, SourceFile
from storage_api.sources.names import name_fault


class RepositorySource:
    """Reads repository URIs for one caller. Each group is held to the version first seen."""

    def __init__(self, repo: Repository, caller: Caller) -> None:
        self._repo, self._caller = repo, caller
        self._seen: dict[tuple[str, str | None], GroupVersion] = {}

    def admit(self, uri: str) -> tuple[str, str | None]:
        """The path and the version in a URI, if the caller may read it."""
        path, query = paths.from_reference(uri), dict(parse_qsl(uri.partition("?")[2]))
        if query.keys() - {"version"}:
            raise RepositoryError(
                Code.INVALID_LOCATION, f"{uri}: only ?version= can follow the path."
            )
        path = stored_path(self._repo, self._caller, path)
        self._caller.require(Scope.READ, path)
        return path, query.get("version")

    def folder(self, uri: str, exclusions: Exclusions) -> Intake:
        """A group, or a container in one, with its names, types and tags."""
        at, inner = self._find(uri)
        with self._repo.database.reading() as connection:
            rows = queries.entries_within(connection, at.group, at.version.number, inner)
        if inner and not (rows and rows[0].is_folder):
            raise RepositoryError(
                Code.SOURCE_NOT_FOUND, f"The source {uri} is not a group or a container in one."
            )
        top = rows.pop(0) if inner else at.version
        copied = {
            k: v for k, v in properties.load(top.properties).items() if k in ("tags", "fileGroups")
        }
        intake = Intake(description=Description(top.name, properties.dump(copied)))
        copies, limits = ObjectReader(self._repo, at.group), self._repo.settings.path_limits
        for row in rows:
            path = row.path.removeprefix(inner + "/") if inner else row.path
            if exclusions and exclusions.cover(path, is_folder=row.is_folder):
                if not row.is_folder:
                    intake.excluded.append(path)
            elif fault := name_fault(path, limits):
                intake.faults.append(fault)
            elif row.is_folder:
                intake.folders.add(path)
                intake.described[path] = Description(row.name, row.properties)
            else:
                intake.files.append(_file(path, copies, at, row))
        if not intake.files and not intake.faults:
            raise RepositoryError(Code.SOURCE_EMPTY, f"The source {uri} holds no files.")
        return intake

    def file(self, uri: str, path: str) -> SourceFile | Fault:
        """One binary, on its way to a logical path."""
        try:
            at, inner = self._find(uri)
        except RepositoryError as error:
            return Fault.at(path, Code.SOURCE_NOT_FOUND, error.message)
        with self._repo.database.reading() as connection:
            row = queries.entry_at(connection, at.group, at.version.number, inner)
        if row is None or row.is_folder:
            return Fault.at(path, Code.SOURCE_NOT_FOUND, f"{uri} is not a binary.")
        return _file(path, ObjectReader(self._repo, at.group), at, row)

    def _find(self, uri: str) -> tuple[GroupVersion, str]:
        path, version = self.admit(uri)
        with self._repo.database.reading() as connection:
            group = queries.nearest_object(connection, path)
            if group is None:
                raise not_found(path)
            if (group.path, version) not in self._seen:
                head = find_holder(connection, self._caller, path)[0]
                self._seen[group.path, version] = at_version(connection, head.group, version)
        return self._seen[group.path, version], path[len(group.path) + 1 :]


def _file(path: str, copies: ObjectReader, at: GroupVersion, row: EntryRow) -> SourceFile:
    found = copies.best_copy(row.content_path)
    return SourceFile(
        path,
        found.store,
        Entry(found.key(row.content_path), "file", row.size),
        {at.group.digest_algorithm: row.digest},
        row.content_type,
        row.name or paths.last_name(path),
        row.properties or "",
        paths.STORED_LINKS.resource(f"{at.group.path}/{row.path}", at.version.ocfl_version),
        row.original_modified,
        find_damage=partial(_find_damage, copies, row),
    )


def _find_damage(copies: ObjectReader, row: EntryRow) -> str | None:
    reader = ObjectReader(copies.repo, copies.row)
    try:
        size = reader.feed(row.content_path, row.digest, _count, row.path)
    except RepositoryError as error:
        return error.message if error.code == Code.DAMAGED else None
    if size != row.size:
        return wrongly_sized(row.size, size).message
    if reader.warnings:
        return "one of its stored copies is damaged. Run the import again, to read an intact one."
    return None


def _count(chunks: Iterable[bytes], size: int) -> int:
    return sum(map(len, chunks))
