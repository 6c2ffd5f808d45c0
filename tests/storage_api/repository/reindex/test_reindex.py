import shutil

import pytest

from ocfl_layout.stores.parallel import for_each
from storage_api.repository.core.task import Progress
from storage_api.repository.editing.create import create_container
from storage_api.repository.reindex.rebuild import reindex
from tests.support.faults import Died, FaultyStore
from tests.support.site import LINKS


def fill(site, new_place):
    create_container(site.repo, site.caller, LINKS, "top/empty", "Nothing yet")
    source = new_place().write({"a b.txt": b"1", "d/e/f.jpg": b"2", "void/": b""})
    site.import_(source, "top/one", archivalGroupName="One")
    site.update(source.write({"a b.txt": b"11"}), "top/one", message="Edited")
    site.update(new_place().write({"d": b"now a file"}), "top/one")
    site.import_(source, "twö")


def everything(site, path=""):
    """Every version of every resource."""
    document = site.get(path)
    found = {path: document}
    for version in document.get("versions", []):
        found[path, version["ocflVersion"]] = site.get(path, version=version["ocflVersion"])
    if document["type"] != "ArchivalGroup":
        for child in document["containers"]:
            found |= everything(site, child["objectPath"])
    return found


def test_given_only_the_root_everything_reads_as_before(new_site, new_place, kind, database_url):
    original = new_site(kind)
    fill(original, new_place)
    stored = original.root.read()
    rebuilt = new_site(original.root, database_url=database_url)
    assert everything(rebuilt) == everything(original)
    assert reindex(rebuilt.repo, Progress()).faults == []
    assert everything(rebuilt) == everything(original)
    assert original.root.read() == stored


def test_an_interrupted_reindex_resumes(new_site, new_place, monkeypatch):
    root = new_place()
    store = FaultyStore(root)
    site = new_site(root, store=store)
    fill(site, new_place)
    before = everything(site)
    monkeypatch.setattr("storage_api.repository.reindex.run._BATCH_OBJECTS", 1)
    store.arm()
    reindex(site.repo, Progress())
    store.arm("death", len(store.operations) - 1)
    with pytest.raises(Died):
        reindex(site.repo, Progress())
    store.arm()
    result = reindex(site.repo, Progress())
    assert (result.objects, result.resumed in (1, 2, 3)) == (4, True)
    assert everything(site) == before
    assert reindex(site.repo, Progress()).resumed == 0


def test_a_reindex_beside_writers_loses_none_of_their_versions(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    sources = [new_place().write({"n": b"%d" % n, "kept": b"k"}) for n in range(12)]

    def work(job):
        for number, source in enumerate(sources):
            if job == "reindex":
                assert reindex(site.repo, Progress()).faults == []
            else:
                site.import_(source, f"top/{job}", isUpdate=number > 0)

    for_each(["reindex", "one", "two"], work)
    assert len(site.get("top/one")["versions"]) == 12
    assert everything(site) == everything(new_site(site.root))


def test_damaged_objects_are_reported_and_the_rest_indexed(installation, new_site, new_place):
    site, source = new_site(), new_place().write({"f": b"x"})
    for path in ("fine", "ruined", "mendable", "no-metadata"):
        site.import_(source, path)
    place = {
        path: site.root / site.get(path)["origin"] for path in ("ruined", "mendable", "no-metadata")
    }
    place["ruined"].write({"inventory.json": b"{", "v1/inventory.json": b""})
    place["mendable"].write({"inventory.json": b""})
    place["no-metadata"].write({"v1/content/.storage-api/object.json": b"{}"})
    installation.settings["root"] = site.root.uri

    messages = [error["message"] for error in installation.json("reindex", status=1)["errors"]]
    assert [sum(p.uri in message for message in messages) for p in place.values()] == [1, 1, 1]
    assert [child["name"] for child in installation.json("ls")["containers"]] == [
        "fine",
        "mendable",
        "no-metadata",
    ]


def test_an_object_that_storage_has_lost_is_neither_remade_nor_forgotten_in_silence(
    site, new_place
):
    source = new_place().write({"f": b"x"})
    site.import_(source)
    shutil.rmtree(site.root.path / site.get()["origin"])
    assert site.try_import(source, isUpdate=True)["errors"][0]["code"] == "damaged"
    assert [fault.path for fault in reindex(site.repo, Progress()).faults] == ["group"]
    assert (site.get("")["containers"], site.get("")["size"]) == ([], 0)


@pytest.mark.slow
def test_a_server_with_an_empty_index_on_a_full_root_rebuilds_it(installation, site, new_place):
    fill(site, new_place)
    installation.settings["root"] = site.root.uri
    api = installation.connect(installation.serve(), installation.add_client())
    assert len(api.resource("top/one")["versions"]) == 3
