"""Everything that restoring a past version of a group would change."""

from collections.abc import Iterator
from typing import NamedTuple

from ocfl_layout import Inventory
from storage_api.auth.caller import Caller, Scope
from storage_api.index.queries import VersionRow
from storage_api.index.reading.changes import changes_between
from storage_api.model import paths
from storage_api.model.changes import Changes
from storage_api.model.version_state import BAG_FOLDER
from storage_api.repository.browse.descriptions import Fields, description, field_changes
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version, find_group
from storage_api.repository.objects.reader import ObjectReader


class Difference(NamedTuple):
    """One part of a description, now and after the restore. `None` is absence."""

    path: str
    """The logical path of what is described. The group's is empty."""
    what: str
    now: str | None
    after: str | None


class RestorePreview(NamedTuple):
    """A lock and the limits are not in it, since a restore keeps the head's."""

    changes: Changes
    differences: list[Difference]
    changes_tag_files: bool
    """Whether the kept tag files of a bag differ."""


def preview_restore(repo: Repository, caller: Caller, path: str, version: str) -> RestorePreview:
    """Compare a group's head with the version that would take its place."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path)
        head, past = at.version, at_version(connection, at.group, version).version
        changes = changes_between(connection, at.group, head.number, past.number)
    now, after = (
        description(row.name or paths.last_name(path), row.properties) for row in (head, past)
    )
    differences = [*_differences("", now, after), *differences_within(changes)]
    stored = ObjectReader(repo, at.group).head
    differs = stored and _tag_files(stored.inventory, head) != _tag_files(stored.inventory, past)
    return RestorePreview(changes, differences, bool(differs))


def differences_within(changes: Changes) -> Iterator[Difference]:
    """How the descriptions of the changed and the renamed files and folders differ."""
    for pair in (*changes.changed, *changes.renamed):
        now, after = (description(i.name, i.properties, i.content_type) for i in pair)
        yield from _differences(pair.new.path, now, after)


def _differences(path: str, now: Fields, after: Fields) -> list[Difference]:
    return [Difference(path, *change) for change in field_changes(now, after)]


def _tag_files(inventory: Inventory, version: VersionRow) -> set[tuple[str, str]]:
    """The path and the digest of each. A copy that is behind lacks the later versions."""
    return {
        (path, digest)
        for stored in inventory.versions[version.number - 1 : version.number]
        for digest, logical_paths in stored.state.items()
        for path in logical_paths
        if path.startswith(BAG_FOLDER)
    }
