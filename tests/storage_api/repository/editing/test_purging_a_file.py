"""Purging one file from every version and every copy."""

import hashlib
import json
from pathlib import Path

import bagit
import pytest

from ocfl_layout.errors import StoreError
from storage_api.auth.caller import Caller, Grants, Scope
from storage_api.index.log import events
from storage_api.index.log.events import EventFilter
from storage_api.jobs import service
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.kinds.maintenance import AUDIT, MIGRATION
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import RepositoryError
from storage_api.model.properties import Patch
from storage_api.model.requests import parse
from storage_api.repository.editing.patch import patch
from tests.support import bags
from tests.support.audits import stored
from tests.support.ceph import CEPH
from tests.support.estate import add_root
from tests.support.judge import assert_valid_root, extract
from tests.support.places import DiskPlace
from tests.support.site import LINKS, succeeded
from tests.support.takedown import (
    AFTERWARDS,
    HISTORY,
    NAMES,
    SECRET,
    TRACES,
    fill,
    purge,
    purged,
    traces_in,
)

DIGEST = hashlib.sha256(SECRET).hexdigest()


def change(site, path, **fields):
    return patch(site.repo, site.caller, path, parse(Patch, fields))


def exports(site, new_place, path="group"):
    names = [version["ocflVersion"] for version in site.get(path)["versions"]]
    return [site.export(new_place(), path, sourceVersion=name) for name in names]


def logged(site, action):
    with site.repo.database.reading() as connection:
        wanted = EventFilter([""], True, [action], None, None)
        return events.newest_events(connection, wanted, None, 100)


def refusal(site, *arguments, **fields):
    with pytest.raises(RepositoryError) as refused:
        purge(site, *arguments, **fields)
    return refused.value.code, refused.value.message


@pytest.mark.parametrize("replica", ["disk", "s3", CEPH])
@pytest.mark.slow_unless(replica="s3")
def test_a_file_leaves_every_stored_byte_and_the_rest_stays(new_site, new_place, replica):
    site, offsite = new_site(), new_place(replica)
    # The Ceph of the tests makes no conditional writes in a versioned bucket, so it is refused.
    if replica == "s3":
        enabled = {"Status": "Enabled"}
        client = offsite.server.client
        client.put_bucket_versioning(Bucket=offsite.bucket, VersioningConfiguration=enabled)
    add_root(site, "replica", offsite)
    fill(site, new_place)
    succeeded(site.run(AUDIT, {"repair": True}))
    # A damaged copy of the file goes to quarantine, and into an audit's result and events.
    origin = site.get()["origin"]
    stored = next(name for name, data in (offsite / origin).read().items() if data == SECRET)
    (offsite / origin).write({stored: SECRET + b"!"})
    assert len(succeeded(site.run(AUDIT, {"repair": True}))["repaired"]) == 1
    site.export(new_place(), sourceVersion="v2")
    before, places = site.get()["versions"], [site.root, offsite, DiskPlace(site.data)]
    assert all(map(traces_in, places))

    job = purged(site)

    assert (job["newVersion"], job["digests"]) == ("v4", [DIGEST])
    assert [traces_in(place) for place in places] == [[], [], []]
    assert site.get()["versions"][:3] == before
    assert exports(site, new_place) == AFTERWARDS
    for root in (site.root, offsite):
        assert assert_valid_root(root) == 1
        assert [extract(root, origin, f"v{n}") for n in (1, 2, 3, 4)] == AFTERWARDS
    assert succeeded(site.run(AUDIT, {}))["problems"] == []


def test_one_version_and_one_event_say_who_when_and_why(site, new_place):
    fill(site, new_place)
    job = purged(site, reason=f"{NAMES[1]} is libellous")
    inventory = json.loads((site.root / site.get()["origin"]).read()["inventory.json"])
    version, (event,) = inventory["versions"]["v4"], logged(site, "purge")
    assert version["user"]["name"] == event.agent == site.caller.name
    for text in (version["message"], event.detail):
        assert DIGEST in text
        assert text.endswith("[purged] is libellous")
    assert (event.path, [w["code"] for w in job["warnings"]]) == ("group", ["reason_redacted"])
    assert traces_in(DiskPlace(site.data)) == []


def test_the_history_keeps_its_labels_and_tags_and_loses_only_the_names(site, new_place):
    fill(site, new_place, history=HISTORY[:1])
    change(site, f"group/{NAMES[0]}", name="A sad illness", tags={"about": "Jane"})
    change(site, "group", label="first", fileGroups={"text": [NAMES[0], "kept.txt"]})
    site.update(new_place().write(HISTORY[2]), message=f"Took out {NAMES[0]}")
    purged(site)
    site.update(new_place().write({**HISTORY[2], "later.txt": b"later"}))
    assert traces_in(site.root) == traces_in(DiskPlace(site.data)) == []
    assert site.export(new_place(), sourceVersion="first", fileGroups=["text"]) == {
        "kept.txt": b"kept"
    }
    inventory = json.loads((site.root / site.get()["origin"]).read()["inventory.json"])
    assert inventory["versions"]["v4"]["message"] == "Took out [purged]"
    assert assert_valid_root(site.root) == 1


def test_a_dry_run_shows_every_version_name_copy_and_visible_group(new_estate):
    estate = new_estate(replica="disk")
    site = estate.site
    for path in ("open/group", "open/other", "closed/other"):
        fill(site, estate.new_place, path)
    succeeded(estate.replicate())
    before = [place.read() for place in estate.places.values()]
    site.caller = Caller("clerk", "urn:clerk", Grants(frozenset(Scope), under=("open",)))
    job = purged(site, path="open/group", dryRun=True)
    assert job["occurrences"] == [
        {"path": name, "digest": DIGEST, "versions": [version]}
        for name, version in zip(NAMES, ("v1", "v2"), strict=True)
    ]
    assert (job["versions"], job["roots"]) == (["v1", "v2"], ["main", "replica"])
    assert (job["otherGroups"], job["newVersion"]) == ([LINKS.resource("open/other")], None)
    assert [place.read() for place in estate.places.values()] == before
    assert logged(site, "purge") == []
    narrower = Caller("guest", "urn:guest", Grants(frozenset(Scope), under=("open/group",)))
    seen = service.find_job(site.repo, narrower, job["@id"].rpartition("/")[2])
    assert service.show_job(site.repo, LINKS, seen)["otherGroups"] == []


def test_a_dry_run_of_a_groups_purge_erases_nothing(new_estate):
    estate = new_estate().purgeable()
    job = succeeded(estate.site.run(PURGE, {"path": "group", "reason": "Why", "dryRun": True}))
    assert (job["versions"], job["roots"]) == (["v1", "v2", "v3"], ["main"])
    assert estate.holding() == {"main"}


def test_a_purge_that_could_not_be_right_is_refused_with_its_cause(site, new_place):
    fill(site, new_place, history=HISTORY[:2])
    before = site.root.read()
    code, message = refusal(site)
    assert (code, f"as '{NAMES[1]}'" in message) == ("conflict", True)
    assert "is a folder" in refusal(site, "notes")[1]
    assert refusal(site, "never.txt")[0] == "not_found"
    assert refusal(site, ".storage-api/object.json")[0] == "conflict"
    assert refusal(site, version="v2")[0] == "not_found"
    assert refusal(site, version="v9")[0] == "version_not_found"
    assert site.root.read() == before
    site.update(new_place().write(HISTORY[2]))
    change(site, "group", locked=True)
    assert refusal(site)[0] == "locked"
    site.caller = Caller("clerk", "urn:clerk", Grants(frozenset({Scope.ADMIN})))
    assert refusal(site)[0] == "insufficient_scope"


@pytest.mark.parametrize(("version", "left"), [(None, []), ("v1", [b"second"])])
def test_a_path_loses_all_its_contents_or_the_one_asked_for(site, new_place, version, left):
    history = [{"k": b"k", "p.txt": b"one text"}, {"k": b"k", "p.txt": b"second"}, {"k": b"k"}]
    fill(site, new_place, history=history)
    purged(site, "p.txt", version=version)
    assert [tree["p.txt"] for tree in exports(site, new_place) if "p.txt" in tree] == left
    assert traces_in(site.root, [b"one text"]) == []
    assert assert_valid_root(site.root) == 1


def test_files_can_be_purged_in_turn_and_the_same_bytes_imported_again(new_estate):
    estate = new_estate(replica="disk")
    site, new_place = estate.site, estate.new_place
    fill(site, new_place)
    succeeded(estate.replicate())
    purged(site)
    purged(site, "edited.txt", version="v1")
    site.update(new_place().write({**HISTORY[2], "cleared.txt": SECRET}))
    succeeded(site.run(AUDIT, {"repair": True}))
    estate.lose_the_database()
    trees = estate.versions()
    assert (trees[0], trees[-1]["cleared.txt"]) == ({"kept.txt": b"kept"}, SECRET)
    estate.site.update(new_place().write(HISTORY[2]))
    purged(estate.site, "cleared.txt")
    for place in estate.places.values():
        assert (traces_in(place), assert_valid_root(place)) == ([], 1)


def test_a_file_is_purged_from_a_deleted_group_which_can_then_be_restored(new_estate):
    estate = new_estate()
    fill(estate.site, estate.new_place, history=HISTORY[:2])
    estate.delete()
    purged(estate.site)
    assert succeeded(estate.restore())["sourceVersion"] == "v2"
    assert estate.site.export(estate.new_place()) == AFTERWARDS[1]
    assert (traces_in(estate.site.root), assert_valid_root(estate.site.root)) == ([], 1)


def test_a_former_home_is_cleaned_of_its_quarantine(new_estate):
    estate = new_estate(second="disk")
    site = estate.site
    fill(site, estate.new_place)
    (site.root / site.get()["origin"]).write({"v1/content/copy of it": SECRET, "v1/x": b"kept"})
    succeeded(site.run(AUDIT, {"repair": True}))
    succeeded(estate.migrate("second"))
    assert traces_in(site.root)
    assert purged(site)["roots"] == ["second"]
    assert [traces_in(place) for place in estate.places.values()] == [[], []]


def test_the_only_copy_of_another_file_is_not_erased_in_the_purged_ones_place(site, new_place):
    fill(site, new_place)
    copy = site.root / site.get()["origin"]
    stored = next(name for name, data in copy.read().items() if data == SECRET)
    (copy.path / "v1/content/kept.txt").replace(copy.path / stored)
    job = purge(site)
    assert "Put it back in its place" in job["errors"][0]["message"]
    (copy.path / stored).replace(copy.path / "v1/content/kept.txt")
    succeeded(site.run(AUDIT, {}))
    assert (exports(site, new_place), traces_in(site.root)) == (AFTERWARDS, [])


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16"])
def test_a_kept_bag_loses_the_files_lines_and_is_still_exported_valid(site, new_place, encoding):
    def bag(payload):
        tree = {**bags.bag(payload), "manifest-sha512.txt": bags.manifest(payload, "sha512")}
        tree["bag-info.txt"] = b"Source-Organization: The archive\n"
        for name in ("manifest-md5.txt", "manifest-sha512.txt", "bag-info.txt"):
            tree[name] = tree[name].decode().encode(encoding)
        tree["bagit.txt"] = tree["bagit.txt"].replace(b"UTF-8", encoding.encode())
        tags = [name for name in tree if not name.startswith("data/")]
        listed = "".join(f"{hashlib.md5(tree[name]).hexdigest()}  {name}\n" for name in tags)
        return {**tree, "tagmanifest-md5.txt": listed.encode(encoding)}

    # Without the file's line, the manifests of v1 are those of v2.
    fill(site, new_place, history=[bag(HISTORY[0]), bag(AFTERWARDS[0])])
    changed = ["manifest-md5.txt", "manifest-sha512.txt", "tagmanifest-md5.txt"]
    assert purged(site, dryRun=True)["tagFiles"] == changed
    purged(site)
    assert traces_in(site.root, [*TRACES, "Jane".encode("utf-16-le")]) == []
    assert assert_valid_root(site.root) == 1
    for version in ("v1", "v2", "v3"):
        tree = site.export(out := new_place(), sourceVersion=version, format="bagit")
        bagit.Bag(out.uri).validate()
        assert b"The archive" in tree["bag-info.txt"]
    assert succeeded(site.run(AUDIT, {}))["problems"] == []


def test_a_tag_file_that_names_the_file_is_pointed_out_and_can_be_purged(site, new_place):
    tagged = {**bags.bag(HISTORY[1]), "about.xml": f"<file>{NAMES[1]}</file>".encode()}
    fill(site, new_place, history=[tagged, HISTORY[2]])
    (warning,) = purged(site, NAMES[1])["warnings"]
    assert (warning["code"], warning["path"]) == ("name_kept", ".storage-api/bag/about.xml")
    purged(site, warning["path"])
    assert traces_in(site.root) == []


@pytest.mark.parametrize("name", ["missing", "path", "v1"])
def test_a_name_that_is_also_one_of_our_own_words_spoils_no_job(site, new_place, name):
    fill(site, new_place, history=[{"k": b"k"}, {"k": b"k", name: SECRET}])
    (site.root / site.get()["origin"]).remove(f"v2/content/{name}")
    site.run(AUDIT, {})
    site.update(new_place().write({"k": b"k"}))
    purged(site, name)
    for item in service.list_jobs(site.repo, site.caller, LINKS)["items"]:
        job = service.find_job(site.repo, site.caller, item["@id"].rpartition("/")[2])
        assert service.show_job(site.repo, LINKS, job)["dateFinished"]
    assert succeeded(site.run(AUDIT, {}))["problems"] == []


def test_the_names_leave_the_files_of_postgresql(new_site, new_place, postgres):
    site = new_site(database_url=postgres.new_database())
    fill(site, new_place)

    def stored():
        with site.repo.database.reading() as connection:
            run = connection.exec_driver_sql
            run("CHECKPOINT")
            folder = Path(run("SHOW data_directory").scalar())
            ours = "FROM pg_class WHERE relnamespace = 'public'::regnamespace"
            files = run(f"SELECT pg_relation_filepath(oid) {ours}").scalars()
            return b"".join((folder / file).read_bytes() for file in files if file)

    assert b"withdrawn-letter" in stored()
    purged(site)
    assert not any(trace in stored() for trace in TRACES)


def test_a_longer_name_that_holds_the_purged_one_is_left_alone(site, new_place):
    payload = {"report.pdf": SECRET, "annual report.pdf": b"annual", "report.pdf (copy)": b"copy"}
    site.import_(new_place().write(bags.bag(payload)), message="Adds annual report.pdf, report.pdf")
    site.update(new_place().write({"k": b"k"}))
    purged(site, "report.pdf")
    stored = (site.root / site.get()["origin"]).read()
    (manifest,) = (data for name, data in stored.items() if name.endswith("manifest-md5.txt"))
    assert manifest == bags.manifest({p: data for p, data in payload.items() if data != SECRET})
    assert site.get()["versions"][0]["message"] == "Adds annual report.pdf, [purged]"


@pytest.mark.parametrize("content", [SECRET, b""])
def test_the_only_file_of_a_bag_can_be_purged(site, new_place, content):
    later = {"k": b"k", "empty": b""} if content else {"k": b"k"}
    fill(site, new_place, history=[bags.bag({"only.txt": content}), later])
    purged(site, "only.txt")
    assert exports(site, new_place) == [{}, later, later]
    assert assert_valid_root(site.root) == 1


def test_only_those_strays_go_that_are_known_to_be_of_the_file(site, new_place):
    fill(site, new_place)
    copy = site.root / site.get()["origin"]
    copy.write({"v1/content/curator.txt": b"The only copy of a curator's notes"})
    succeeded(site.run(AUDIT, {"repair": True}))
    (copy / "v1.bak").write((copy / "v1").read())
    copy.write({"inventory.json.bak": copy.read()["inventory.json"]})
    assert [warning["code"] for warning in purged(site)["warnings"]] == ["strays_kept"]
    assert traces_in(site.root) == []
    assert traces_in(site.root, [b"a curator's notes"])


def test_the_name_leaves_the_job_that_copied_the_file_to_another_group(
    new_site, new_place, database_url
):
    site = new_site(database_url=database_url)
    fill(site, new_place, history=HISTORY[1:2])
    added = [{"@id": "other/x.txt", "origin": LINKS.resource(f"group/{NAMES[1]}")}]
    job = succeeded(site.run(IMPORT, {"archivalGroup": "other", "binariesToAdd": added}))
    site.update(new_place().write(HISTORY[2]))
    purged(site, NAMES[1])
    found = service.find_job(site.repo, site.caller, job["@id"][-32:])
    assert service.request_of(site.repo, found)["binariesToAdd"][0]["origin"].endswith("/[purged]")


@pytest.mark.slow
def test_a_versioned_bucket_that_the_group_has_left_loses_its_old_versions(new_site, new_place, s3):
    site = new_site("s3")
    enabled = {"Status": "Enabled"}
    s3.client.put_bucket_versioning(Bucket=site.root.bucket, VersioningConfiguration=enabled)
    add_root(site, "second", new_place())
    fill(site, new_place)
    succeeded(site.run(MIGRATION, {"to": "second"}))
    assert traces_in(site.root)
    purged(site)
    assert traces_in(site.root) == []


def test_a_manifest_that_cannot_be_read_for_now_is_not_dropped(new_estate, new_place):
    estate, bag = new_estate(), new_place().write({"kept": b"kept", "gone": SECRET})
    bagit.make_bag(str(bag.path), checksums=["md5"])
    estate.site.import_(bag)
    estate.site.update(new_place().write({"kept": b"kept"}))
    before = stored(estate.site).read()

    def refuse(name, key):
        if name == "read" and key.endswith("/manifest-md5.txt"):
            raise StoreError(key, "Permission denied")

    estate.stores["main"].watch = refuse
    assert "cannot be read" in purge(estate.site, "gone")["errors"][0]["message"]
    assert stored(estate.site).read() == before
