"""The main job, as a new user would do it."""

import itertools

import pytest

from tests.support.judge import assert_valid_root, extract
from tests.support.needs import public_data
from tests.support.places import DiskPlace, read_uri
from tests.support.site import binaries

RFC_ORIGIN = "667/f65/777/667f65777927b89d3a5ec5f99246dc1dce667e2ff757a75f6df33d10cab12469"
PATH = "Leeds/big-book"

pytestmark = pytest.mark.quick_on_s3


@pytest.fixture
def versions():
    first = DiskPlace(public_data("leeds-book")).read()
    second = {**first, "10315.METS.xml": b"<mets/>", "objects/notes.txt": b"rescanned"}
    del second["objects/372705s_004.jpg"]
    return {"v1": first, "v2": second}


def test_a_book_goes_in_twice_and_comes_out_byte_for_byte_over_http(
    installation, new_place, kind, versions, s3
):
    root, outside = new_place(kind), new_place(kind)
    installation.settings |= {"root": root.uri, "id_prefix": "info:fedora/"}
    scopes = "--scope", "read", "--scope", "write", "--scope", "export"
    credentials = installation.add_client(*scopes, "--location", outside.uri, name="workflow")
    api = installation.connect(installation.serve(), credentials)

    for name, tree in versions.items():
        source = (outside / name).write(tree)
        job = api.run("import", archivalGroup=PATH, source=source.uri + "/", isUpdate=name != "v1")
        assert job["newVersion"] == name

    for name, tree in versions.items():
        destination = outside / f"out-{name}"
        api.run("export", archivalGroup=PATH, destination=destination.uri, sourceVersion=name)
        assert destination.read() == tree
        assert extract(root, RFC_ORIGIN, name) == tree
        listed = binaries(api.resource(PATH, version=name))
        assert {b["objectPath"][len(PATH) + 1 :]: read_uri(b["origin"], s3) for b in listed} == tree
    group = api.resource(PATH)
    assert (group["origin"], group["createdBy"]) == (RFC_ORIGIN, "workflow")
    assert group["storageMap"]["storageType"] == {"disk": "FileSystem", "s3": "S3"}[kind]
    assert assert_valid_root(root) == 2

    s3.requests.clear()
    for path in ("", "Leeds", PATH, f"{PATH}/objects/notes.txt"):
        api.resource(path)
    assert s3.requests == []


@pytest.mark.slow
def test_a_book_goes_in_twice_and_comes_out_byte_for_byte_by_command(
    installation, new_place, kind, versions
):
    root = new_place(kind)
    installation.settings["root"], installation.always_spawn = root.uri, True
    installation.run("import", new_place(kind).write(versions["v1"]).uri, PATH)
    installation.run("import", new_place(kind).write(versions["v2"]).uri, PATH, "--update")
    for name, tree in versions.items():
        destination = new_place(kind)
        installation.run("export", PATH, destination.uri, "--version", name)
        assert destination.read() == tree
    assert assert_valid_root(root) == 2


@pytest.mark.parametrize("kinds", list(itertools.product(["disk", "s3"], repeat=3)), ids="-".join)
def test_files_pass_between_every_kind_of_source_root_and_destination(new_site, new_place, kinds):
    tree = {"a.txt": b"a", "d/large.bin": bytes(range(256)) * 36_000, "d/none": b"", "e/f/": b""}
    site = new_site(kinds[1])
    site.import_(new_place(kinds[0]).write(tree))
    assert site.export(new_place(kinds[2])) == tree
    assert_valid_root(site.root)
