"""What is guessed for a damaged `object.json` or tag file must never replace the truth."""

import json

import bagit
import pytest

METADATA = "v2/content/.storage-api/object.json"
TREE = {"kept": b"kept", "secret": b"secret"}


@pytest.mark.parametrize("change", ["import", "purge"])
def test_nothing_is_built_on_a_guess_while_a_replica_is_away(new_operator, change):
    operator = new_operator("replica")
    operator.put({"kept": b"kept"})
    restore = operator.back_up("database")
    operator.put(TREE, "book", "--update", "--name", "A name")
    if change == "purge":
        operator.update({"kept": b"kept"})
    operator.copy().write({METADATA: b"damaged"})
    mount = operator.unmount("replica")
    restore()
    operator.run("reindex", status=1)
    source = operator.new_place().write({"kept": b"kept", "new": b"new"})
    command = {
        "import": ("import", source.uri, "book", "--update"),
        "purge": ("purge", "book/secret", "--reason", "An order"),
    }[change]

    assert "'replica', which may have it intact" in json.dumps(operator.json(*command, status=1))

    mount()
    operator.run("verify", "--repair")
    operator.run(*command)
    assert operator.json("show", "book", "--version", "v2")["name"] == "A name"
    assert operator.json("show", "book")["name"] == "A name"
    operator.assert_well()


def test_a_guessed_size_is_found_and_corrected_once_the_file_is_back(new_operator):
    operator = new_operator()
    operator.put({"kept": b"kept"})
    operator.update(TREE)
    place = operator.copy()
    good = place.read()
    place.write({METADATA: b"damaged", "v2/content/secret": b"sec"})
    operator.lose("database")
    operator.run("reindex", status=1)
    operator.run("patch", "book", '{"name": "A name"}')
    place.write({name: data for name, data in good.items() if name.startswith("v2/")})

    operator.run("verify", "--repair")

    assert operator.json("show", "book/secret")["size"] == len(TREE["secret"])
    operator.run("export", "book", (operator.new_place() / "a.tar").uri, "--package", "tar")
    operator.assert_well()


@pytest.mark.parametrize("lost", [["bagit.txt"], ["manifest-md5.txt", "manifest-sha256.txt"]])
def test_lost_tag_files_can_be_purged(new_operator, lost):
    operator = new_operator()
    bag = operator.new_place().write(TREE)
    bagit.make_bag(str(bag.path), checksums=["md5", "sha256"])
    operator.run("import", bag.uri, "book")
    operator.update({"kept": b"kept"})
    operator.copy().remove(*(f"v1/content/.storage-api/bag/{name}" for name in lost))
    assert operator.problems() == {("main", "missing")}

    job = operator.json("purge", f"book/.storage-api/bag/{lost[0]}", "--reason", "It is lost")

    dropped = [w["path"] for w in job["warnings"] if w["code"] == "tag_file_dropped"]
    assert [path.rpartition("/")[2] for path in dropped] == lost[1:]
    assert operator.json("status")["issues"] == []
    assert operator.versions()[0] == TREE
    operator.assert_well()


def test_a_purged_groups_file_names_do_not_return_with_the_database(new_operator):
    operator = new_operator()
    job = operator.put({"a-secret-name": b"secret"})["@id"].rpartition("/")[2]
    restore = operator.back_up("database")
    operator.purge()
    restore()
    operator.run("reindex")
    assert operator.json("jobs", job)["binariesAdded"] == []
