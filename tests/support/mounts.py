"""Objects as other systems write them, and mounting and adopting those."""

import hashlib
import json

from ocfl.validator import Validator

from storage_api.auth.locations import canonical
from storage_api.jobs.kinds.adoption import ADOPTION
from storage_api.model.roots import RootSpec
from storage_api.repository.core.task import Progress
from storage_api.repository.roots.mounts import mount
from tests.support.judge import on_disk

LDP = "http://www.w3.org/ns/ldp#"


def mounted(site, place, name="old", path="old"):
    spec = RootSpec(name=name, uri=canonical(place.uri), role="mount", mount=path)
    return mount(site.repo, site.caller, spec, Progress())


def ocfl_object(
    object_id,
    *states,
    head_folder=None,
    digits=1,
    algorithm="sha512",
    created="2020-01-01T12:00:00+02:00",
    named=False,
):
    """The tree of an OCFL 1.0 object with these states, each a tree of logical paths.

    Content is stored under a number or, if `named`, under its first logical path.
    """
    tree, manifest, versions = {"0=ocfl_object_1.0": b"ocfl_object_1.0\n"}, {}, {}
    for number, files in enumerate(states, 1):
        mutable = head_folder and number == len(states)
        folder, state = head_folder if mutable else f"v{number:0{digits}}", {}
        for path, data in files.items():
            digest = hashlib.new(algorithm, data).hexdigest()
            stored = f"{folder}/content/{path if named else len(manifest)}"
            tree[manifest.setdefault(digest, [stored])[0]] = data
            state.setdefault(digest, []).append(path)
        versions[f"v{number:0{digits}}"] = {"created": created.format(number), "state": state}
        fields = {
            "id": object_id,
            "type": "https://ocfl.io/1.0/spec/#inventory",
            "head": f"v{number:0{digits}}",
        }
        text = json.dumps(
            {**fields, "digestAlgorithm": algorithm, "manifest": manifest, "versions": versions}
        ).encode()
        for at in [f"{folder}/"] if mutable else [f"{folder}/", ""]:
            tree[f"{at}inventory.json"] = text
            tree[f"{at}inventory.json.{algorithm}"] = (
                hashlib.new(algorithm, text).hexdigest().encode() + b" inventory.json"
            )
    return tree


def header(resource, model, **fields):
    dates = {
        "createdDate": "2015-01-01T00:00:00Z",
        "createdBy": "ann",
        "lastModifiedDate": "2016-01-01T00:00:00Z",
    }
    return json.dumps(
        {"id": f"info:fedora/{resource}", "interactionModel": LDP + model, **dates, **fields}
    ).encode()


def title(resource, text, namespace="elements/1.1"):
    return (
        f'<info:fedora/{resource}> <http://purl.org/dc/{namespace}/title> "{text}"@en .\n'.encode()
    )


def fedora_group(resource, *trees, **options):
    """An Archival Group with a version for each tree of binaries."""
    own = {
        ".fcrepo/fcr-root.json": header(resource, "BasicContainer", archivalGroup=True),
        "fcr-container.nt": title(resource, "A title"),
    }
    states = []
    for tree in trees:
        states.append(own | tree)
        for name in tree:
            described = header(f"{resource}/{name}", "NonRDFSource", contentPath=name)
            states[-1][f".fcrepo/{name}.json"] = described
    return ocfl_object(f"info:fedora/{resource}", *states, **options)


def fedora_container(resource, **fields):
    files = {
        ".fcrepo/fcr-root.json": header(resource, "BasicContainer", **fields),
        "fcr-container.nt": title(resource, f"Shelf {resource}"),
    }
    return ocfl_object(f"info:fedora/{resource}".rstrip("/"), files)


def adopt(site, source="old", under="", **fields):
    return site.run(ADOPTION, {"source": source, "under": under, **fields})


def assert_valid(place):
    """ocfl-py finds no error. An adopted object may have any warning that its original had."""
    with on_disk(place) as folder:
        validator = Validator(check_digests=True)
        assert validator.validate_object(str(folder)), str(validator)
