"""A disk is not mounted, is the wrong one, has moved, was replaced, or is full."""

import os
import shutil
import subprocess

import pytest

from tests.support.audits import quarantined
from tests.support.judge import assert_valid_root
from tests.support.operator import OTHER, V1, V2, V3
from tests.support.seals import without_seals


@pytest.mark.slow
@pytest.mark.parametrize("root", ["second", "replica"])
def test_nothing_is_written_to_an_empty_mount_point(new_operator, root):
    operator = new_operator("second", "replica")
    operator.run("root", "default", "second")
    operator.two_versions()
    mount = operator.unmount(root)
    job = operator.json("verify", "--repair", status=1)
    assert (job["problems"], [error["code"] for error in job["errors"]]) == ([], ["storage_error"])
    assert f"'{root}' is not there" in operator.run("reindex", status=1).stderr
    assert operator.versions() == [V1, V2]
    operator.update(V3, status=int(root == "second"))
    operator.put(V1, "new", status=int(root == "second"))
    mount()
    operator.problems("--repair", status=0)
    operator.assert_well()


@pytest.mark.slow
def test_a_path_that_an_unindexed_root_may_hold_cannot_be_created(new_operator):
    operator = new_operator("second").two_versions()
    operator.run("migrate", "book", "second")
    mount = operator.unmount("second")
    operator.lose("database")
    assert "may be in the root 'second'" in operator.put(OTHER, status=1)["errors"][0]["message"]
    mount()
    assert operator.versions() == [V1, V2]


def test_another_repositorys_disk_is_never_touched(new_operator, new_site, new_place):
    operator, stranger = new_operator("replica").two_versions(), new_site()
    stranger.import_(new_place().write(OTHER), "book")
    operator.lose("replica")
    shutil.copytree(stranger.root.path, operator.roots["replica"].path)
    assert "another repository" in operator.purge(status=1)["errors"][0]["message"]
    for command in (("verify", "--repair"), ("replicate",), ("root", "refill", "replica")):
        assert "another repository" in operator.run(*command, status=1).stderr
    assert operator.roots["replica"].read() == stranger.root.read()


@pytest.mark.slow
def test_one_folder_under_two_names_is_not_two_copies(new_operator):
    operator = new_operator("second").two_versions()
    operator.lose("second")
    operator.roots["second"].path.symlink_to(operator.roots["main"].path)
    assert "this is the root 'main'" in operator.run("migrate", "book", "second", status=1).stderr
    operator.run("verify", "--repair", status=1)
    assert operator.versions() == [V1, V2]


@pytest.mark.slow
def test_two_disks_in_each_others_places_are_refused(new_operator):
    operator = new_operator("replica").two_versions()
    main, replica = (place.path for place in operator.roots.values())
    main.rename(aside := operator.new_place().path)
    replica.rename(main)
    aside.rename(replica)
    assert "Mount each disk in its own place" in operator.run("ls", status=1).stderr


@pytest.fixture
def rehearsal(new_operator, tmp_path):
    """An installation, and the settings of a copy of its main root and its database."""
    operator = new_operator("second", "replica").two_versions().two_versions("map")
    operator.run("migrate", "map", "second")
    root = shutil.copytree(operator.roots["main"].path, tmp_path / "copied-root")
    data = shutil.copytree(operator.installation.data, tmp_path / "copied-data")
    return operator, {"root": root, "data": data}


def test_a_copy_of_an_installation_leaves_the_originals_roots_alone(rehearsal):
    operator, copy = rehearsal
    before = {name: place.read() for name, place in operator.roots.items()}
    operator.run("delete", "book", settings=copy)
    refused = operator.run("purge", "book", "--reason", "A rehearsal", settings=copy, status=1)
    assert "is a copy of" in refused.stderr
    for command in (("delete", "map"), ("verify", "--repair"), ("migrate", "map", "main")):
        operator.run(*command, settings=copy, status=1)
    # It stays a copy while the original is away.
    mount = operator.unmount("main")
    operator.run("replicate", settings=copy, status=1)
    mount()
    assert {name: place.read() for name, place in operator.roots.items()} == before
    operator.assert_well()


@pytest.mark.slow
def test_a_copy_that_is_made_the_real_one_turns_the_original_into_a_copy(rehearsal):
    operator, copy = rehearsal
    operator.run("root", "set", "main", copy["root"], settings=copy)
    assert operator.update(V3, "map", settings=copy)["newVersion"] == "v3"
    assert "is a copy of" in operator.update(OTHER, "map", status=1)["errors"][0]["message"]
    operator.settings |= copy
    operator.assert_well()


@pytest.mark.slow
def test_a_look_at_a_replica_with_another_database_changes_nothing(rehearsal, tmp_path):
    operator, _ = rehearsal
    before = {name: place.read() for name, place in operator.roots.items()}
    drill = {"root": operator.roots["replica"].uri, "data": tmp_path / "drill"}
    operator.run("export", "map", operator.new_place().uri, settings=drill)
    operator.run("root", "remove", "second", settings=drill, status=1)
    assert {name: place.read() for name, place in operator.roots.items()} == before


@pytest.mark.slow
def test_a_main_root_that_has_moved_needs_no_command(new_operator):
    operator = new_operator("replica").two_versions()
    operator.settings["root"] = shutil.move(operator.roots["main"].path, operator.new_place().path)
    operator.update(V3)
    operator.assert_well()


def test_a_root_that_has_moved_is_given_its_new_address(new_operator):
    operator = new_operator("second", "replica").two_versions()
    operator.run("migrate", "book", "second")
    moved = shutil.move(operator.roots["second"].path, operator.new_place().path)
    assert "root set second" in operator.update(V3, status=1)["errors"][0]["message"]
    for wrong in (operator.new_place().uri, operator.roots["replica"].uri):
        operator.run("root", "set", "second", wrong, status=1)
    operator.run("root", "set", "second", moved)
    operator.update(V3)
    operator.lose("database")
    assert operator.versions() == [V1, V2, V3]


@pytest.mark.slow_unless(root="main")
@pytest.mark.parametrize("root", ["main", "second", "replica"])
def test_a_root_whose_disk_was_replaced_is_refilled(new_operator, root):
    operator = new_operator("second", "replica").two_versions().two_versions("map")
    operator.two_versions("secret").purge("secret")
    operator.run("migrate", "map", "second")
    before = operator.roots[root].read()
    operator.unmount(root)
    assert f"root refill {root}" in operator.run("verify", status=1).stderr
    operator.run("root", "refill", root)
    after = operator.roots[root].read()
    assert without_seals(before).keys() == without_seals(after).keys()
    assert [name for name in before if before[name] != after[name] and "/" in name] == []
    operator.assert_well()


@pytest.mark.slow
def test_a_refill_names_what_no_other_root_has(new_operator):
    operator = new_operator("second").two_versions()
    operator.run("migrate", "book", "second")
    operator.unmount("second")
    assert "book" in operator.run("root", "refill", "second", status=1).stderr
    operator.run("status", status=1)


@pytest.mark.slow
def test_a_replica_with_the_only_intact_copy_is_not_removed(new_operator):
    operator = new_operator("replica").two_versions()
    operator.copy().remove("v1/content/a.txt")
    operator.problems()
    assert "only intact copy" in operator.run("root", "remove", "replica", status=1).stderr
    operator.problems("--repair", status=0)
    operator.run("root", "remove", "replica")


def test_strays_between_objects_and_the_roots_own_files_are_audited(new_operator):
    operator = new_operator().two_versions()
    main = operator.roots["main"]
    main.write({"abc/notes.txt": b"stray", "junk/old.tmp": b"junk", "README": b"allowed"})
    main.remove("0=ocfl_1.1")
    assert operator.problems() == {("main", "unexpected"), ("main", "missing")}
    assert operator.problems("--repair", status=0) == set()
    assert (sorted(quarantined(main)), assert_valid_root(main)) == ([b"junk", b"stray"], 1)


@pytest.mark.slow
def test_an_object_that_somebody_moved_aside_is_reported_and_left_whole(new_operator):
    operator = new_operator().two_versions()
    aside = (operator.roots["main"] / "backup").write(operator.copy().read())
    assert operator.problems("--repair") == {("main", "unexpected")}
    assert aside.read() == operator.copy().read()


@pytest.mark.slow
@pytest.mark.parametrize("under", ["/", "book"])
def test_a_left_over_copy_is_reported_and_erased_only_once_the_home_is_intact(new_operator, under):
    operator = new_operator("second").two_versions()
    left_over = operator.copy("second").write(operator.copy().read())
    operator.copy().write({"v1/content/a.txt": b"rot"})
    assert operator.problems(under) == {("main", "corrupt"), ("second", "unexpected")}
    assert operator.problems(under, "--repair", status=0) == set()
    assert (left_over.read(), operator.versions()) == ({}, [V1, V2])


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "small"
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=20m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("only root can mount a small filesystem, and not in every container")
    yield folder
    subprocess.run(["umount", folder], check=True)


def fill(folder):
    with open(folder / "filler", "ab", buffering=0) as file, pytest.raises(OSError, match="space"):  # noqa: PT012
        while True:
            file.write(bytes(4096))
    assert os.statvfs(folder).f_bavail == 0


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["migrate", "purge"])
def test_a_root_that_is_completely_full_can_be_emptied(new_operator, small_disk, verb):
    operator = new_operator()
    operator.run("root", "add", "small", small_disk / "ocfl", "--default")
    operator.two_versions()
    fill(small_disk)
    operator.run("migrate", "book", "main") if verb == "migrate" else operator.purge()
    assert list(small_disk.rglob("a.txt")) == []


@pytest.mark.slow
def test_an_import_that_met_a_full_disk_goes_to_the_new_default(new_operator, small_disk):
    operator = new_operator()
    operator.run("root", "add", "small", small_disk / "ocfl", "--default")
    fill(small_disk)
    assert "space" in operator.put(V1, status=1)["errors"][0]["message"]
    operator.run("root", "default", "main")
    operator.put(V1)
    assert operator.json("show", "book")["copies"][0]["root"] == "main"


@pytest.mark.slow
@pytest.mark.parametrize("depth", [1, 4])
@pytest.mark.parametrize("command", [("verify", "--repair"), ("migrate", "book", "second")])
def test_a_copy_that_is_only_a_link_to_another_excuses_no_erasure(new_operator, depth, command):
    operator = new_operator("second").two_versions()
    folder = "/".join(operator.json("show", "book")["origin"].split("/")[:depth])
    old, new = (operator.roots[name].path / folder for name in ("main", "second"))
    new.parent.mkdir(parents=True, exist_ok=True)
    old.rename(new)
    old.symlink_to(new)
    operator.run(*command, status=1)
    assert operator.versions() == [V1, V2]
    assert ("main", "unreadable") in operator.problems()


@pytest.mark.slow
@pytest.mark.parametrize("at", ["backup", ""])
def test_a_version_that_was_restored_to_the_wrong_place_is_left_for_a_person(new_operator, at):
    operator = new_operator("second")
    operator.put(V1)
    restore = operator.back_up("main", "database")
    operator.update(V2)
    saved = operator.copy().read()
    restore()
    misplaced = {f"backup/{name}": data for name, data in saved.items()}
    misplaced = misplaced if at else {n: d for n, d in saved.items() if n.startswith("v2/content")}
    home = operator.copy().write(misplaced)
    assert operator.problems("--repair") == {("main", "unexpected")}
    operator.run("migrate", "book", "second", status=1)
    assert misplaced.items() <= home.read().items()


@pytest.mark.slow
def test_a_root_that_is_away_and_may_be_needed_is_removed_only_by_force(new_operator):
    operator = new_operator("second", "replica").two_versions()
    operator.copy().remove("v1/content/a.txt")
    operator.unmount("second")
    operator.run("reindex", status=1)
    operator.problems()
    operator.unmount("replica")
    for name in ("second", "replica"):
        assert "--force" in operator.run("root", "remove", name, status=1).stderr
        operator.run("root", "remove", name, "--force")


@pytest.mark.slow
def test_a_replica_that_is_ahead_is_not_removed(new_operator):
    operator = new_operator("replica")
    operator.put(V1)
    restore = operator.back_up("main", "database")
    operator.update(V2)
    restore()
    assert "only intact copy" in operator.run("root", "remove", "replica", status=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize("root", ["main", "replica"])
def test_a_disk_that_returns_after_its_root_was_refilled_is_indexed_again(new_operator, root):
    operator = new_operator("replica")
    operator.put(V1)
    unmounted = operator.back_up(root)
    operator.unmount(root)
    operator.run("root", "refill", root)
    operator.update(V2)
    unmounted()
    operator.run("status", status=1)
    operator.run("replicate")
    operator.assert_well()


def test_objects_that_a_change_of_repository_drops_need_attention(
    new_operator, new_site, new_place
):
    operator, stranger = new_operator().two_versions(), new_site()
    stranger.import_(new_place().write(OTHER), "other")
    operator.settings["root"] = stranger.root.uri
    operator.run("reindex")
    [issue] = operator.json("status", status=1)["issues"]
    assert (issue["code"], "book" in issue["message"]) == ("other_repository", True)
    operator.run("resolve", "/", "--keep", "main")
    operator.assert_well()


def test_removing_a_replica_that_cannot_be_read_gives_a_warning(new_operator):
    operator = new_operator("replica").two_versions()
    operator.unmount("replica")
    assert "keep its disk" in operator.run("root", "remove", "replica").stderr


def test_a_main_root_that_a_writable_one_replaces_is_still_missed(new_operator):
    operator = new_operator("second").two_versions()
    mount = operator.unmount("main")
    operator.lose("database")
    operator.settings["root"] = operator.roots["second"].uri
    assert "former-main" in operator.run("verify", "--repair", status=1).stderr
    mount()
    operator.assert_well()
    assert operator.versions() == [V1, V2]
