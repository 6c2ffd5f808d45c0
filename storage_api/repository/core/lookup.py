"""Finding a group, and one of its versions, in the index."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from unicodedata import normalize

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp, version_number
from storage_api.auth.caller import Caller, not_found
from storage_api.index import queries
from storage_api.index.queries import ObjectRow, VersionRow
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import MOST_LEVELS, join
from storage_api.model.phrases import Phrase
from storage_api.repository.core.context import Repository


class GroupVersion(NamedTuple):
    """A group as it was at one version."""

    group: ObjectRow
    version: VersionRow
    versions: list[VersionRow]
    """All of them, the later ones too."""


def find_group(connection: sa.Connection, path: str, version: str | None = None) -> GroupVersion:
    """The group at exactly this path, at the version asked for or else at its head."""
    found = queries.nearest_object(connection, path)
    if found and found.path != path and found.type == "ArchivalGroup":
        raise _inside_group(path, found)
    if path and (found is None or found.path != path):
        raise not_found(path)
    if found is None or found.type != "ArchivalGroup":
        raise RepositoryError(
            Code.NOT_A_GROUP, f"'{path or '/'}' is a Container, not an ArchivalGroup."
        )
    return at_version(connection, found, version)


def find_subtree(repo: Repository, path: str) -> str:
    """Refuse a path that is not the root's, a container's or a group's."""
    if not path:
        return path
    with repo.database.reading() as connection:
        found = queries.nearest_object(connection, path)
    if found is None or found.path != path:
        if found and found.type == "ArchivalGroup":
            raise _inside_group(path, found)
        raise not_found(path)
    return path


def refuse_part_of_group(repo: Repository, caller: Caller, path: str) -> None:
    """Refuse a path inside a group that the caller may see. Any other path need not exist."""
    with repo.database.reading() as connection:
        nearest = queries.nearest_object(connection, path) if path else None
    if nearest and nearest.type == "ArchivalGroup" and caller.covers(nearest.path):
        find_subtree(repo, path)


def _inside_group(path: str, group: ObjectRow) -> RepositoryError:
    return RepositoryError(
        Code.INSIDE_GROUP, f"'{path}' is inside the ArchivalGroup '{group.path}'. Name the group."
    )


def find_holder(connection: sa.Connection, caller: Caller, path: str) -> tuple[GroupVersion, str]:
    """The group that a path is, or is in, at its head; and the logical path within it."""
    found = queries.nearest_object(connection, path)
    if found and found.type == "ArchivalGroup":
        if not caller.covers(found.path):
            raise not_found(path)
        return at_version(connection, found, None), path[len(found.path) + 1 :]
    return find_group(connection, path), ""


def time_of_head(repo: Repository, path: str) -> str | None:
    """When the head of the object at exactly this path was made, even if it is a tombstone."""
    with repo.database.reading() as connection:
        found = queries.objects_among(connection, [path])
    return found[0].head.made if found else None


def versions_with(connection: sa.Connection, at: GroupVersion, inner: str) -> list[VersionRow]:
    """The versions of a group that have something at a logical path. A tombstone has nothing."""
    if not inner:
        return [version for version in at.versions if not version.deleted]
    spans = queries.spans_of(connection, at.group, inner)
    return [version for span in spans for version in at.versions[span.first - 1 : span.last]]


def at_version(
    connection: sa.Connection, group: ObjectRow, wanted: str | None, *, even_deleted: bool = False
) -> GroupVersion:
    """A group at the version asked for, or else at its head."""
    versions = queries.versions_of(connection, group)
    return choose_version(group, versions, wanted, even_deleted=even_deleted)


def choose_version(
    group: ObjectRow, versions: list[VersionRow], wanted: str | None, *, even_deleted: bool = False
) -> GroupVersion:
    """The same, for a caller who has read the group's versions."""
    if not versions:
        raise not_found(group.path)
    version = versions[-1] if wanted is None else find_version(versions, wanted)
    if version is None:
        first, head = versions[0], versions[-1]
        known = (
            first.ocfl_version if first is head else f"{first.ocfl_version} to {head.ocfl_version}"
        )
        raise RepositoryError(
            Code.VERSION_NOT_FOUND,
            f"'{group.path}' has no version '{wanted}'. It has {known}. {Phrase.NAME_A_VERSION}",
        )
    if versions[-1].deleted and not even_deleted:
        raise gone(group.path, versions[-1])
    if version.deleted and not even_deleted:
        raise RepositoryError(Code.GONE, f"'{group.path}' was deleted in {version.ocfl_version}.")
    return GroupVersion(group, version, versions)


def gone(path: str, tombstone: VersionRow) -> RepositoryError:
    """The answer for what has been deleted."""
    by = f" by {tombstone.made_by}" if tombstone.made_by else ""
    return RepositoryError(
        Code.GONE,
        f"'{path}' was deleted on {tombstone.made[:10]}{by}. It can be restored.",
        state="deleted",
    )


def without_void_grants(repo: Repository, caller: Caller) -> Caller:
    """The caller without the subtrees that lie inside a group, whose versions cover all its files.

    Every operation then treats such a path like any other that is not granted.
    """
    nested = [subtree for subtree in caller.grants.under if "/" in subtree]
    if not nested:
        return caller
    with repo.database.reading() as connection:
        void = tuple(subtree for subtree in nested if queries.group_around(connection, subtree))
    under = tuple(subtree for subtree in caller.grants.under if subtree not in void)
    return replace(caller, grants=replace(caller.grants, under=under), void_subtrees=void)


def stored_path(repo: Repository, caller: Caller, path: str) -> str:
    """The path with each name in the Unicode form that is stored, where only one form is.

    It is left as it was given if the stored one is hidden from the caller.
    """
    has_one_form = path.isascii() or normalize("NFC", path) == normalize("NFD", path)
    if has_one_form or path.count("/") > MOST_LEVELS:
        return path
    with repo.database.reading() as connection:
        stored = path if _exists(connection, path) else _respelt(connection, path)
    is_visible = caller.covers(stored) or (caller.may_pass(stored) and not caller.covers(path))
    return stored if is_visible else path


def _respelt(connection: sa.Connection, path: str) -> str:
    known, names = "", path.split("/")
    for depth, name in enumerate(names):
        forms = dict.fromkeys((name, normalize("NFC", name), normalize("NFD", name)))
        present = [
            form for form in forms if len(forms) > 1 and _exists(connection, join(known, form))
        ]
        if len(forms) > 1 and not present:
            return join(known, "/".join(names[depth:]))
        known = join(known, present[0] if len(present) == 1 else name)
    return known


def _exists(connection: sa.Connection, path: str) -> bool:
    found = queries.nearest_object(connection, path)
    if found is None or found.path == path:
        return found is not None
    return bool(queries.spans_of(connection, found, path[len(found.path) + 1 :]))


def find_version(versions: Sequence[VersionRow], wanted: str) -> VersionRow | None:
    """The version that a name, a label, a mementoDateTime or a mementoTimestamp stands for."""
    if (number := version_number(wanted)) is not None:
        return versions[number - 1] if 1 <= number <= len(versions) else None
    if labelled := [version for version in versions if version.label == wanted]:
        return labelled[0]
    try:
        if re.fullmatch(r"[0-9]{14}", wanted):
            second = datetime.strptime(wanted + "Z", "%Y%m%d%H%M%S%z")
            return last_made_by(versions, second)
        moment = datetime.fromisoformat(wanted)
        exact = timestamp(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        return None
    return next((version for version in reversed(versions) if version.made == exact), None)


def last_made_by(versions: Sequence[VersionRow], second: datetime) -> VersionRow | None:
    """The last version made in or before a second."""
    end = timestamp(second.replace(microsecond=999_999))
    return next((version for version in reversed(versions) if version.made <= end), None)
