"""Purging one file from versions that another system wrote."""

import hashlib
import json
import re

import pytest

from storage_api.model.errors import RepositoryError
from tests.support.audits import audit, stored
from tests.support.mounts import (
    adopt,
    assert_valid,
    fedora_group,
    header,
    mounted,
    ocfl_object,
    title,
)
from tests.support.places import DiskPlace
from tests.support.site import faults, succeeded
from tests.support.takedown import (
    AFTERWARDS,
    HISTORY,
    NAMES,
    SECRET,
    as_fedora_wrote_it,
    purge,
    purged,
    traces_in,
)


def adopted(estate, tree):
    """The mount is taken away again, because the index has the names of its files too."""
    source = estate.new_place()
    (source / "x").write(tree)
    estate.mount(source)
    succeeded(adopt(estate.site))
    estate.unmount()
    return estate


def assert_clean(estate, versions):
    site = estate.site
    assert [
        traces_in(p) for p in (*estate.places.values(), DiskPlace(site.data)) if traces_in(p)
    ] == []
    assert (estate.versions(), audit(site)) == (versions, set())
    for root in estate.places.values():
        assert_valid(stored(site, root=root))


def test_fedoras_headers_and_descriptions_go_with_the_file(new_estate, new_place, kind):
    estate = adopted(new_estate(replica=kind), as_fedora_wrote_it("group"))
    succeeded(estate.replicate())
    latest = {**HISTORY[-1], "ours.txt": b"ours", "empty": b""}
    estate.site.update(new_place().write(latest))
    before = estate.site.get()["versions"]

    listed = {each["path"] for each in purged(estate.site, dryRun=True)["occurrences"]}
    job = purged(estate.site)

    assert {*NAMES, f".storage-api/fedora/{NAMES[0]}~fcr-desc.nt"} < listed
    assert (job["newVersion"], job["warnings"]) == ("v05", [])
    assert job["digests"] == [hashlib.sha512(SECRET).hexdigest()]
    assert estate.site.get()["versions"][:4] == before
    assert_clean(estate, [*AFTERWARDS[:3], latest, latest])
    estate.lose_the_database()
    assert_clean(estate, [*AFTERWARDS[:3], latest, latest])
    bag = new_place()
    estate.site.export(bag, format="bagit")
    assert (bag / "fedora").read()["kept.txt~fcr-desc.nt"] == b""


def in_other_conventions(tree):
    """Upper-case digests, and another content directory."""
    changed = {name.replace("/content/", "/stuff/"): data for name, data in tree.items()}
    for name in [name for name in changed if name.endswith("inventory.json")]:
        text = re.sub("[0-9a-f]{128}", lambda digest: digest[0].upper(), changed[name].decode())
        inventory = json.loads(text.replace("/content/", "/stuff/"))
        changed[name] = json.dumps({**inventory, "contentDirectory": "stuff"}).encode()
        changed[name + ".sha512"] = hashlib.sha512(changed[name]).hexdigest().encode()
        changed[name + ".sha512"] += b" inventory.json\n"
    return changed


def test_a_backup_of_an_object_in_other_conventions_is_purged_again(new_estate):
    tree = ocfl_object("book", *HISTORY, created="2020-01-01T12:00:0{}Z")
    # Each version is dated before the last.
    for name in [name for name in tree if name.endswith("inventory.json")]:
        tree[name] = re.sub(rb":0(\d)Z", lambda m: b":0%dZ" % (9 - int(m[1])), tree[name])
    estate = adopted(new_estate(replica="disk"), in_other_conventions(tree))
    path = estate.site.get("")["containers"][0]["objectPath"]
    succeeded(estate.replicate())
    copies = {name: stored(estate.site, path, root) for name, root in estate.places.items()}
    backup = copies["main"].read()
    purged(estate.site, path=path)
    for restored in (["replica"], ["main", "replica"]):
        for name in restored:
            copies[name].clear().write(backup)
        estate.lose_the_database()
        audit(estate.site)
        assert [traces_in(place) for place in estate.places.values()] == [[], []]
        assert (estate.versions(path), audit(estate.site)) == (AFTERWARDS, set())


def test_rdf_that_names_the_file_is_reported_and_can_be_purged_in_turn(new_estate):
    rdf = f'<info:fedora/group> <urn:has> "{NAMES[1]}" .\n'.encode()
    estate = adopted(new_estate(), as_fedora_wrote_it("group", rdf))
    name = ".storage-api/fedora/fcr-container.nt"
    assert faults(purged(estate.site), "warnings") == {name: "name_kept"}
    purged(estate.site, name)
    assert_clean(estate, [*AFTERWARDS, AFTERWARDS[-1]])
    with pytest.raises(RepositoryError, match="own metadata"):
        purge(estate.site, ".storage-api/fedora/.fcrepo/fcr-root.json")


def test_groups_with_the_same_bytes_are_found_in_either_algorithm(site, new_place):
    source = new_place()
    (source / "x").write(as_fedora_wrote_it("group"))
    mounted(site, source)
    succeeded(adopt(site))
    site.import_(new_place().write({"letter": SECRET}), "ours")
    site.update(new_place().write({"other": b"x"}), "ours")

    def others(*arguments, **fields):
        return [
            url.partition("/repository/")[2]
            for url in purged(site, *arguments, **fields)["otherGroups"]
        ]

    assert others("letter", "ours", dryRun=True) == ["group", "old/group"]
    assert others() == ["old/group", "ours"]


def with_descriptions(*trees, called="A title"):
    """An Archival Group whose binaries are each given as their bytes and their RDF."""
    own = {".fcrepo/fcr-root.json": header("group", "BasicContainer", archivalGroup=True)}
    states = [own | {"fcr-container.nt": title("group", called)} for _ in trees]
    for state, tree in zip(states, trees, strict=True):
        for name, (data, rdf) in tree.items():
            about = header(f"group/{name}", "NonRDFSource", contentPath=name, filename="scan.tif")
            state |= {name: data, f".fcrepo/{name}.json": about}
            state |= {} if rdf is None else {f"{name}~fcr-desc.nt": rdf}
    return ocfl_object("info:fedora/group", *states, named=True)


def with_md5(tree):
    changed = dict(tree)
    for name in [name for name in tree if name.endswith("inventory.json")]:
        inventory = json.loads(tree[name])
        block = {hashlib.md5(tree[at[0]]).hexdigest(): at for at in inventory["manifest"].values()}
        changed[name] = data = json.dumps({**inventory, "fixity": {"md5": block}}).encode()
        changed[name + ".sha512"] = f"{hashlib.sha512(data).hexdigest()} inventory.json".encode()
    return changed


def test_a_file_that_moves_keeps_its_fixity_and_leaves_nothing_in_a_lagging_replica(new_estate):
    estate, first = new_estate(replica="disk"), {"empty": (b"", None)}
    source = estate.new_place()
    (source / "x").write(with_md5(with_descriptions(first)))
    estate.mount(source)
    succeeded(adopt(estate.site))
    succeeded(estate.replicate())
    second = first | {NAMES[1]: (SECRET, b"")}
    (source / "x").write(with_md5(with_descriptions(first, second, first)))
    succeeded(adopt(estate.site))
    estate.unmount()

    assert purged(estate.site, NAMES[1])["warnings"] == []

    assert audit(estate.site) == set()
    for root in estate.places.values():
        assert_valid(copy := stored(estate.site, root=root))
        inventory = json.loads(copy.read()["inventory.json"])
        now_at = inventory["manifest"][hashlib.sha512(b"").hexdigest()]
        assert inventory["fixity"]["md5"][hashlib.md5(b"").hexdigest()] == now_at


def test_fixity_that_only_an_old_inventory_gave_is_kept(new_estate):
    kept = {"kept": (b"kept", None)}
    tree = with_descriptions(kept | {NAMES[1]: (SECRET, None)}, kept)
    first = {name: data for name, data in with_md5(tree).items() if name.startswith("v1/")}
    estate = adopted(new_estate(replica="disk"), tree | first)
    succeeded(estate.replicate())

    purged(estate.site, NAMES[1])

    assert_clean(estate, [{"kept": b"kept"}] * 3)
    for root in estate.places.values():
        block = json.loads(stored(estate.site, root=root).read()["v1/inventory.json"])["fixity"]
        assert block["md5"][hashlib.md5(b"kept").hexdigest()] == ["v1/content/kept"]
        assert hashlib.md5(SECRET).hexdigest() not in block["md5"]


def test_descriptions_that_came_back_in_a_bag_go_too(new_estate, new_place):
    estate, bag = adopted(new_estate(), as_fedora_wrote_it("group")), new_place()
    estate.site.export(bag, format="bagit", sourceVersion="v01")
    estate.site.update(bag)
    estate.site.update(new_place().write(HISTORY[-1]))
    assert purged(estate.site)["warnings"] == []
    assert_clean(estate, [*AFTERWARDS[:3], AFTERWARDS[0], *AFTERWARDS[2:]])


def test_a_log_that_has_the_name_in_escapes_is_reported(new_estate):
    logs = {"logs/a.json": json.dumps(NAMES[0]).encode(), "logs/b": rb"\ud800 \U00110000"}
    estate = adopted(new_estate(), fedora_group("group", *HISTORY) | logs)
    warned = faults(purged(estate.site, dryRun=True), "warnings")
    assert warned == {".storage-api/adopted/logs/a.json": "name_kept"}


def test_damaged_descriptions_of_other_files_can_be_purged_first(new_estate):
    kept = {name: (name.encode(), title(f"group/{name}", "Kept")) for name in "ab"}
    estate = adopted(new_estate(), with_descriptions(kept | {NAMES[1]: (SECRET, b"")}, kept))
    stored(estate.site).write({f"v1/content/{name}~fcr-desc.nt": b"damaged" for name in kept})
    first, second = (f".storage-api/fedora/{name}~fcr-desc.nt" for name in kept)
    (refusal,) = purge(estate.site, NAMES[1])["errors"]
    assert f"{first}' is damaged in every copy" in refusal["message"]
    assert faults(purged(estate.site, first), "warnings")[second] == "name_kept"
    purged(estate.site, second)
    purged(estate.site, NAMES[1])
    assert_clean(estate, [{"a": b"a", "b": b"b"}] * 5)


def test_a_description_belongs_to_the_bytes_that_fedora_had(new_estate, new_place):
    rdf = title("group/letter", "Jane writes")
    estate = adopted(new_estate(), with_descriptions({"letter": (SECRET, rdf)}))
    estate.site.update(new_place().write({"letter": b"a mistake"}))
    estate.site.update(new_place().write({"letter/page": b"page"}))
    purged(estate.site, "letter", version="v2")
    assert estate.site.export(new_place(), format="bagit")["fedora/letter~fcr-desc.nt"] == rdf
    assert purged(estate.site, "letter")["warnings"] == []
    assert traces_in(estate.places["main"], [b"Jane"]) == []


@pytest.mark.parametrize("is_changed_here", [False, True])
def test_a_title_goes_with_its_rdf(new_estate, new_place, is_changed_here):
    tree = {"a": (b"a", title("group/a", "Jane\\u2019s")), "b": (b"b", b"# No title")}
    estate = adopted(new_estate(), with_descriptions(tree, called="Of an illness"))
    files = {"a": b"a", "b": b"b"}
    if is_changed_here:
        estate.site.update(new_place().write(files | {"c": b"c"}))
    for name in ("a~fcr-desc.nt", "b~fcr-desc.nt", "fcr-container.nt"):
        purged(estate.site, f".storage-api/fedora/{name}")
    assert estate.site.get("group/b")["name"] == "scan.tif"
    assert_clean(estate, [files, *[files | {"c": b"c"}] * 4] if is_changed_here else [files] * 4)


def test_a_mount_that_has_lost_the_file_does_not_keep_it_here(site, new_place):
    source = new_place()
    (source / "x").write(as_fedora_wrote_it("group"))
    mounted(site, source)
    succeeded(adopt(site))
    (source / "x").remove(f"v01/content/{NAMES[0]}")
    purged(site)
    assert traces_in(site.root) == []


def test_a_purge_is_refused_if_no_padded_name_is_left_for_its_version(site, new_place):
    source = new_place()
    (source / "x").write(ocfl_object("book", *({"a": b"%d" % n} for n in range(9)), digits=2))
    mounted(site, source)
    succeeded(adopt(site))
    with pytest.raises(RepositoryError, match="none after v09"):
        purge(site, "a", "book", version="v01")
