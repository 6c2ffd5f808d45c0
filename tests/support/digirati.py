"""Requests as Digirati's .NET client writes them, and answers read as strictly as it reads them."""

import hashlib
import json
import uuid
from pathlib import Path
from urllib.parse import quote, urlsplit

import httpx

from tests.support.processes import eventually

PRESERVATION = "https://preservation.example.org"
COMMON = dict.fromkeys(("id", "created", "createdBy", "lastModified", "lastModifiedBy"))
LISTS = [
    *(f"containersTo{verb}" for verb in ("Add", "Delete", "Rename")),
    *(f"binariesTo{verb}" for verb in ("Add", "Delete", "Patch", "Rename")),
]
KINDS_OF_ERROR = {
    400: "BadRequest",
    401: "Unauthorized",
    403: "Unauthorized",
    404: "NotFound",
    409: "Conflict",
    410: "Tombstone",
    422: "Unprocessable",
}


def failure(response):
    """What their client makes of an error: its kind, and the problem's detail."""
    assert not response.is_success, response.text
    problem = response.json()
    return KINDS_OF_ERROR.get(problem["status"], "Unknown"), problem["detail"]


def escaped(path):
    return quote(path).replace("%23", "-_-percent-23-_-")


def container(uri=None, name=None):
    return {
        **COMMON,
        "type": "Container",
        "id": uri,
        "name": name,
        "containers": [],
        "binaries": [],
    }


def binary(group, place, path, data, name=None):
    top = place.uri if place.kind == "s3" else Path(place.uri).as_uri()
    return {
        **COMMON,
        "type": "Binary",
        "id": f"{group}/{escaped(path)}",
        "name": name or path.rpartition("/")[2],
        "otherNames": None,
        "partOf": None,
        "origin": f"{top}/{quote(path)}",
        "contentType": "application/xml" if path.endswith(".xml") else "image/jpeg",
        "size": len(data),
        "digest": hashlib.sha256(data).hexdigest(),
        "content": None,
    }


def import_job(group, **members):
    deposit, agent = f"{PRESERVATION}/deposits/d1", f"{PRESERVATION}/agents/Ren%C3%A9e"
    return {
        "id": f"{deposit}/importjobs/transient/{uuid.uuid4().int}",
        "type": "ImportJob",
        "originalId": None,
        "created": "2026-05-01T10:00:00.1234567Z",
        "createdBy": agent,
        "lastModified": "2026-05-01T10:00:00.1234567Z",
        "lastModifiedBy": agent,
        "deposit": deposit,
        "archivalGroup": group,
        "archivalGroupName": None,
        "isUpdate": False,
        "source": "s3://working/deposits/d1/",
        "sourceVersion": None,
        **{name: [] for name in LISTS},
        **members,
    }


def export(group, destination, version=None):
    return {
        **COMMON,
        "type": "Export",
        "archivalGroup": group,
        "destination": f"{destination}/",
        "sourceVersion": version,
        "dateBegun": None,
        "dateFinished": None,
        "files": [],
        "errors": None,
    }


def flatten(resource):
    """The containers and the binaries under a resource, by id."""
    containers, binaries = {}, {each["id"]: each for each in resource["binaries"]}
    for child in resource["containers"]:
        inner_containers, inner_binaries = flatten(child)
        containers |= {child["id"]: child, **inner_containers}
        binaries |= inner_binaries
    return containers, binaries


def _without_credentials_after_a_redirect(request):
    if request.url.path.endswith("/transfer/download"):
        request.headers.pop("Authorization", None)


class StorageClient(httpx.Client):
    def __init__(self, url, token):
        super().__init__(
            base_url=url,
            timeout=100,
            trust_env=False,
            follow_redirects=True,
            event_hooks={"request": [_without_credentials_after_a_redirect]},
        )
        self.url = url
        self.headers = {
            "Authorization": f"Bearer {token}",
            "X-Client-Identity": "api-call",
            "x-requested-by": "Preservation-API",
            "x-correlation-id": str(uuid.uuid4()),
        }
        for name in ("Accept", "Accept-Encoding", "User-Agent"):
            self.headers.pop(name, None)

    def send_json(self, method, uri, body):
        """Chunked, with all that is not ASCII escaped."""
        headers = {"Content-Type": "application/json; charset=utf-8"}
        return self.request(method, uri, content=iter([json.dumps(body).encode()]), headers=headers)

    def read(self, uri):
        return _parsed(self.get(uri))

    def begin(self, route, body):
        response = self.send_json("POST", route, body)
        job = _parsed(response)
        assert (response.status_code, response.headers["Location"]) == (201, job["id"])
        return job

    def run_import(self, body):
        uri = self.begin("import", body)["id"]
        final = ("completed", "completedWithErrors")
        return eventually(lambda: (now := self.read(uri))["status"] in final and now)

    def run_export(self, body):
        return self.await_export(self.begin("export", body)["id"])

    def await_export(self, uri):
        return eventually(
            lambda: ((now := self.read(uri))["dateFinished"] or now["errors"]) and now
        )

    def diff(self, group, place, tree, names=None, only_in_mets=()):
        """The job that their Preservation API would make of a deposit, by comparing ids."""
        place.write({path: data for path, data in tree.items() if path not in only_in_mets})
        wanted = [binary(group, place, p, data, (names or {}).get(p)) for p, data in tree.items()]
        folders = {p[:at] for p in tree for at, character in enumerate(p) if character == "/"}
        made = [container(f"{group}/{escaped(p)}", p.rpartition("/")[2]) for p in sorted(folders)]
        response = self.get(group)
        if response.status_code == 404:
            self.read("import/test-path/" + group.removeprefix(f"{self.url}/repository/"))
            return import_job(
                group, archivalGroupName="A Book", containersToAdd=made, binariesToAdd=wanted
            )
        existing = _parsed(response)
        containers, binaries = flatten(existing)
        kept = [each for each in wanted if each["id"] in binaries]
        ids = {each["id"] for each in wanted + made}
        return import_job(
            group,
            isUpdate=True,
            archivalGroupName=existing["name"],
            sourceVersion=existing["version"],
            containersToAdd=[each for each in made if each["id"] not in containers],
            containersToDelete=[each for uri, each in containers.items() if uri not in ids],
            binariesToAdd=[each for each in wanted if each not in kept],
            binariesToDelete=[each for uri, each in binaries.items() if uri not in ids],
            binariesToPatch=[b for b in kept if b["digest"] != binaries[b["id"]]["digest"]],
            binariesToRename=[b for b in kept if b["name"] != binaries[b["id"]]["name"]],
        )

    def preserve(self, group, place, tree, names=None):
        result = self.run_import(self.diff(group, place, tree, names))
        assert (result["status"], result["errors"]) == ("completed", None)
        return result

    def finished_imports(self, after=""):
        """The stream's entries that ended after a time, newest first, from `last` back."""
        entries, link = [], self.read("/activity/importjobs/collection").get("last")
        while link:
            page = self.read(link["id"])
            assert page["orderedItems"]
            for entry in reversed(page["orderedItems"]):
                if entry["endTime"] <= after:
                    return entries
                entries.append(entry)
            link = page.get("prev")
        return entries


_REQUIRED = {
    "ImportJobResult": ("id", "importJob", "archivalGroup", "status"),
    "Export": ("archivalGroup", "destination"),
    "ImportJob": ("id",),
    **dict.fromkeys(("OrderedCollection", "OrderedCollectionPage"), ("id",)),
    **dict.fromkeys(("RepositoryRoot", "Container", "ArchivalGroup", "Binary"), ("id",)),
}
_URIS = ("id", "partOf", "content", "origin", "archivalGroup", "importJob", "lastModifiedBy")


def _parsed(response):
    assert response.is_success, response.text
    return response.json(object_hook=_checked)


def _checked(members):
    """A missing member throws as it is parsed, and a relative URI as soon as it is used."""
    if "type" in members:
        assert all(members.get(name) for name in _REQUIRED.get(members["type"], ())), members
        for name in (*_URIS, "createdBy"):
            if isinstance(members.get(name), str):
                assert urlsplit(members[name]).scheme in ("http", "https", "s3", "file"), members
    return members
