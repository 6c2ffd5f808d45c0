"""A group with a file that has to go, and a search of every stored byte for it."""

from storage_api.jobs.kinds.purge import PURGE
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
