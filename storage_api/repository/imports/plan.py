"""A dry run's plan: the job that would make exactly the changes that it found."""

from collections.abc import Iterable
from typing import Any

from pydantic.alias_generators import to_camel

from storage_api.model import paths, properties
from storage_api.model.changes import Changes, Item
from storage_api.model.errors import Fault
from storage_api.model.import_job import CHANGE_LISTS, ImportJob
from storage_api.model.paths import Links
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import VersionState
from storage_api.repository.imports.draft import Draft

Plan = dict[str, Any]
"""An `ImportJob` as JSON. It is stored with repository paths, and shown with URIs."""

_LISTS = [to_camel(name) for name in CHANGE_LISTS]
_ALREADY_APPLIED = {"dry_run", "delete_extras", "exclude", "checksums", "format", "unpack", "into"}
"""The fields whose effect is in the plan's lists and digests."""


def plan_of(
    job: ImportJob,
    group: str,
    head: str | None,
    draft: Draft,
    state: VersionState,
    changes: Changes,
) -> Plan:
    """The plan pins the head and every digest, so it fails if either has changed when posted."""
    plan = job.model_dump(by_alias=True, exclude_unset=True, exclude=_ALREADY_APPLIED)
    plan |= {"archivalGroup": group, "isUpdate": head is not None, "sourceVersion": head}
    if job.folder:
        plan |= _lists(changes, group)
    if paths.is_resource_uri(job.folder or ""):
        described = properties.load(state.properties)
        plan |= {"archivalGroupName": state.name, "source": None}
        plan |= {key: described.get(key) for key in ("tags", "fileGroups")}
    origins = {
        file.path: file.resource or file.store.uri(file.entry.key) for file in draft.incoming
    }
    moved = {old: new for new, old in draft.renames.items()}
    for key in _LISTS:
        for subject in plan.setdefault(key, []):
            subject |= {
                k: paths.from_reference(subject[k]) for k in ("@id", "to") if subject.get(k)
            }
            path = subject["@id"][len(group) + 1 :]
            path = moved.get(path, path) if key == "binariesToPatch" else path
            if key in ("binariesToAdd", "binariesToPatch") and path in origins:
                binary = state.binaries[path]
                subject |= {"origin": origins[path], "digest": binary.digest, "size": binary.size}
                subject["contentType"] = binary.content_type
    return plan


def plan_warnings(draft: Draft, state: VersionState) -> list[Fault]:
    """What the import would do that its plan cannot."""
    if state.attachments == draft.base.attachments:
        return []
    message = (
        "The import would change the bag tag files that the group keeps, but a plan names only "
        f"binaries and containers. {Phrase.IMPORT_WITHOUT_PLAN}"
    )
    return [Fault("plan_omits_tag_files", message)]


def with_uris(plan: Plan, links: Links) -> Plan:
    """A stored plan as a client is shown it."""
    shown = {**plan, "archivalGroup": links.resource(plan["archivalGroup"])}
    for key in _LISTS:
        shown[key] = [
            {name: _shown(name, value, links) for name, value in subject.items()}
            for subject in plan[key]
        ]
    return shown


def _shown(name: str, value: Any, links: Links) -> Any:
    if name == "origin" and value.startswith(paths.STORED_LINKS.base + "/"):
        return links.base + value.removeprefix(paths.STORED_LINKS.base)
    return links.resource(value) if name in ("@id", "to") else value


def _lists(changes: Changes, group: str) -> Plan:
    def listed(items: Iterable[Item], binaries: bool) -> list[Plan]:
        return [{"@id": f"{group}/{item.path}"} for item in items if bool(item.digest) == binaries]

    def described(items: Iterable[Item]) -> list[Plan]:
        """Only a source in the repository gives containers names and tags."""
        return [
            {
                "@id": f"{group}/{item.path}",
                **({"name": item.name} if item.name else {}),
                **properties.load(item.properties),
            }
            for item in items
            if not item.digest
        ]

    return {
        "binariesToAdd": listed(changes.added, True),
        "binariesToPatch": listed((pair.new for pair in changes.changed), True),
        "binariesToDelete": listed(changes.removed, True),
        "containersToAdd": described(changes.added),
        "containersToPatch": described(pair.new for pair in changes.changed),
        "containersToDelete": listed(changes.removed, False),
    }
