"""A root or the database comes back from a backup, or does not come back at all."""

import shutil

import pytest

from tests.support.audits import flipped, quarantined
from tests.support.judge import assert_valid_root
from tests.support.operator import OTHER, V1, V2, V3

METADATA = "content/.storage-api/object.json"


@pytest.fixture
def restored(new_operator):
    """Gives an installation whose replica has v2, while the named parts are back at v1."""

    def make(*parts):
        operator = new_operator("replica")
        operator.put(V1)
        restore = operator.back_up(*parts)
        operator.update(V2)
        restore()
        return operator

    return make


@pytest.mark.slow_unless(parts=("main", "database"), first=("reindex",))
@pytest.mark.parametrize("first", [("reindex",), ("verify", "--repair"), ("replicate",)])
@pytest.mark.parametrize("parts", [("main",), ("main", "database")])
def test_a_version_that_only_the_replica_has_comes_back(restored, parts, first):
    operator = restored(*parts)
    operator.run(*first, status=int(first == ("reindex",)))
    assert operator.versions() == [V1, V2]
    assert operator.update(V3)["newVersion"] == "v3"
    operator.assert_well()
    assert operator.copy().read() == operator.copy("replica").read()
    assert [quarantined(root) for root in operator.roots.values()] == [[], []]


@pytest.mark.slow
def test_a_write_catches_up_first(restored):
    operator = restored("main")
    assert operator.update(V3)["newVersion"] == "v3"
    assert operator.versions() == [V1, V2, V3]


@pytest.mark.slow
def test_a_head_is_not_lowered_while_a_root_is_away(restored):
    operator = restored("main")
    mount = operator.unmount("replica")
    operator.run("reindex", status=1)
    assert operator.update(V3, status=1)["errors"][0]["code"] == "damaged"
    mount()
    assert operator.versions() == [V1, V2]


@pytest.mark.slow_unless(keep="replica")
@pytest.mark.parametrize("keep", ["main", "replica"])
def test_histories_that_differ_are_both_kept_until_a_person_chooses(restored, keep):
    operator = restored("main", "database")
    operator.update(OTHER)
    before = {name: operator.copy(name).read() for name in operator.roots}
    assert operator.problems("--repair") == {("main", "diverged"), ("replica", "diverged")}
    operator.run("reindex", status=1)
    assert operator.json("show", "book")["state"] == "damaged"
    assert "resolve" in operator.update(V3, status=1)["errors"][0]["message"]
    operator.run("delete", "book", status=1)
    assert {name: operator.copy(name).read() for name in operator.roots} == before

    (aside,) = operator.json("resolve", "book", "--keep", keep)["setAside"]
    kept, other = (OTHER, V2) if keep == "main" else (V2, OTHER)
    assert (operator.versions(), operator.versions(aside)) == ([V1, kept], [V1, other])
    operator.assert_well()
    assert operator.update(V3)["newVersion"] == "v3"
    for root in operator.roots.values():
        assert (assert_valid_root(root), quarantined(root)) == (2, [])


def test_a_version_that_no_root_has_is_a_problem_until_it_returns_or_is_given_up(new_operator):
    operator = new_operator()
    operator.put(V1)
    to_v1 = operator.back_up("main")
    operator.update(V2)
    to_v2 = operator.back_up("main")
    for way_out in ("backup", "resolve"):
        to_v1()
        assert operator.problems("--repair") == {("main", "missing")}
        assert "lost v2" in operator.run("reindex", status=1).stderr
        assert (operator.versions(), operator.problems()) == ([V1], {("main", "missing")})
        to_v2() if way_out == "backup" else operator.run("resolve", "book", "--keep", "main")
        # A backup lacks the seals that were made since.
        assert operator.problems("--repair", status=0) == set()
        operator.assert_well()


@pytest.mark.slow
def test_an_object_that_only_the_replica_has_is_found_without_the_database(new_operator):
    operator = new_operator("replica").two_versions()
    home = operator.copy()
    intact = home.read()
    home.clear()
    operator.lose("database")
    assert operator.versions() == [V1, V2]
    assert operator.problems("--repair", status=0) == set()
    assert home.read() == intact


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_damaged_metadata_is_repaired_from_a_replica(new_operator, version):
    operator = new_operator("replica").two_versions()
    home, file = operator.copy(), f"{version}/{METADATA}"
    intact = home.read()
    home.write({file: flipped(intact[file])})
    operator.lose("database")
    assert operator.json("show", "book")["state"] == "damaged"
    assert operator.problems("--repair", status=0) == set()
    assert home.read() == intact


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_with_no_replica_it_is_listed_as_damaged_and_still_served(new_operator, version):
    operator = new_operator().two_versions()
    operator.copy().write({f"{version}/{METADATA}": b"{}"})
    operator.lose("database")
    assert operator.problems("--repair") == {("main", "corrupt")}
    assert (operator.listed(), operator.versions()) == (["book"], [V1, V2])


@pytest.mark.slow
@pytest.mark.parametrize("database", ["kept", "lost"])
def test_an_object_with_no_readable_inventory_stays_an_open_problem(new_operator, database):
    operator = new_operator().two_versions()
    home = operator.copy()
    intact = home.read()
    home.write({name: bytes(len(data)) for name, data in intact.items() if "inventory" in name})
    if database == "lost":
        operator.lose("database")
    for _ in range(2):
        assert home.path.name in operator.run("reindex", status=1).stderr
        assert operator.problems("--repair") == {("main", "corrupt")}
        operator.run("status", status=1)
    operator.put(V3, status=1)
    assert {n: d for n, d in home.read().items() if "content" in n}.items() <= intact.items()
    home.write(intact)
    operator.assert_well()


@pytest.mark.slow
def test_a_last_version_whose_inventories_are_gone_is_not_taken_for_strays(new_operator):
    operator = new_operator().two_versions()
    home = operator.copy()
    home.remove("inventory.json", "v2/inventory.json")
    before = home.read()
    operator.lose("database")
    assert operator.problems("--repair")
    assert (home.read(), operator.versions()) == (before, [V1])


@pytest.mark.slow_unless(parts=("main",))
@pytest.mark.parametrize("parts", [("main",), ("main", "database")])
def test_a_purged_object_that_a_backup_brings_back_is_hidden_and_erased(new_operator, parts):
    operator = new_operator("replica").two_versions()
    home, restore = operator.copy(), operator.back_up(*parts)
    operator.purge()
    restore()
    operator.run("replicate")
    assert "purged" in operator.run("reindex", status=1).stderr
    operator.run("replicate")
    assert (operator.listed(), assert_valid_root(operator.roots["replica"])) == ([], 0)
    assert operator.problems() == {("main", "purged")}
    assert (operator.problems("--repair", status=0), home.read()) == (set(), {})


@pytest.mark.slow
def test_the_path_of_such_an_object_can_be_used_again(new_operator):
    operator = new_operator("replica").two_versions()
    restore = operator.back_up("main")
    operator.purge()
    restore()
    operator.put(OTHER)
    assert operator.versions() == [OTHER]
    operator.assert_well()


@pytest.mark.slow_unless(how="pointed at")
@pytest.mark.parametrize("how", ["pointed at", "moved", "copied"])
def test_recovery_from_a_replica_keeps_every_object_and_the_known_damage(new_operator, how):
    operator = new_operator("second", "replica").two_versions().two_versions("map")
    operator.run("migrate", "map", "second")
    operator.copy("replica").write({"v1/content/d/b.txt": b"rot"})
    operator.problems()
    main, replica = operator.roots["main"].path, operator.roots["replica"].path
    operator.lose("main")
    if how == "pointed at":
        operator.settings["root"] = replica
    else:
        (shutil.move if how == "moved" else shutil.copytree)(replica, main)
    operator.run("reindex", status=1)
    assert (operator.listed(), operator.versions("map")) == (["book", "map"], [V1, V2])
    assert operator.json("show", "book/d/b.txt")["fixity"]["outcome"] == "corrupt"
    operator.run("root", "add", "second", operator.roots["second"].uri, "--writable")


@pytest.mark.slow
def test_a_main_root_that_was_given_up_and_returns_gives_its_last_versions(new_operator):
    operator = new_operator("replica")
    operator.put(V1)
    restore = operator.back_up("replica")
    operator.update(V2)
    restore()
    mount = operator.unmount("main")
    operator.settings["root"] = operator.roots["replica"].uri
    operator.lose("database")
    assert operator.versions() == [V1]
    mount()
    operator.problems("--repair", status=0)
    assert operator.versions() == [V1, V2]


@pytest.mark.slow
@pytest.mark.parametrize("file", ["storage-api.json", "storage-api-roots.json"])
@pytest.mark.parametrize("how", ["lost", "damaged"])
def test_either_file_of_a_roots_record_is_recovered_from_the_other(new_operator, file, how):
    operator = new_operator("second").two_versions()
    operator.run("migrate", "book", "second")
    main = operator.roots["main"]
    intact = main.read()[file]
    main.remove(file) if how == "lost" else main.write({file: flipped(intact)})
    operator.lose("database")
    operator.run("reindex")
    assert (operator.versions(), main.read()[file]) == ([V1, V2], intact)


@pytest.mark.slow
def test_a_main_root_from_before_a_root_was_added_learns_of_it_from_a_replica(new_operator):
    operator = new_operator("replica")
    restore = operator.back_up("main", "database")
    operator.run("root", "add", "second", operator.new_place().uri, "--default")
    operator.two_versions()
    restore()
    operator.run("reindex")
    assert operator.json("show", "book")["copies"][0]["root"] == "second"


@pytest.mark.slow
def test_a_second_loss_does_not_hide_the_first(new_operator):
    operator, backups = new_operator(), []
    for tree in (V1, V2, V3):
        operator.update(tree) if backups else operator.put(tree)
        backups.append(operator.back_up("main"))
    for restore in (backups[1], backups[0], backups[1]):
        restore()
        operator.run("reindex", status=1)
    backups[2]()
    operator.assert_well()


@pytest.mark.slow
def test_a_backup_copied_over_a_later_object_does_not_get_its_files_erased(new_operator):
    operator = new_operator().two_versions()
    home = operator.copy()
    saved = home.read()
    operator.purge()
    operator.put({"new.txt": b"the only copy"})
    home.write(saved)
    assert ("main", "purged") in operator.problems("--repair")
    assert home.read()["v1/content/new.txt"] == b"the only copy"


@pytest.mark.slow
@pytest.mark.parametrize("way_out", ["purge", "resolve"])
def test_a_purged_object_that_is_in_use_again_is_reported(new_operator, way_out):
    operator = new_operator("replica").two_versions()
    restore = operator.back_up("main", "database")
    operator.purge()
    restore()
    operator.update(V3)
    assert operator.problems("--repair") == {("main", "purged")}
    assert operator.versions() == [V1, V2, V3]
    operator.purge() if way_out == "purge" else operator.run("resolve", "book", "--keep", "main")
    operator.assert_well()


@pytest.mark.slow
@pytest.mark.parametrize("purged", [False, True])
def test_an_object_that_comes_back_after_its_container_has_gone_gets_one(new_operator, purged):
    operator = new_operator("replica")
    operator.run("mkdir", "shelf")
    restore = operator.back_up("main", "database")
    operator.put(V1, "shelf/book")
    restore()
    operator.purge("shelf") if purged else operator.run("delete", "shelf")
    assert ("main", "index_mismatch") in operator.problems()
    operator.problems("--repair", status=0)
    assert [child["name"] for child in operator.json("ls", "shelf")["containers"]] == ["book"]


@pytest.mark.slow
def test_a_refill_copies_the_versions_that_are_left_and_says_what_to_do(new_operator):
    operator = new_operator("replica")
    operator.put(V1)
    restore = operator.back_up("replica")
    operator.update(V2)
    restore()
    operator.unmount("main")
    assert "resolve PATH" in operator.run("root", "refill", "main", status=1).stderr
    operator.run("resolve", "book", "--keep", "main")
    operator.assert_well()


@pytest.mark.parametrize("first", [("status",), ("export", "book", "out")])
def test_a_data_folder_from_before_a_purge_is_noticed_without_an_audit(new_operator, first):
    operator = new_operator("replica").two_versions()
    restore = operator.back_up("main", "database")
    operator.purge()
    restore()
    operator.run(*first, status=1)
    assert operator.listed() == []
    issues = operator.json("status", status=1)["issues"]
    assert [issue["code"] for issue in issues] == ["purged_returned"]


def test_an_audit_of_a_container_reads_what_a_restored_database_lacks(new_operator):
    operator = new_operator()
    operator.run("mkdir", "shelf")
    restore = operator.back_up("database")
    operator.put(V1, "shelf/book")
    operator.copy(path="shelf/book").write({"v1/content/a.txt": b"rot"})
    restore()
    assert operator.problems("shelf") == {("main", "corrupt")}


def test_a_purge_is_noticed_though_the_restored_list_of_roots_has_become_the_newer(new_operator):
    operator = new_operator("replica").two_versions()
    restore = operator.back_up("main", "database")
    operator.purge()
    restore()
    mount = operator.unmount("replica")
    operator.run("root", "add", "second", operator.new_place().uri, "--writable")
    operator.run("root", "default", "second")
    mount()
    operator.run("export", "book", "out", status=1)
