"""Several writable roots, and moving between them."""

import shutil
from contextlib import contextmanager, suppress

import pytest

from storage_api.jobs import housekeeping
from storage_api.jobs.kinds.maintenance import MIGRATION
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots import admin
from tests.support.estate import V1, V2, add_root, die, erasing, on_fence
from tests.support.faults import Died
from tests.support.judge import assert_valid_root
from tests.support.site import faults, succeeded

V3 = {"late": b"secret late"}


def placeless(value):
    if isinstance(value, list):
        return list(map(placeless, value))
    if not isinstance(value, dict):
        return value
    where = ("origin", "copies", "fixity", "storageType", "root")
    return {key: placeless(inner) for key, inner in value.items() if key not in where}


def set_default(estate, name):
    admin.set_default(estate.site.repo, estate.site.caller, name)


def test_new_objects_go_to_the_default_root_and_old_ones_stay(site, new_place):
    source, second = new_place().write(V1), new_place()
    site.import_(source, "old")
    add_root(site, "second", second, default=True)
    site.import_(source, "new")
    site.update(new_place().write(V2), "old")
    admin.set_default(site.repo, site.caller, "main")
    site.import_(source, "newer")
    homes = [site.get(path)["copies"][0]["root"] for path in ("old", "new", "newer")]
    assert homes == ["main", "second", "main"]
    assert (assert_valid_root(site.root), assert_valid_root(second)) == (2, 1)
    with pytest.raises(RepositoryError, match="still holds 'new'"):
        admin.remove_root(site.repo, site.caller, "second")


@pytest.mark.parametrize("moment", ["/state", "v1/inventory.json"])
def test_rivals_make_one_object_though_the_default_changes_between_them(new_estate, moment):
    estate = new_estate(second="disk")

    def rival():
        set_default(estate, "second")
        estate.site.import_(estate.new_place().write(V2))

    estate.once("main", lambda name, key: name == "write" and key.endswith(moment), rival)
    job = estate.site.try_import(estate.new_place().write(V1))
    assert job["errors"][0]["code"] == "conflict"
    assert estate.versions() == [V2]
    assert sum(map(assert_valid_root, estate.places.values())) == 1


@pytest.mark.slow
def test_a_subtree_goes_to_s3_and_back_with_only_its_origins_changed(new_estate):
    estate = new_estate(second="s3").fill("top/book").fill("topper")
    before = estate.site.get("top/book")
    assert succeeded(estate.migrate("second", "top"))["objectsCopied"] == 2
    moved = estate.site.get("top/book")
    assert moved["binaries"][0]["origin"].startswith(estate.places["second"].uri)
    assert placeless(moved) == placeless(before)
    assert [assert_valid_root(place) for place in estate.places.values()] == [1, 2]
    succeeded(estate.migrate("main"))
    assert estate.site.get("top/book")["binaries"][0]["origin"] == before["binaries"][0]["origin"]
    assert placeless(estate.site.get("top/book")) == placeless(before)
    assert (estate.versions("top/book"), estate.holding()) == ([V1, V2], {"main"})


def test_a_version_made_just_before_the_fence_moves_too(new_estate, kind):
    estate = new_estate(main=kind, second="disk").fill()
    estate.once("main", on_fence("put"), lambda: estate.site.update(estate.new_place().write(V3)))
    succeeded(estate.migrate("second"))
    assert (estate.versions(), estate.holding()) == ([V1, V2, V3], {"second"})


@pytest.mark.parametrize(
    "moment",
    [
        lambda name, key: name == "write" and key.endswith("/state"),
        lambda name, key: name == "write" and key.endswith("v3/inventory.json"),
        lambda name, key: name == "put" and key.endswith("/state"),
        lambda name, key: name in ("move", "put") and "extensions" not in key,
        lambda name, key: name == "put" and key.endswith("inventory.json") and "/v3/" not in key,
    ],
    ids=["beginning", "staging", "sealing", "committing", "publishing"],
)
def test_an_import_that_a_whole_migration_overtakes_makes_one_version(new_estate, kind, moment):
    estate = new_estate(main=kind, second="disk").fill()
    estate.once("main", moment, lambda: succeeded(estate.migrate("second")))
    assert estate.site.update(estate.new_place().write(V3))["newVersion"] == "v3"
    assert estate.versions() == [V1, V2, V3]
    assert [assert_valid_root(place) for place in estate.places.values()] == [0, 1]


def test_an_import_behind_the_fence_is_refused_and_reads_go_on(new_estate):
    estate, seen = new_estate(second="disk").fill(), []

    def meanwhile():
        seen.extend([estate.site.try_import(estate.new_place().write(V3), isUpdate=True)])
        seen.append(estate.versions())

    estate.once("main", on_fence("put", 2), meanwhile)
    succeeded(estate.migrate("second"))
    assert "being moved" in seen[0]["errors"][0]["message"]
    assert seen[1] == estate.versions() == [V1, V2]


def test_a_new_copy_that_does_not_verify_is_dropped_and_the_old_one_stays(new_estate):
    estate = new_estate(second="disk").fill()
    new = estate.places["second"] / estate.site.get()["origin"]
    estate.once(
        "second",
        lambda name, key: name == "move" and key.endswith("/v2"),
        lambda: new.write({"v1/content/kept": b"secret kepT"}),
    )
    assert faults(estate.migrate("second")) == {"group": "damaged"}
    assert (estate.versions(), estate.holding()) == ([V1, V2], {"main"})
    succeeded(estate.migrate("second"))
    assert (estate.versions(), estate.holding()) == ([V1, V2], {"second"})


def test_a_move_back_does_not_trust_a_copy_that_is_about_to_be_erased(new_estate):
    estate = new_estate(second="disk").fill()
    estate.once("main", erasing, die)
    with suppress(Died):
        estate.migrate("second", "group")
    back = estate.migrate("main")
    succeeded(estate.site.resume())
    assert estate.versions() == [V1, V2]
    assert faults(back) == {"group": "conflict"}


def test_a_paused_run_cannot_decide_behind_its_successors_fence(new_estate):
    estate = new_estate(second="disk").fill()

    def successor():
        def late_import():
            estate.site.update(estate.new_place().write(V3))
            estate.once("main", lambda name, key: name == "list" and "staging" in key, die)

        estate.once("main", on_fence("put"), late_import)
        with suppress(Died):
            estate.site.resume()

    estate.once("main", on_fence("put", 2), successor)

    @contextmanager
    def then_dying(run):
        """Else the command would wait for ever for its dead successor."""
        yield
        die()

    with suppress(Died):
        estate.site.run(MIGRATION, {"to": "second"}, watch=then_dying)
    succeeded(estate.site.resume())
    assert estate.versions() == [V1, V2, V3]


@pytest.mark.parametrize(("start", "end"), [("main", "second"), ("second", "main")])
def test_a_database_from_before_a_move_finds_the_object_by_reindexing(
    new_estate, new_site, tmp_path, start, end
):
    estate = new_estate(second="disk", replica="disk")
    set_default(estate, start)
    succeeded(estate.fill().replicate())
    estate.site.close()
    backup = shutil.copytree(estate.site.data, tmp_path / "backup")
    succeeded(estate.migrate(end))
    estate.site = new_site(estate.places["main"], data=backup)
    assert reindex(estate.site.repo, Progress()).faults == []
    housekeeping.sweep(estate.site.repo)
    assert (estate.home(), estate.versions()) == (end, [V1, V2])


def test_nothing_moves_to_a_root_that_was_removed_meanwhile(new_estate):
    estate = new_estate(second="disk").fill()
    site = estate.site
    estate.once(
        "main", on_fence("put"), lambda: admin.remove_root(site.repo, site.caller, "second")
    )
    assert faults(estate.migrate("second")) == {"group": "conflict"}
    assert estate.versions() == [V1, V2]
