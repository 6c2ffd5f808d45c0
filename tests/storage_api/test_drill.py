"""The disaster drill, by command, on a disk root with an S3 replica."""

import shutil

import pytest

from tests.support.judge import assert_valid_root


@pytest.mark.slow
def test_damage_on_either_side_is_named_and_repaired_and_the_replica_alone_restores_all(
    installation, new_place
):
    primary, replica = new_place(), new_place("s3")
    installation.settings["root"], installation.always_spawn = primary.uri, True
    versions = {
        "v1": {"a.txt": b"alpha", "d/b.txt": b"bravo", "c.txt": b"charlie", "e.txt": b"echo"}
    }
    versions["v2"] = {**versions["v1"], "a.txt": b"alpha, revised", "void/": b""}
    installation.run("import", new_place().write(versions["v1"]).uri, "top/book")
    installation.run("root", "add", "offsite", replica.uri, "--replica")
    installation.run("replicate")
    installation.run("import", new_place().write(versions["v2"]).uri, "top/book", "--update")
    assert installation.json("verify")["problems"] == []
    group = installation.json("show", "top/book")
    assert [(c["root"], c["current"], c["fixity"]["outcome"]) for c in group["copies"]] == [
        ("main", True, "ok"),
        ("offsite", True, "ok"),
    ]
    sound = (primary / group["origin"]).read()
    assert (replica / group["origin"]).read() == sound

    (primary / group["origin"]).write({"v1/content/a.txt": b"alphA", "inventory.json": b""}).remove(
        "v1/content/d/b.txt"
    )
    (replica / group["origin"]).write(
        {"v1/content/c.txt": b"Charlie", "v1/inventory.json": b""}
    ).remove("v1/content/e.txt")
    damage = {
        ("main", "v1/content/a.txt", "corrupt"),
        ("main", "v1/content/d/b.txt", "missing"),
        ("main", "inventory.json", "corrupt"),
        ("offsite", "v1/content/c.txt", "corrupt"),
        ("offsite", "v1/content/e.txt", "missing"),
        ("offsite", "v1/inventory.json", "corrupt"),
    }

    def named(problems):
        return {(p["root"], p["fullPath"], p["outcome"]) for p in problems}

    audit = installation.json("verify", status=1)
    assert (named(audit["problems"]), len(audit["errors"])) == (damage, 6)
    assert installation.json("show", "top/book/d/b.txt")["fixity"]["outcome"] == "missing"
    assert named(installation.json("verify", "--repair")["repaired"]) == damage
    assert installation.json("verify")["problems"] == []
    for root, flipped in ((primary, b"alphA"), (replica, b"Charlie")):
        assert (root / group["origin"]).read() == sound
        assert flipped in (root / "extensions/storage-api/quarantine").read().values()
        assert assert_valid_root(root) == 2

    primary.clear()
    shutil.rmtree(installation.data)
    installation.settings["root"] = replica.uri
    for name, tree in versions.items():
        destination = new_place()
        installation.run("export", "top/book", destination.uri, "--version", name)
        assert destination.read() == tree
    assert installation.json("log", "top/book")["versions"] == group["versions"]
