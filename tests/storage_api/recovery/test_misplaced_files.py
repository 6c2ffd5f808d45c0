"""Files, objects and whole backups that an operator has put in the wrong place."""

import shutil

import pytest

from tests.support.operator import OTHER, V1, V2, V3

pytestmark = pytest.mark.slow

ONLY_COPY = b"nothing else has this"


def stored_anywhere(operator, data):
    return any(data in root.read().values() for root in operator.roots.values())


def two_groups(operator):
    operator.put({"only.txt": ONLY_COPY}, "letter")
    operator.put(V1)
    return operator.copy(path="letter").path, operator.copy().path


@pytest.mark.parametrize("lost", [(), ("database",)])
def test_a_purge_does_not_erase_another_object_that_was_moved_into_its_folder(new_operator, lost):
    operator = new_operator()
    letter, book = two_groups(operator)
    operator.run("delete", "book")
    moved = letter.rename(book / letter.name)
    operator.lose(*lost)
    assert "letter" in operator.run("purge", "book", "--reason", "x", status=1).stderr
    moved.rename(letter)
    operator.run("purge", "book", "--reason", "x")
    operator.run("verify", "--repair")
    assert operator.versions("letter") == [{"only.txt": ONLY_COPY}]


def test_a_file_that_was_moved_into_another_object_outlasts_that_one(new_operator):
    operator = new_operator("second")
    letter, book = two_groups(operator)
    (letter / "v1/content/only.txt").rename(book / "v1/content/only.txt")
    operator.run("migrate", "book", "--to", "second")
    assert "'letter'" in operator.purge(status=1)["errors"][0]["message"]
    assert stored_anywhere(operator, ONLY_COPY)
    operator.run("verify", "--repair")
    operator.run("purge", "book", "--reason", "x")
    operator.assert_well()
    assert operator.versions("letter") == [{"only.txt": ONLY_COPY}]


@pytest.mark.parametrize("lost", [(), ("database",)])
def test_a_version_under_a_longer_history_from_a_backup_is_not_taken_apart(new_operator, lost):
    operator = new_operator("second")
    operator.put(V1)
    go_back = operator.back_up("main", "database")
    operator.update(V2)
    operator.update(V3)
    longer = operator.copy().read()
    go_back()
    operator.update({**V1, "new.txt": ONLY_COPY})
    book = operator.copy()
    rival = book.read()
    book.write(longer | rival)
    operator.lose(*lost)
    operator.run("reindex", status=1)
    for _ in range(2):
        assert "another version" in operator.run("verify", "--repair", status=1).stderr
    operator.run("migrate", "book", "--to", "second", status=1)
    assert {
        name: data for name, data in rival.items() if "/" in name
    }.items() <= book.read().items()


def test_a_reindex_of_the_wrong_disk_forgets_no_purge_and_no_version(new_operator, new_site):
    operator, stranger = new_operator(), new_site()
    stranger.import_(operator.new_place().write(OTHER), "other")
    operator.put(V1)
    operator.put(OTHER, "secret")
    restore_the_backup = operator.back_up("main")
    operator.update(V2)
    operator.purge("secret")
    shutil.copytree(stranger.root.path, operator.roots["main"].clear().path)
    assert "book: it is in the repository that was indexed" in operator.run("reindex").stderr
    operator.run("resolve", "/", "--keep", "main")
    operator.assert_well()
    restore_the_backup()
    operator.run("reindex", status=1)
    operator.run("verify", "--repair", status=1)
    assert operator.listed() == ["book"]
    operator.run("resolve", "/", "--keep", "main")
    assert [issue["code"] for issue in operator.json("status", status=1)["issues"]] == [
        "versions_lost"
    ]


def test_a_copy_of_the_data_folder_that_shares_the_main_root_cannot_purge(new_operator):
    operator = new_operator("replica").two_versions()
    operator.settings["data"] = shutil.copytree(
        operator.installation.data, operator.new_place().path
    )
    assert "is a copy of" in operator.run("status", status=1).stdout
    assert "Nothing was purged" in operator.purge(status=1)["errors"][0]["message"]
    assert stored_anywhere(operator, V2["a.txt"])
    operator.run("root", "set", "main", operator.roots["main"].uri)
    operator.run("purge", "book", "--reason", "x")
    operator.assert_well()


@pytest.mark.parametrize("lost", [(), ("database",)])
@pytest.mark.parametrize("name", ["a.txt", "new.txt"])
def test_a_purged_tombstone_from_a_backup_does_not_condemn_a_later_object(new_operator, name, lost):
    operator = new_operator()
    operator.put(V1)
    book = operator.copy()
    operator.run("delete", "book")
    backup = book.read()
    operator.run("purge", "book", "--reason", "x")
    operator.put({name: ONLY_COPY})
    book.write(backup | book.read())
    operator.lose(*lost)
    assert "Move v2 and inventory.json*" in operator.run("verify", "--repair", status=1).stderr
    shutil.rmtree(book.path / "v2")
    book.remove("inventory.json", "inventory.json.sha256")
    operator.run("verify", "--repair")
    assert operator.versions() == [{name: ONLY_COPY}]
    operator.assert_well()


def test_a_later_file_under_a_purged_objects_inventories_is_not_erased(new_operator):
    operator = new_operator()
    operator.put(V1)
    book = operator.copy()
    backup = book.read()
    operator.purge()
    operator.put({"a.txt": ONLY_COPY})
    book.write(backup | {"v1/content/a.txt": ONLY_COPY})
    assert "v1/content/a.txt" in operator.run("verify", "--repair", status=1).stderr
    assert stored_anywhere(operator, ONLY_COPY)


def test_a_writable_root_that_cannot_be_read_is_removed_only_by_force(new_operator):
    operator = new_operator("second")
    operator.run("root", "default", "second")
    restore_the_database = operator.back_up("database")
    operator.put(V1)
    restore_the_database()
    operator.unmount("second")
    assert "not known to be empty" in operator.run("root", "remove", "second", status=1).stderr
    operator.run("root", "remove", "second", "--force")


def twins(operator):
    """Two groups with a file of one name, and the folder of each in a root."""
    operator.put({"a.txt": ONLY_COPY}, "letter")
    operator.put({"a.txt": b"another"})
    return lambda root: (operator.copy(root, path).path for path in ("letter", "book"))


def test_a_purge_spares_a_file_that_was_moved_over_one_of_the_same_name(new_operator):
    operator = new_operator()
    letter, book = twins(operator)("main")
    (letter / "v1/content/a.txt").replace(book / "v1/content/a.txt")
    assert "'letter'" in operator.purge(status=1)["errors"][0]["message"]
    operator.run("verify", "--repair", status=1)
    operator.run("purge", "book", "--reason", "x")
    operator.assert_well()
    assert operator.versions("letter") == [{"a.txt": ONLY_COPY}]


def test_a_repair_finds_the_last_copy_of_a_file_in_another_objects_place(new_operator):
    operator = new_operator("replica")
    folders = twins(operator)
    letter, book = folders("replica")
    aside = letter.rename(operator.new_place().path)
    book.rename(letter)
    aside.rename(book)
    (next(folders("main")) / "v1/content/a.txt").write_bytes(b"rot")
    operator.run("verify", "--repair")
    assert operator.versions("letter") == [{"a.txt": ONLY_COPY}]


def test_a_migration_keeps_a_file_that_was_moved_over_one_of_the_same_name(new_operator):
    operator = new_operator("second", "replica")
    folders = twins(operator)
    letter, book = folders("main")
    (letter / "v1/content/a.txt").replace(book / "v1/content/a.txt")
    shutil.rmtree(next(folders("replica")))
    operator.run("migrate", "book", "second")
    operator.run("verify", "--repair")
    assert operator.versions("letter") == [{"a.txt": ONLY_COPY}]


def test_a_hard_link_is_not_a_second_copy(new_operator):
    operator = new_operator("replica")
    folders = twins(operator)
    original, linked = (next(folders(root)) / "v1/content/a.txt" for root in ("main", "replica"))
    linked.unlink()
    linked.hardlink_to(original)
    assert operator.problems() == {("replica", "unexpected")}
    operator.run("verify", "--repair")
    assert not linked.samefile(original)
    operator.assert_well()
