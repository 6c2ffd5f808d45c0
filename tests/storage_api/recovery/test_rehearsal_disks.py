"""A disk of a rehearsal, where a group was purged, is mounted in the real installation."""

import shutil

import pytest

from tests.support.operator import V1, V2

pytestmark = pytest.mark.slow


def purge_in_a_rehearsal(operator):
    """Returns the place of the rehearsal's copy of each root."""
    restore_everything = operator.back_up(*operator.roots, "database")
    rehearsal = {name: operator.new_place() for name in operator.roots}
    for name, place in rehearsal.items():
        shutil.copytree(operator.roots[name].path, place.path)
    operator.settings["root"] = rehearsal["main"].uri
    for name in rehearsal.keys() - {"main"}:
        operator.run("root", "set", name, rehearsal[name].uri)
    operator.purge()
    restore_everything()
    operator.settings["root"] = operator.roots["main"].uri
    return rehearsal


def assert_hidden_until_resolved(operator):
    assert "may have been a rehearsal" in operator.run("verify", "--repair", status=1).stderr
    assert "resolve" in operator.run("status", status=1).stdout
    assert operator.listed() == []
    assert "rehearsal" in operator.put(V1, status=1)["errors"][0]["message"]
    operator.run("resolve", "book", "--keep", "main")
    operator.run("verify", "--repair")
    operator.lose("database")
    operator.run("verify", "--repair")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


@pytest.mark.parametrize("swapped", ["main", "replica"])
def test_a_purge_in_a_rehearsal_does_not_reach_the_original(new_operator, swapped):
    operator = new_operator("replica").two_versions()
    rehearsal = purge_in_a_rehearsal(operator)
    mount_the_right_disk = operator.back_up(swapped)
    shutil.copytree(rehearsal[swapped].path, operator.roots[swapped].clear().path)
    assert "belongs to a copy" in operator.run("status", status=1).stdout
    operator.run("verify", "--repair", status=1)
    operator.run("reindex", status=1)
    mount_the_right_disk()
    operator.run("verify", "--repair")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


@pytest.mark.parametrize("lost", [(), ("database",)])
def test_a_purge_in_a_rehearsal_of_the_only_root_erases_nothing(new_operator, lost):
    operator = new_operator().two_versions()
    rehearsal = purge_in_a_rehearsal(operator)
    mount_the_right_disk = operator.back_up("main")
    shutil.copytree(rehearsal["main"].path, operator.roots["main"].clear().path)
    operator.lose(*lost)
    operator.run("verify", "--repair")
    mount_the_right_disk()
    assert_hidden_until_resolved(operator)


def test_a_rehearsals_disk_that_is_added_as_a_replica_erases_nothing(new_operator):
    operator = new_operator().two_versions()
    disk = purge_in_a_rehearsal(operator)["main"]
    operator.run("root", "add", "replica", disk.uri, "--replica")
    assert_hidden_until_resolved(operator)


def test_a_purge_from_before_a_move_can_be_repeated_after_a_restore(new_operator):
    operator = new_operator().two_versions()
    backup = shutil.copytree(operator.roots["main"].path, operator.new_place().path)
    operator.purge()
    operator.lose("main")
    operator.settings["root"] = str(backup)
    assert_hidden_until_resolved(operator)
    operator.purge()
    assert not [*backup.rglob("a.txt")]
    operator.assert_well()


def test_a_drill_on_the_real_replica_cannot_purge(new_operator):
    operator = new_operator("replica").two_versions()
    operator.settings |= {"root": operator.roots["replica"].uri, "data": operator.new_place().path}
    operator.run("verify", "--repair")
    assert "is a copy" in operator.purge(status=1)["errors"][0]["message"]
    assert V2["a.txt"] in operator.roots["replica"].read().values()
