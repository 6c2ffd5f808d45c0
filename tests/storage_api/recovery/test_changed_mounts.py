"""A mount's own system goes on writing to it, and has accidents too."""

import shutil

import pytest

from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import reindex
from tests.support.audits import stored
from tests.support.operator import OTHER, V1, V2, V3


@pytest.fixture
def operator(new_operator, new_site):
    """`theirs` is the other system, which has one group. `mount` mounts its root."""
    operator = new_operator()
    operator.theirs = theirs = new_site()
    operator.roots["old"] = theirs.root

    def write(tree, path="book", **fields):
        theirs.import_(operator.new_place().write(tree), path, **fields)

    operator.write = write
    operator.mount = lambda: operator.run("root", "add", "old", theirs.root.uri, "--mount", "Old")
    write(OTHER, "other")
    return operator


def issues(operator):
    return [(issue["code"], issue["path"]) for issue in operator.json("status", status=1)["issues"]]


@pytest.mark.parametrize("lost", ["version", "object"])
@pytest.mark.parametrize("way_out", ["restore", "accept"])
def test_what_a_mount_has_lost_stays_an_open_problem(operator, lost, way_out):
    if lost == "version":
        operator.write(V1)
    go_back = operator.back_up("old")
    operator.write(V2, isUpdate=lost == "version")
    go_forward = operator.back_up("old")
    operator.mount()
    go_back()
    for _ in range(2):
        assert "resolve PATH --keep old" in operator.run("reindex", status=1).stderr
        assert operator.problems("--repair") == {("old", "missing")}
        assert issues(operator) == [("versions_lost", "Old/book")]
    if way_out == "restore":
        go_forward()
    else:
        operator.run("resolve", "Old", "--keep", "old")
    operator.run("reindex")
    operator.assert_well()


def test_a_version_that_another_has_replaced_is_lost(operator):
    operator.write(V1)
    go_back = operator.back_up("old")
    operator.write(V2, isUpdate=True)
    operator.mount()
    go_back()
    reindex(operator.theirs.repo, Progress())
    operator.write(V3, isUpdate=True)
    assert "another v2" in operator.run("verify", "--repair", status=1).stderr
    operator.run("reindex", status=1)
    assert issues(operator)[0] == ("versions_lost", "Old/book")


def test_restoring_one_lost_history_does_not_close_the_loss_of_another(operator):
    operator.write(V1)
    go_back = operator.back_up("old")
    operator.write(V2, isUpdate=True)
    restore_first = operator.back_up("old")
    operator.mount()
    go_back()
    reindex(operator.theirs.repo, Progress())
    operator.write(V3, isUpdate=True)
    operator.run("reindex", status=1)
    for accident in (go_back, restore_first):
        accident()
        operator.run("reindex", status=1)
        assert ("versions_lost", "Old/book") in issues(operator)
    assert operator.versions("Old/book") == [V1, V2]
    operator.run("resolve", "Old", "--keep", "old")
    operator.run("reindex")
    operator.assert_well()


def test_losses_from_one_history_stay_open_until_the_last_version_is_back(operator):
    backups = []
    for tree in (V1, V2, V3):
        operator.write(tree, isUpdate=tree is not V1)
        backups.append(operator.back_up("old"))
    operator.mount()
    to_v1, to_v2, to_v3 = backups
    for step in (to_v2, to_v1, to_v2):
        step()
        operator.run("reindex", status=1)
    to_v3()
    operator.run("reindex")
    operator.assert_well()


def test_a_backup_that_is_copied_over_a_mount_hides_no_version(operator):
    operator.write(V1)
    backup = shutil.copytree(operator.theirs.root.path, operator.new_place().path)
    operator.write(V2, isUpdate=True)
    operator.mount()
    shutil.copytree(backup, operator.theirs.root.path, dirs_exist_ok=True)
    operator.lose("database")
    assert "root inventory is older than v2" in operator.run("reindex", status=1).stderr
    assert operator.versions("Old/book") == [V1, V2]


@pytest.mark.parametrize("gained", ["version", "object"])
def test_an_audit_reads_what_a_mount_has_gained(operator, gained):
    if gained == "version":
        operator.write(V1)
    operator.mount()
    operator.write(V2, isUpdate=gained == "version")
    newest = "v2" if gained == "version" else "v1"
    stored(operator.theirs, "book").write({f"{newest}/content/a.txt": b"alpha, rotten!"})
    assert operator.problems() == {("old", "corrupt")}


def test_a_mounts_loss_outlasts_a_reindex_of_the_wrong_repository(operator, new_site):
    go_back = operator.back_up("old")
    operator.write(V1)
    operator.mount()
    go_back()
    operator.run("reindex", status=1)
    operator.run("reindex", settings={"root": new_site().root.uri})
    operator.run("reindex", status=1)
    assert issues(operator) == [("versions_lost", "Old/book")]
