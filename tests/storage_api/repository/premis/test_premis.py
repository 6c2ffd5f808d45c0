"""A group's PREMIS document, on its own and in a bag."""

import hashlib
import shutil
import time
from collections import Counter
from urllib.parse import unquote

import bagit
import pytest

from storage_api.index.database import insert_rows
from storage_api.index.tables import formats
from storage_api.jobs.kinds.maintenance import AUDIT, RESTORE
from storage_api.model.errors import RepositoryError
from storage_api.model.properties import Patch
from storage_api.repository.core import location_access
from storage_api.repository.editing.patch import patch
from storage_api.repository.fixity import schedule
from storage_api.repository.premis.document import premis_of
from storage_api.repository.sealing.making import seal_events
from tests.support import takedown
from tests.support.audits import FIRST, SECOND, add_replica, audit, stored
from tests.support.bags import bag
from tests.support.faults import Died, FaultyStore
from tests.support.operator import V1
from tests.support.premis import assert_valid, events_in, texts
from tests.support.site import faults, succeeded

UNPACKING = {"zip": {}, "tar": {"filter": "data"}}


def premis(site, path="group", version=None):
    return b"".join(premis_of(site.repo, site.caller, path, version))


def kinds(data):
    return Counter(event[:2] for event in events_in(data).values())


def test_each_file_has_its_fixity_size_format_and_name(site, new_place):
    site.import_(new_place().write(FIRST))
    site.update(new_place().write(SECOND))
    digests = [hashlib.sha256(data).hexdigest() for data in FIRST.values()]
    found = "x-fmt/111", "Plain Text File", None, "text", False, "2026-01-01T00:00:00Z", "Tool 1", 1
    with site.repo.database.writing() as connection:
        insert_rows(connection, formats, [(digests[0], "txt", *found)])
    data = premis(site, version="v1")
    assert texts(data, "originalName") == ["group", *FIRST]
    assert (texts(data, "messageDigest"), texts(data, "size")) == (digests, ["5", "5"])
    assert texts(data, "formatName") == ["Plain Text File", "text/plain"]
    assert texts(data, "formatRegistryKey") == ["x-fmt/111"]
    assert texts(premis(site), "originalName") == ["group", *sorted(SECOND)]
    assert texts(data, "agentIdentifierValue") == [site.caller.name]
    assert_valid(data)


def test_it_is_valid_whatever_the_names_hold(site, new_place):
    names = ["<a>&\"']]>", "line\r\nbreak\t", "bell\x07", "not\uffff", " 𝄞\x85 ", "100%"]
    site.import_(new_place().write(dict.fromkeys(names, b"x")), "<&\x1b>")
    patch(site.repo, site.caller, f"<&\x1b>/{names[2]}", Patch(name="Bell"))
    site.try_export(new_place().write({names[2]: b"in the way"}), "<&\x1b>")
    data = premis(site, "<&\x1b>")
    identifiers = {unquote(text) for text in texts(data, "objectIdentifierValue")}
    assert identifiers >= {f"<&\x1b>/{name}" for name in names}
    shown = {"<&\\x1b>", *names[:2], "bell\\x07", "not\\uffff", *names[4:]}
    assert set(texts(data, "originalName")) == shown
    assert_valid(data)


def test_a_rebuilt_database_still_shows_the_import_and_every_audit_that_read_the_group(
    new_site, new_place, database_url
):
    site = new_site(fixity_days=1e-7, database_url=database_url)
    site.import_(new_place().write(FIRST), "shelf/earlier")
    audit(site)
    site.import_(new_place().write(FIRST), "shelf/group")
    time.sleep(0.02)
    for _ in range(3):
        assert schedule.audit_next(site.repo, lambda: None)
        time.sleep(0.02)
    stored(site, "shelf/earlier").write({"v1/content/a.txt": b"wrong"})
    for under in ("", "shelf", "shelf/earlier"):
        audit(site, under=under)
    before = premis(site, "shelf/group")
    assert kinds(before) == {("ingestion", "success"): 1, ("fixity check", "success"): 3}
    assert kinds(premis(site, "shelf/earlier"))["fixity check", "failure"] == 3
    after = premis(new_site(site.root), "shelf/group")
    assert events_in(after) == events_in(before)
    assert_valid(after)


def test_each_reading_of_a_copy_is_one_fixity_check_with_its_own_outcome(site, new_site, new_place):
    def outcomes(site):
        return {k[1]: n for k, n in kinds(premis(site)).items() if k[0] == "fixity check"}

    site.import_(new_place().write(FIRST))
    replica = new_place()
    add_replica(site, replica)
    succeeded(site.run(AUDIT, {"under": "group", "problemsOnly": True}))
    assert outcomes(site) == {}
    stored(site).write({"v1/content/a.txt": b"wrong"})
    audit(site)
    assert outcomes(site) == {"success": 1, "failure": 1}
    succeeded(site.run(AUDIT, {"under": "group", "repair": True}))
    assert outcomes(site) == {"success": 2, "failure": 2}
    replica.path.rename(new_place().path)
    site.run(AUDIT, {"under": "group"})
    assert outcomes(site) == {"success": 3, "failure": 2, "incomplete": 1}
    assert outcomes(new_site(site.root)) == outcomes(site)


def test_versions_whose_events_were_never_sealed_are_told_from_storage(site, new_site, new_place):
    site.import_(new_place().write(FIRST))
    seal_events(site.repo)
    site.update(new_place().write(SECOND))
    patch(site.repo, site.caller, "group", Patch(name="A group"))
    assert kinds(premis(site)).total() == 3
    assert kinds(premis(new_site(site.root))) == kinds(premis(site))


def test_a_files_purge_and_a_restore_are_not_told_as_imports(site, new_site, new_place):
    takedown.fill(site, new_place)
    takedown.purged(site)
    succeeded(site.run(RESTORE, {"path": "group", "version": "v1"}))
    told = {("ingestion", "success"): 3, ("deletion", "success"): 1, ("recovery", "success"): 1}
    assert kinds(premis(site)) == told
    assert kinds(premis(new_site(new_place().write(site.root.read())))) == told
    seal_events(site.repo)
    rebuilt = premis(new_site(site.root))
    assert kinds(rebuilt) == told
    assert b"It concerned one file. Version: v4." in rebuilt
    assert not [trace for trace in takedown.TRACES if trace in rebuilt]


def test_a_purged_groups_history_is_not_that_of_the_next_at_its_path(new_estate, new_place):
    estate = new_estate().fill()
    audit(estate.site)
    unread = premis_of(estate.site.repo, estate.site.caller, "group")
    estate.delete()
    succeeded(estate.purge())
    estate.site.import_(new_place().write(FIRST))
    assert kinds(premis(estate.site)) == {("ingestion", "success"): 1}
    with pytest.raises(RepositoryError):
        list(unread)


def test_a_large_group_comes_in_pieces_with_every_file_once(site, new_place):
    names = [f"{number:04}" for number in range(1100)]
    site.import_(new_place().write(dict.fromkeys(names, b"x")))
    chunks = list(premis_of(site.repo, site.caller, "group"))
    assert max(map(len, chunks)) < sum(map(len, chunks)) / 4
    assert texts(b"".join(chunks), "originalName")[1:] == names


@pytest.mark.parametrize("package", [None, "zip", "tar"])
def test_it_travels_in_a_valid_bag_beside_one_that_was_deposited(site, new_place, package):
    site.import_(new_place().write(bag(FIRST) | {"metadata/premis.xml": b"<theirs/>"}))
    out = new_place()
    fields = {"format": "bagit", "premis": True, "package": package, "paths": ["d"]}
    job = succeeded(site.try_export(out / (f"bag.{package}" if package else "bag"), **fields))
    if package:
        shutil.unpack_archive(out.path / f"bag.{package}", out.path, **UNPACKING[package])
    bagit.Bag(str(out.path / "bag")).validate()
    tree = (out / "bag").read()
    assert b" metadata/premis.xml\n" in tree["tagmanifest-sha256.txt"]
    assert texts(tree["metadata/premis.xml"], "originalName") == ["group", "d/e/b.txt"]
    assert tree["deposited/metadata/premis.xml"] == b"<theirs/>"
    assert faults(job, "warnings") == {"metadata/premis.xml": "tag_file_moved"}
    assert_valid(tree["metadata/premis.xml"])


def test_an_export_that_is_resumed_gives_the_same_document(site, new_place, monkeypatch):
    site.import_(new_place().write(FIRST))
    out = new_place()

    store = FaultyStore(out)
    monkeypatch.setattr(location_access, "open_location", lambda settings, uri: store)

    def die_before_the_declaration(name, key):
        if name == "write" and key.endswith("bagit.txt"):
            raise Died

    store.watch = die_before_the_declaration
    with pytest.raises(Died):
        site.try_export(out, format="bagit", premis=True)
    store.watch, delivered = None, out.read()["metadata/premis.xml"]
    audit(site)
    succeeded(site.resume())
    assert out.read()["metadata/premis.xml"] == delivered
    bagit.Bag(out.uri).validate()


def test_the_commands_print_it_and_put_it_only_in_a_bag(new_operator, new_place):
    operator, out = new_operator(), new_place()
    operator.put(V1, "shelf/book")
    printed = operator.run("premis", "shelf/book").stdout
    assert operator.json("premis", "shelf/book")["premis"] == printed
    assert "not an ArchivalGroup" in operator.run("premis", "shelf", status=1).stderr
    assert "--bagit" in operator.run("export", "shelf/book", out.uri, "--premis", status=2).stderr
    operator.run("export", "shelf/book", out.uri, "--premis", "--bagit")
    assert out.read()["metadata/premis.xml"].decode() == printed
