"""A group with a file that has to go, and a search of every stored byte for it."""

from storage_api.jobs.kinds.purge import PURGE
from tests.support.mounts import header, ocfl_object, title
from tests.support.site import succeeded

SECRET = b"The diagnosis of a living person"
NAMES = "notes/Jane Doe’s illness.txt", "withdrawn-letter.txt"  # noqa: RUF001
TRACES = SECRET, b"Jane", b"illness", b"withdrawn-letter"
HISTORY = [
    {"kept.txt": b"kept", "edited.txt": b"before", NAMES[0]: SECRET},
    {"kept.txt": b"kept", "edited.txt": b"after", NAMES[1]: SECRET},
    {"kept.txt": b"kept", "edited.txt": b"after", "added.txt": b"added"},
]
AFTERWARDS = [
    {path: data for path, data in tree.items() if data != SECRET}
    for tree in (*HISTORY, HISTORY[-1])
]


def fill(site, new_place, path="group", history=HISTORY):
    for number, tree in enumerate(history):
        site.import_(new_place().write(tree), path, isUpdate=bool(number))


def as_fedora_wrote_it(resource, rdf=b""):
    """The same history as an Archival Group. A removed binary leaves its header as a tombstone."""
    states, headers = [], {}
    for tree in HISTORY:
        headers = {
            f".fcrepo/{name}.json": header(
                f"{resource}/{name}", "NonRDFSource", contentPath=name, deleted=name not in tree
            )
            for name in {*tree, *(n[8:-5] for n in headers)}
        }
        # Fedora's description of a binary is often empty, and so is stored once for them all.
        described = {f"{name}~fcr-desc.nt": b"" for name in reversed(tree)}
        if NAMES[1] in tree:
            described[f"{NAMES[1]}~fcr-desc.nt"] = title(f"{resource}/{NAMES[1]}", "Jane writes")
        root = header(resource, "BasicContainer", archivalGroup=True)
        own = {".fcrepo/fcr-root.json": root, "fcr-container.nt": rdf + title(resource, "A title")}
        states.append(tree | headers | described | own)
    return ocfl_object(f"info:fedora/{resource}", *states, digits=2, named=True)


def purge(site, name=NAMES[0], path="group", **fields):
    return site.run(PURGE, {"path": f"{path}/{name}", "reason": "A court order", **fields})


def purged(site, *arguments, **fields):
    return succeeded(purge(site, *arguments, **fields))


def traces_in(place, traces=TRACES):
    """The files of a place, and on S3 their old versions, whose names or bytes have a trace."""
    files = [*place.read().items()]
    if place.kind == "s3":
        client, bucket = place.server.client, place.bucket
        listed = client.list_object_versions(Bucket=bucket, Prefix=place.prefix + "/")
        files += [(marker["Key"], b"") for marker in listed.get("DeleteMarkers", ())]
        for old in listed.get("Versions", ()):
            got = client.get_object(Bucket=bucket, Key=old["Key"], VersionId=old["VersionId"])
            files.append((old["Key"], got["Body"].read()))
    return sorted({n for n, data in files if any(t in data or t in n.encode() for t in traces)})
