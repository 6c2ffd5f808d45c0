"""A purged file never comes back, whichever disk was away or is restored."""

import shutil

import pytest

from tests.support.judge import assert_valid_root
from tests.support.places import DiskPlace
from tests.support.takedown import AFTERWARDS, HISTORY, NAMES, SECRET, traces_in


def filled(operator, history=HISTORY):
    operator.put(history[0])
    for tree in history[1:]:
        operator.update(tree)
    return operator


def purge(operator, **expected):
    return operator.json("purge", f"book/{NAMES[0]}", "--reason", "A court order", **expected)


def assert_gone(operator, versions=AFTERWARDS):
    places = {**operator.roots, "database": DiskPlace(operator.installation.data)}
    assert {name: found for name, place in places.items() if (found := traces_in(place))} == {}
    assert operator.versions() == versions
    for root in operator.roots.values():
        assert_valid_root(root)


def codes(operator):
    return {issue["code"] for issue in operator.json("status", status=1)["issues"]}


@pytest.mark.parametrize("command", ["verify", "replicate", "reindex"])
@pytest.mark.slow_unless(command="verify")
def test_a_replica_that_was_away_is_named_and_is_cleaned_when_next_seen(new_operator, command):
    operator = filled(new_operator("replica"))
    mount = operator.unmount("replica")
    job = purge(operator, status=1)
    assert (job["newVersion"], [e["code"] for e in job["errors"]]) == ("v4", ["unfinished"])
    assert "'replica' may still hold it" in job["errors"][0]["message"]
    mount()
    assert "purged_returned" in codes(operator)
    operator.run(command)
    assert_gone(operator)
    operator.assert_well()


@pytest.mark.parametrize("taken_at", [1, 2, 3])
@pytest.mark.parametrize(
    "restored", [("replica",), ("main",), ("database",), ("main", "database")], ids="+".join
)
@pytest.mark.slow_unless(taken_at=2)
def test_a_backup_from_before_the_purge_is_cleaned(new_operator, restored, taken_at):
    operator = filled(new_operator("replica"), HISTORY[:taken_at])
    restore = operator.back_up(*restored)
    for tree in HISTORY[taken_at:]:
        operator.update(tree)
    purge(operator)
    restore()
    operator.run("export", "book", (out := operator.new_place()).uri, "--version", "v1")
    assert out.read() == AFTERWARDS[0]
    operator.run("verify")
    assert_gone(operator)
    operator.assert_well()


@pytest.mark.parametrize("root", ["main", "replica"])
@pytest.mark.parametrize("is_damaged", [False, True])
@pytest.mark.slow_unless(root="replica", is_damaged=False)
def test_a_backup_that_is_copied_over_a_root_is_cleaned_not_quarantined(
    new_operator, root, is_damaged
):
    operator = filled(new_operator("replica"))
    old = operator.copy(root).read()
    purge(operator)
    if is_damaged:
        old = {name: data + b"!" if data == SECRET else data for name, data in old.items()}
    operator.copy(root).write(old)
    operator.run("verify", "--repair")
    assert_gone(operator)
    operator.assert_well()


def test_a_replica_from_a_backup_whose_inventories_are_damaged_is_cleaned(new_operator):
    operator = filled(new_operator("replica"))
    restore = operator.back_up("replica")
    purge(operator)
    restore()
    copy = operator.copy("replica")
    copy.write({name: data[:-9] for name, data in copy.read().items() if name.endswith("y.json")})
    operator.run("verify", "--repair")
    assert_gone(operator)
    operator.assert_well()


def test_a_file_is_purged_again_if_the_only_copy_left_is_from_before(new_operator):
    operator = filled(new_operator("replica"), HISTORY[:2])
    restore = operator.back_up("main", "replica")
    operator.update(HISTORY[2])
    purge(operator)
    restore()
    operator.run("reindex", status=1)
    assert_gone(operator, [*AFTERWARDS[:2], AFTERWARDS[1]])
    operator.run("resolve", "book", "--keep", "main")
    operator.assert_well()


@pytest.mark.slow
def test_a_file_that_came_back_is_hidden_while_a_root_is_away(new_operator):
    operator = filled(new_operator("replica", "replica2"))
    restore = operator.back_up("main")
    mount_old = operator.unmount("replica")
    purge(operator, status=1)
    mount_old()
    # Only the roots' record of the purge, and no copy that can be read, shows that it was made.
    records = operator.roots["main"] / "extensions/storage-api/purged"
    kept = records.read()
    restore()
    records.write(kept)
    mount = operator.unmount("replica2")
    operator.lose("database")
    operator.run("reindex", status=1)
    assert operator.versions() == AFTERWARDS[:3]
    refused = operator.update({"new.txt": b"new"}, status=1)
    assert "cannot be purged again until" in refused["errors"][0]["message"]
    mount()
    operator.run("verify", "--repair")
    assert_gone(operator)


@pytest.mark.slow
def test_a_history_that_diverged_from_before_the_purge_does_not_keep_the_file(new_operator):
    operator = filled(new_operator("replica"))
    restore = operator.back_up("main", "database")
    purge(operator)
    restore()
    mount = operator.unmount("replica")
    operator.update(other := {**HISTORY[2], "other.txt": b"other"})
    mount()
    assert ("replica", "diverged") in operator.problems()
    operator.run("resolve", "book", "--keep", "replica")
    operator.run("verify", "--repair")
    (aside,) = set(operator.listed()) - {"book"}
    assert operator.versions(aside) == [*AFTERWARDS[:3], other, other]
    assert operator.versions() == AFTERWARDS
    assert [traces_in(root) for root in operator.roots.values()] == [[], []]


def test_a_purge_in_a_rehearsal_takes_nothing_from_the_original(new_operator, tmp_path):
    operator = filled(new_operator("replica"))
    original = dict(operator.settings)
    copies = {name: tmp_path / f"rehearsal-{name}" for name in operator.roots}
    for name, root in operator.roots.items():
        shutil.copytree(root.path, copies[name])
    operator.settings.update(data=tmp_path / "rehearsal-data", root=copies["main"])
    for name, folder in copies.items():
        operator.run("root", "set", name, folder)
    purge(operator)
    operator.settings.update(original)
    operator.lose("replica")
    shutil.copytree(copies["replica"], operator.roots["replica"].path)
    operator.run("verify", "--repair", status=1)
    assert operator.versions() == HISTORY


@pytest.mark.slow
def test_a_copy_from_before_a_files_purge_does_not_bring_back_a_purged_group(new_operator):
    operator = filled(new_operator("replica"))
    restore = operator.back_up("replica")
    purge(operator)
    operator.purge()
    restore()
    operator.run("verify", "--repair")
    assert (operator.listed(), traces_in(operator.roots["replica"])) == ([], [])
    operator.put(HISTORY[0])
    operator.assert_well()
    assert operator.versions() == HISTORY[:1]


def test_a_root_that_is_added_after_a_purge_needs_no_attention(new_operator):
    operator = filled(new_operator())
    purge(operator)
    for name, role in (("replica", "--replica"), ("second", "--writable")):
        operator.roots[name] = operator.new_place()
        operator.run("root", "add", name, operator.roots[name].uri, role)
    operator.run("replicate")
    operator.run("migrate", "book", "second")
    operator.assert_well()
    assert_gone(operator)


def test_a_lost_main_root_is_not_refilled_with_the_file_from_a_replica_that_was_away(new_operator):
    operator = filled(new_operator("replica"))
    mount = operator.unmount("replica")
    purge(operator, status=1)
    mount()
    operator.lose("main")
    assert "--keep main" in operator.run("root", "refill", "main", status=1).stderr
    operator.run("verify", "--repair", status=1)
    assert traces_in(operator.roots["main"]) == []
    assert "purged_returned" in codes(operator)
    operator.run("resolve", "book", "--keep", "main")
    operator.run("verify", "--repair")
    assert_gone(operator)
    operator.assert_well()
