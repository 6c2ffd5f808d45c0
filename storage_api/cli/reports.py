"""Each kind of document, for a person to read."""

import sys
from collections.abc import Iterator, Mapping, Sequence

from storage_api.auth.caller import Grants
from storage_api.auth.locations import readable
from storage_api.cli.display import say, size, table, when
from storage_api.model.documents import BinaryDocument, Change, ContainerDocument, DiffDocument
from storage_api.model.job_documents import BatchImport, Export, ImportJobResult
from storage_api.model.paths import from_reference
from storage_api.model.wording import algorithm_name, counted

_FEW_CHANGES = 20


def resource(document: ContainerDocument | BinaryDocument) -> None:
    """A resource's own properties."""
    rows: list[tuple[str, object]] = [
        ("Path", document["objectPath"] or "/"),
        ("Type", document["type"]),
        ("Name", document["name"]),
        ("Size", f"{size(document['size'])} ({counted(document['size'], 'byte')})"),
    ]
    if document["type"] == "Binary":
        rows += [
            ("Content type", document["contentType"]),
            (algorithm_name(document["digestAlgorithm"]), document["digest"]),
            ("Role", document["role"]),
            ("Dated", document["originalModified"] and when(document["originalModified"])),
        ]
    else:
        rows.append(("Files", f"{document['binaryCount']:,}"))
        if "versions" in document:
            shown, count = document["version"]["ocflVersion"], len(document["versions"])
            rows.append(("Version", f"{shown} of {count}"))
    for label, time, agent in (
        ("Created", document["created"], document["createdBy"]),
        ("Modified", document["lastModified"], document["lastModifiedBy"]),
    ):
        rows.append((label, f"{when(time)} by {agent}" if agent else when(time)))
    rows += [("Tag", f"{key}: {value}") for key, value in document["tags"].items()]
    if document["type"] != "Binary":
        rows += [("External id", document.get("externalId")), ("State", document.get("state"))]
        rows += [
            ("Locked", "yes" if document.get("locked") else None),
            ("Quota", document.get("quota")),
        ]
        rows += [
            ("File group", f"{name}: {counted(len(group['paths']), 'file')}")
            for name, group in document.get("fileGroups", {}).items()
        ]
    if "fixity" in document:
        outcome, checked = document["fixity"]["outcome"], document["fixity"]["checked"]
        rows.append(("Fixity", f"{outcome}, {when(checked)}" if checked else outcome))
    replicas = [] if document["type"] == "Binary" else document.get("copies", [])[1:]
    for copy in replicas:
        state = "current" if copy["current"] else f"behind, at {copy['ocflVersion'] or 'nothing'}"
        rows.append(("Replica", f"{copy['root']}: {state}; fixity {copy['fixity']['outcome']}"))
    rows += [("OCFL id", document["id"]), ("Stored at", document["origin"])]
    table(["", ""], [row for row in rows if row[1] is not None])


def listing(document: ContainerDocument | BinaryDocument) -> None:
    """Whatever a resource lists."""
    children = [document] if document["type"] == "Binary" else list(_descendants(document))
    if not children:
        say("It is empty.")
        return
    above = (
        document["objectPath"].rpartition("/")[0]
        if children[0] is document
        else document["objectPath"]
    )
    table(
        ["Type", ">Size", "Modified", "Path"],
        (
            (
                child["contentType"] if child["type"] == "Binary" else child["type"],
                size(child["size"]),
                when(child["lastModified"]),
                _with_slash(child["objectPath"][len(above) :].lstrip("/"), child["type"]),
            )
            for child in sorted(children, key=lambda child: child["objectPath"].split("/"))
        ),
    )


def versions(document: ContainerDocument) -> None:
    """A group's versions, newest first."""
    table(
        ["Version", "Made", "By", "Message"],
        (
            (
                " ".join(filter(None, (v["ocflVersion"], v["label"]))),
                when(v["mementoDateTime"]),
                v["createdBy"],
                v["message"],
            )
            for v in reversed(document["versions"])
        ),
    )


def differences(document: DiffDocument) -> None:
    """What changed between two versions."""
    changes = {
        "added": document["added"],
        "changed": document["changed"],
        "renamed": document["renamed"],
        "removed": document["removed"],
    }
    _changes(changes)
    say(f"{document['from'] or 'Nothing'} to {document['to']}: {_tally(changes)}.")


def imported_each(job: BatchImport) -> None:
    """The end of a batch import."""
    total, done, skipped = job["groupsTotal"], job["groupsDone"], job["groupsSkipped"]
    counts = {
        "would be imported" if job["dryRun"] else "imported": done - skipped,
        "there already": skipped,
        "failed": job["groupsFailed"],
        "not tried": total - done - job["groupsFailed"],
    }
    if total:
        told = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        say(f"{counted(total, 'group')}: {told}.")


def imported(job: ImportJobResult) -> None:
    """The end of an import."""
    if job["errors"]:
        print("Nothing was imported.", file=sys.stderr)
        return
    changes = {
        "added": job["containersAdded"] + job["binariesAdded"],
        "changed": job["containersPatched"] + job["binariesPatched"],
        "renamed": job["containersRenamed"] + job["binariesRenamed"],
        "removed": job["containersDeleted"] + job["binariesDeleted"],
    }
    if job["dryRun"] or (job["sourceVersion"] and sum(map(len, changes.values())) <= _FEW_CHANGES):
        _changes(changes)
    if excluded := job["filesExcluded"]:
        shown = excluded if job["dryRun"] else excluded[:_FEW_CHANGES]
        table(["", ""], [("excluded", path) for path in shown])
        rest = "; --json lists them all" if len(shown) < len(excluded) else ""
        say(f"Excluded {counted(len(excluded), 'file')}{rest}.")
    if lists := job["checksumLists"]:
        rows = [
            ("checksums", used["path"], counted(used["filesCovered"], "file")) for used in lists
        ]
        table(["", "", ""], rows[:_FEW_CHANGES])
        if len(lists) > _FEW_CHANGES:
            say(f"Used {counted(len(lists), 'checksum list')}; --json lists them all.")
    if job["filesChecked"]:
        say(f"Checked {counted(job['filesChecked'], 'file')} against the digests supplied.")
    path = from_reference(job["archivalGroup"])
    if job["dryRun"]:
        say(f"Dry run of {path}: {_tally(changes)}. Nothing was written.")
    elif job["newVersion"]:
        read = size(job["progress"]["bytesTotal"])
        say(f"Made {job['newVersion']} of {path} from {read}: {_tally(changes)}.")
    else:
        say(f"Nothing has changed, so {path} stays at {job['sourceVersion']}.")


def exported(job: Export) -> None:
    """The end of an export."""
    if job["sourceVersion"]:
        source = f"{job['sourceVersion']} of {from_reference(job['archivalGroup'])}"
        files = counted(len(job["files"]), "file")
        if package := job.get("package"):
            files = f"a {package} file" if job["files"] else "nothing"
        say(f"Exported {files} of {source} to {readable(job['destination'])}.")


def _with_slash(path: str, resource_type: str) -> str:
    return path if resource_type == "Binary" else f"{path}/"


def _descendants(document: ContainerDocument) -> Iterator[ContainerDocument | BinaryDocument]:
    yield from document.get("binaries", [])
    for container in document.get("containers", []):
        yield container
        yield from _descendants(container)


def _changes(changes: Mapping[str, list[Change]]) -> None:
    rows = []
    for verb, listed in changes.items():
        for change in listed:
            path = _with_slash(change["path"], change["type"])
            was = change.get("previousPath")
            rows.append((verb, f"{was} -> {path}" if was else path))
    table(["", ""], rows)


def _tally(changes: Mapping[str, list[Change]]) -> str:
    counts = {verb: sum(c["type"] == "Binary" for c in listed) for verb, listed in changes.items()}
    parts = [f"{counted(count, 'file')} {verb}" for verb, count in counts.items() if count]
    return ", ".join(parts) or "no file differs"


def credentials(**values: str) -> None:
    """A name and its new secret or password."""
    table(["", ""], values.items())
    secret = "password" if "password" in values else "secret"
    print(f"Keep the {secret} now: only its hash is stored.", file=sys.stderr)


def grants(noun: str, holders: Sequence[tuple[str, Grants, str]]) -> None:
    """Clients or users, each with their grants and when they were added."""
    if not holders:
        say(f"There are no {noun}s. `storage-api {noun} add NAME` adds one.")
        return
    rows = (
        (
            name,
            ",".join(sorted(given.scopes)),
            ", ".join(given.under) or "(everything)",
            ", ".join(map(readable, given.locations or ())) or "(none)",
            when(created),
        )
        for name, given, created in holders
    )
    table([noun.capitalize(), "Scopes", "Under", "Locations", "Created"], rows)
