import json

import jsonschema
import pytest

from ocfl_layout.stores.parallel import for_each
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.errors import RepositoryError
from storage_api.model.properties import Patch
from storage_api.model.requests import parse
from storage_api.repository.editing.create import create_container
from storage_api.repository.editing.patch import patch
from tests.storage_api.durability.test_rivals import committing, once
from tests.storage_api.repository.reindex.test_reindex import everything
from tests.support.faults import FaultyStore
from tests.support.judge import assert_valid_root
from tests.support.needs import PROJECT
from tests.support.site import LINKS, faults, succeeded


def describe(site, path, **changes):
    return patch(site.repo, site.caller, path, parse(Patch, changes))


def change(site, path="group", **lists):
    return succeeded(site.run(IMPORT, {"archivalGroup": path, "isUpdate": True, **lists}))


def test_all_metadata_reads_the_same_after_the_database_is_rebuilt(
    new_site, new_place, database_url
):
    site, source = new_site(), new_place().write({"mets.xml": b"m", "d/p1": b"1"})
    pages = {"pages": {"paths": ["d/p1"], "tags": {"use": "master"}}}
    site.import_(source, "top/g", tags={"é": "ü"}, externalId="MS 1", label="1.0", fileGroups=pages)
    change(
        site,
        "top/g",
        binariesToPatch=[{"@id": "top/g/mets.xml", "role": "specification", "tags": {"a": "b"}}],
        containersToPatch=[{"@id": "top/g/d", "tags": {"c": "d"}}],
    )
    site.update(source.write({"mets.xml": b"edited"}), "top/g")
    describe(site, "top", quota=0, maxFileSize=5, locked=True, tags={"k": ""})

    rebuilt = new_site(site.root, database_url=database_url)
    assert everything(rebuilt) == everything(site)
    group, top = rebuilt.get("top/g"), rebuilt.get("top")
    assert (group["tags"], group["externalId"], group["fileGroups"]) == ({"é": "ü"}, "MS 1", pages)
    assert (group["binaries"][0]["role"], group["containers"][0]["tags"]) == (
        "specification",
        {"c": "d"},
    )
    assert [top[key] for key in ("quota", "maxFileSize", "locked", "storedSize")] == [0, 5, True, 8]
    schema = json.loads((PROJECT / "contexts/object.schema.json").read_text())
    for name, data in site.root.read().items():
        if name.endswith("/object.json"):
            jsonschema.validate(json.loads(data), schema)


def test_a_file_group_follows_its_files_and_can_be_exported(site, new_place):
    site.import_(
        new_place().write({"a": b"a", "b": b"b", "c": b"c", "d": b"d"}),
        fileGroups={"some": ["a", "b", "c"]},
    )
    change(
        site,
        binariesToRename=[{"@id": "group/a", "to": "group/x/a"}],
        binariesToDelete=[{"@id": "group/b"}],
    )
    assert site.export(new_place(), fileGroups=["some"]) == {"x/a": b"a", "c": b"c"}
    assert sorted(
        site.export(new_place(), fileGroups=["some"], paths=["d"], sourceVersion="v1")
    ) == list("abcd")
    with pytest.raises(RepositoryError, match="no file group 'other'"):
        site.try_export(new_place(), fileGroups=["other"])


@pytest.fixture
def rivals(new_site, new_place, database_url):
    """Two processes' views of one repository. The first one's store can be watched."""
    root = new_place()
    ours = new_site(root, store=FaultyStore(root), database_url=database_url)
    create_container(ours.repo, ours.caller, LINKS, "top")
    return ours, new_site(root, data=ours.data, database_url=database_url)


def test_an_external_id_belongs_to_one_group_even_when_two_commit_at_once(rivals, new_place):
    (ours, rival), source, seen = rivals, new_place().write({"f": b"x"}), []
    once(
        ours, committing, lambda: seen.append(rival.try_import(source, "top/b", externalId="MS 1"))
    )
    ours.import_(source, "top/a", externalId="MS 1")
    assert seen[0]["errors"][0]["code"] == "conflict"
    rival.import_(source, "top/b")
    with pytest.raises(RepositoryError, match="Another group"):
        describe(rival, "top/b", externalId="MS 1")
    describe(ours, "top/a", externalId=None)
    assert describe(rival, "top/b", externalId="MS 1") == "v2"


def test_a_quota_holds_against_an_import_that_is_committing(rivals, new_place):
    (ours, rival), seen = rivals, []
    describe(ours, "top", quota=10)
    once(
        ours,
        committing,
        lambda: seen.append(rival.try_import(new_place().write({"f": bytes(5)}), "top/b")),
    )
    ours.import_(new_place().write({"f": bytes(6)}), "top/a")
    assert seen[0]["errors"][0]["code"] == "quota_exceeded"
    assert "'top' is 10 bytes" in seen[0]["errors"][0]["message"]
    assert assert_valid_root(ours.root) == 2
    rival.import_(new_place().write({"f": bytes(4), "twin": bytes(4)}), "top/b")


def test_a_quota_holds_against_many_imports_at_once(rivals, new_place):
    site, source = rivals[1], new_place().write({"f": bytes(10)})
    describe(site, "top", quota=35)
    for_each(range(8), lambda n: site.try_import(source, f"top/g{n}"))
    assert site.get("top")["storedSize"] in (10, 20, 30)
    for number in range(8, 11):
        site.try_import(source, f"top/g{number}")
    assert site.get("top")["storedSize"] == 30


def test_a_quota_counts_every_version_and_lets_through_what_stores_nothing(site, new_place):
    site.import_(new_place().write({"f": bytes(6)}))
    describe(site, "group", quota=8)
    assert (
        site.try_import(new_place().write({"f": bytes(3)}), isUpdate=True)["errors"][0]["code"]
        == "quota_exceeded"
    )
    describe(site, "group", quota=1)
    assert site.update(new_place().write({"renamed": bytes(6)}))["newVersion"] == "v4"


def test_every_new_file_over_the_size_limit_is_named_and_old_ones_may_stay(site, new_place):
    source = new_place().write({"old": bytes(9)})
    site.import_(source, "top/g")
    describe(site, "top", maxFileSize=5)
    site.update(source.write({"small": bytes(5)}), "top/g")
    job = site.try_import(source.write({"a": bytes(6), "b": bytes(7)}), "top/g", isUpdate=True)
    assert faults(job) == {"a": "file_too_large", "b": "file_too_large"}
    source.write({"old": b"same size"}).remove("a", "b")
    assert faults(site.try_import(source, "top/g", isUpdate=True)) == {"old": "file_too_large"}


def test_a_lock_stops_an_import_that_was_already_staging(rivals, new_place):
    ours, rival = rivals
    once(
        ours,
        lambda name, key: key.endswith("/content/f"),
        lambda: describe(rival, "top", locked=True),
    )
    assert ours.try_import(new_place().write({"f": b"x"}), "top/g")["errors"][0]["code"] == "locked"
    assert assert_valid_root(ours.root) == 1


def test_a_patch_that_loses_a_race_is_applied_on_top_of_the_winner(rivals):
    ours, rival = rivals
    once(ours, committing, lambda: describe(rival, "top", tags={"theirs": "1"}))
    assert describe(ours, "top", tags={"ours": "2"}) == "v3"
    assert ours.get("top")["tags"] == {"theirs": "1", "ours": "2"}


def test_a_dry_run_is_held_to_the_quota_by_the_bytes_that_are_new(site, new_place):
    source = new_place().write({"a": b"1234"})
    site.import_(source)
    describe(site, "group", quota=6)
    site.update(source.write({"copy": b"1234", "b": b"56", "twin": b"56"}), dryRun=True)
    refused = site.try_import(source.write({"c": b"7"}), isUpdate=True, dryRun=True)
    assert [error["code"] for error in refused["errors"]] == ["quota_exceeded"]


def test_an_export_of_an_empty_file_group_says_so(site, new_place):
    site.import_(new_place().write({"a": b"1"}), fileGroups={"none": []})
    job = site.try_export(new_place(), fileGroups=["none"])
    assert (job["files"], [w["code"] for w in job["warnings"]]) == ([], ["nothing_chosen"])
