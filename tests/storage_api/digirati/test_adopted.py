"""Their services, on objects that Fedora wrote and that have been adopted."""

import shutil

import pytest

from tests.support.digirati import export, failure, flatten
from tests.support.mounts import fedora_container, fedora_group
from tests.support.needs import public_data

BOOK = {"mets.xml": b"<mets/>", "objects/p 1.jpg": b"one", "objects/p2.jpg": b"two"}
PAGES = ["objects/p 1.jpg", "objects/p2.jpg"]


@pytest.fixture
def adopt(leeds, top, new_place):
    """Adopts some objects under the test's own path."""

    def run(*objects):
        files = {f"{n}/{p}": data for n, tree in enumerate(objects) for p, data in tree.items()}
        root = new_place().write({"0=ocfl_1.0": b"ocfl_1.0\n", **files})
        leeds.run("root", "add", top, root.uri, "--mount", f"old-{top}")
        leeds.run("adopt", f"old-{top}", "/")
        leeds.run("root", "remove", top)

    return run


@pytest.mark.parametrize("algorithm", ["sha256", "sha512"])
def test_a_deposit_of_only_the_mets_updates_an_adopted_group(
    adopt, theirs, top, group, new_place, algorithm
):
    adopt(fedora_container(top), fedora_group(f"{top}/book", BOOK, algorithm=algorithm))
    place = new_place()
    theirs.send_json("POST", "exportMetsOnly", export(group, place.uri)).raise_for_status()
    assert place.read() == {"mets.xml": BOOK["mets.xml"]}
    job = theirs.diff(group, place, BOOK, only_in_mets=PAGES)
    assert len(job["binariesToPatch"]) == (3 if algorithm == "sha512" else 0)
    for patch in job["binariesToPatch"]:
        patch["contentType"] = theirs.read(patch["id"])["contentType"]
    same = theirs.run_import(job)
    assert (same["errors"], same["newVersion"]) == (None, "v1")
    tree = BOOK | {"mets.xml": b"<METS/>"}
    job = theirs.diff(group, place, tree, {PAGES[0]: "Cover"}, only_in_mets=PAGES)
    result = theirs.run_import(job)
    assert (result["errors"], result["newVersion"]) == (None, "v2")
    assert flatten(theirs.read(group))[1][f"{group}/objects/p%201.jpg"]["name"] == "Cover"
    theirs.run_export(export(group, (out := new_place()).uri))
    assert out.read() == tree


def test_a_changed_file_that_the_deposit_lacks_fails_the_import(
    adopt, theirs, top, group, new_place
):
    adopt(fedora_container(top), fedora_group(f"{top}/book", BOOK))
    for data, code in ((b"owt", "digest_mismatch"), (b"longer", "source_not_found")):
        job = theirs.diff(group, new_place(), BOOK | {PAGES[1]: data}, only_in_mets=PAGES)
        (error,) = theirs.run_import(job)["errors"]
        assert (error["code"], PAGES[1] in error["message"]) == (code, True)
    assert theirs.read(group)["version"]["ocflVersion"] == "v1"


@pytest.mark.slow
def test_an_adopted_container_takes_children_and_can_be_purged(adopt, theirs, top):
    gone = fedora_container(f"{top}/gone", deleted=True)
    adopt(fedora_container(top), fedora_container(f"{top}/box"), gone)
    assert theirs.put(f"/repository/{top}/new").status_code == 201
    names = [child["name"] for child in theirs.read(f"/repository/{top}")["containers"]]
    assert names == [f"Shelf {top}/box", "new"]
    assert failure(theirs.get(f"/repository/{top}/gone"))[0] == "Tombstone"
    for name in ("box", "gone"):
        assert theirs.delete(f"/repository/{top}/{name}?purge=True").status_code == 204
        assert theirs.head(f"/repository/{top}/{name}").status_code == 404


@pytest.mark.slow
def test_fedoras_sample_is_continued_on_s3(installation, sign_in, tmp_path, new_place):
    root, working = shutil.copytree(public_data("fedora6-root"), tmp_path / "old"), new_place("s3")
    installation.settings |= {"digirati_routes": True, "root": new_place("s3").uri}
    installation.run("root", "add", "legacy", root, "--mount", "Legacy")
    installation.run("adopt", "Legacy", "/")
    installation.server = installation.serve()
    theirs = sign_in(installation, "--location", working.uri)
    group = f"{theirs.url}/repository/1711.dl%3AFEG6WWJ664RHQ8X"
    theirs.run_export(export(group, (working / "old").uri, "v3"))
    old = (working / "old").read()
    tree = old | {"mets.xml": b"<mets/>"}
    result = theirs.run_import(theirs.diff(group, working / "in", tree, only_in_mets=old))
    assert (result["errors"], result["sourceVersion"], result["newVersion"]) == (None, "v3", "v4")
    theirs.run_export(export(group, (working / "new").uri))
    assert (working / "new").read() == tree
