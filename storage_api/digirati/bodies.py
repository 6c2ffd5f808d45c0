"""The bodies that Digirati's client sends, and the API's requests that they stand for."""

from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from pydantic import Field, field_validator, model_validator

from storage_api.digirati.addresses import Addresses
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import ESCAPED_HASH
from storage_api.model.requests import Body, ExportJob, Items, Name, Reference, Text, parse


class _Lenient(Body):
    """Members are named in any case. Those that are unknown, null or blank are ignored."""

    @model_validator(mode="before")
    @classmethod
    def _known_members(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = {str(each.alias).lower(): each.alias for each in cls.model_fields.values()}
        members = {}
        for spelt, value in given.items():
            if (name := known.get(spelt.lower())) and value not in (None, ""):
                if name in members:
                    raise ValueError(f"{name} is given twice")
                members[name] = value
        return members


class ContainerBody(_Lenient):
    """A container to create."""

    name: Name | None = None


class ExportBody(_Lenient):
    """An export to begin."""

    archival_group: Reference
    destination: Reference
    source_version: Reference | None = None

    def job(self, addresses: Addresses) -> ExportJob:
        """Their exports replace the files that are in the way."""
        group = addresses.reference(self.archival_group)
        members = self.model_dump(by_alias=True)
        return parse(ExportJob, {**members, "archivalGroup": group, "overwrite": True})


class _Item(_Lenient):
    id: Reference
    name: Name | None = None
    origin: Reference | None = None
    digest: Text | None = None
    size: int = 0
    content_type: Text | None = None
    containers: Items[object] = Field([])
    binaries: Items[object] = Field([])


_BYTES = {"digest", "size"}
_WHOLE = {*_BYTES, "name", "origin", "content_type"}


class ImportBody(_Lenient):
    """An import to begin. It always names each change: `source` is recorded, but never read."""

    id: Reference | None = None
    original_id: Reference | None = None
    created_by: Name | None = None
    last_modified_by: Name | None = None
    archival_group: Reference
    archival_group_name: Name | None = None
    source: Reference | None = None
    is_update: bool = False
    source_version: Reference | None = None
    # Their client never sends this, but to ignore it would make a version that was not wanted.
    dry_run: bool = False
    binaries_to_add: Items[_Item] = Field([])
    binaries_to_patch: Items[_Item] = Field([])
    binaries_to_delete: Items[_Item] = Field([])
    binaries_to_rename: Items[_Item] = Field([])
    containers_to_add: Items[_Item] = Field([])
    containers_to_delete: Items[_Item] = Field([])
    containers_to_rename: Items[_Item] = Field([])

    @field_validator("source_version", mode="before")
    @classmethod
    def _version_by_name(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        members = {name.lower(): value for name, value in given.items()}
        if name := members.get("ocflversion") or members.get("mementotimestamp"):
            return name
        raise ValueError("must have an ocflVersion or a mementoTimestamp")

    @property
    def submitter(self) -> str | None:
        """Who ran the job, as their service says."""
        return _name_of(self.last_modified_by)

    def job(self, addresses: Addresses, spell: Callable[[str], str]) -> ImportJob:
        """The same changes, as the API takes them. `spell` gives a path as it is stored."""

        def reference(given: str) -> str:
            uri = addresses.reference(given)
            return spell(paths.from_reference(uri)) if ESCAPED_HASH in uri else uri

        def listed(items: list[_Item], members: set[str]) -> list[dict[str, object]]:
            # A size of 0 is also what they send when they know none, so defaults are left out.
            return [
                item.model_dump(include=members, by_alias=True, exclude_defaults=True)
                | {"@id": reference(item.id)}
                for item in items
            ]

        self._refuse_nested_additions()
        patches, renames = self._patches_and_renames()
        author = _name_of(self.created_by)
        members = {
            "archivalGroup": addresses.reference(self.archival_group),
            "archivalGroupName": self.archival_group_name,
            "source": self.source,
            "isUpdate": self.is_update,
            "sourceVersion": self.source_version,
            "dryRun": self.dry_run,
            "message": f"Import on behalf of {author}" if author else None,
            "binariesToAdd": listed(self.binaries_to_add, _WHOLE),
            "binariesToPatch": listed(patches, _WHOLE),
            "binariesToDelete": listed(self.binaries_to_delete, _BYTES),
            "binariesToRename": listed(renames, {*_BYTES, "name"}),
            "containersToAdd": listed(self.containers_to_add, {"name"}),
            "containersToDelete": listed(self.containers_to_delete, set()),
            "containersToRename": listed(_named(self.containers_to_rename), {"name"}),
        }
        return parse(ImportJob, members)

    def _patches_and_renames(self) -> tuple[list[_Item], list[_Item]]:
        """Their diff puts a file in both lists if its bytes and name change. That is one patch."""
        renames = _named(self.binaries_to_rename)
        names = {unquote(item.id): item.name for item in renames}
        patches = [
            item.model_copy(update={"name": names.get(unquote(item.id), item.name)})
            for item in self.binaries_to_patch
        ]
        patched = {unquote(item.id) for item in patches}
        return patches, [item for item in renames if unquote(item.id) not in patched]

    def _refuse_nested_additions(self) -> None:
        for item in self.containers_to_add:
            if item.containers or item.binaries:
                message = f"{item.id}: list what it holds in containersToAdd and binariesToAdd."
                raise RepositoryError(Code.INVALID_REQUEST, message)


def _name_of(agent: str | None) -> str | None:
    return agent and printable(unquote(paths.last_name(agent)))


def _named(renames: list[_Item]) -> list[_Item]:
    """Their diff also lists as renamed whatever has no name in the METS. That changes nothing."""
    return [item for item in renames if item.name]
