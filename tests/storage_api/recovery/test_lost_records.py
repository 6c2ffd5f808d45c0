"""Neither copy of a root's record can be read."""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.support.operator import OTHER, V1, V2

pytestmark = pytest.mark.slow

RECORDS = ("storage-api.json", "storage-api-roots.json")
DAMAGED = dict.fromkeys(RECORDS, b"junk")
MANUAL = Path(__file__).parents[3] / "docs" / "recovery.md"


def test_a_root_with_no_record_is_refilled_only_if_its_objects_are_ours(new_operator, new_site):
    operator, stranger = new_operator("replica").two_versions(), new_site()
    stranger.import_(operator.new_place().write(OTHER), "book")
    replica = operator.roots["replica"]
    replica.remove(*RECORDS)
    operator.run("root", "refill", "replica")
    shutil.copytree(stranger.root.path, replica.clear().path)
    replica.remove(*RECORDS)
    assert "another repository" in operator.run("root", "refill", "replica", status=1).stderr
    operator.run("reindex", status=1)
    assert "another repository" in operator.run("root", "refill", "replica", status=1).stderr


def test_a_root_that_a_new_database_has_never_read_is_refilled(new_operator):
    operator = new_operator("second")
    operator.run("root", "default", "second")
    operator.two_versions()
    operator.roots["second"].write(DAMAGED)
    operator.lose("database")
    assert "root refill" in operator.run("status", status=1).stdout
    operator.run("root", "refill", "second")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


@pytest.mark.parametrize("role", ["--writable", "--replica"])
def test_a_main_root_that_was_replaced_for_its_lost_record_is_not_forgotten(new_operator, role):
    operator = new_operator().two_versions()
    operator.run("root", "add", "other", (new_main := operator.new_place()).uri, role)
    operator.roots["main"].write(DAMAGED)
    operator.lose("database")
    assert "STORAGE_API_ROOT" in operator.run("root", "refill", "main", status=1).stderr
    operator.settings["root"] = new_main.uri
    assert "'former-main'" in operator.run("status", status=1).stdout
    operator.run("verify", "--repair", status=1)
    operator.run("root", "refill", "former-main")
    operator.run("verify", "--repair")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


def test_the_only_root_opens_with_the_record_that_the_manual_gives(new_operator):
    operator = new_operator().two_versions()
    main = operator.roots["main"].write(DAMAGED)
    operator.lose("database")
    refusal = operator.run("root", "refill", "main", status=1).stderr
    section = re.search(r'see "(.*)" in the manual', refusal)[1]
    record = re.search(rf"## {section}\n.*?```json\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    main.write({RECORDS[0]: record.encode()}).remove(RECORDS[1])
    assert operator.versions() == [V1, V2]
    operator.assert_well()


def test_a_record_of_a_newer_format_is_not_taken_for_a_lost_one(new_operator):
    operator = new_operator("replica").two_versions()
    replica = operator.roots["replica"]
    newer = dict.fromkeys(RECORDS, json.dumps({"format": 3}).encode())
    replica.write(newer)
    assert "Upgrade it" in operator.run("root", "refill", "replica", status=1).stderr
    assert newer.items() <= replica.read().items()


@pytest.mark.parametrize("deleted", [RECORDS, (*RECORDS, "storage-api.txt")])
def test_a_replaced_main_root_that_was_never_read_is_removed_only_by_force(new_operator, deleted):
    operator = new_operator("replica").two_versions()
    operator.roots["main"].remove(*deleted)
    operator.lose("database")
    operator.settings["root"] = operator.roots["replica"].uri
    assert "'former-main'" in operator.run("status", status=1).stdout
    assert "--force" in operator.run("root", "remove", "former-main", status=1).stderr
    operator.run("root", "remove", "former-main", "--force")
    operator.assert_well()


def test_refill_does_not_give_up_the_database_for_a_record_written_by_hand(new_operator):
    operator = new_operator("second")
    operator.run("root", "default", "second")
    operator.two_versions()
    record = {"format": 1, "idPrefix": "urn:storage-api:", "created": "2026-01-01T00:00:00Z"}
    main = operator.roots["main"].write({RECORDS[0]: json.dumps(record).encode()})
    main.remove(RECORDS[1])
    assert "another repository" in operator.run("root", "refill", "main", status=1).stderr
    main.remove(RECORDS[0])
    operator.run("root", "refill", "main")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


def test_a_root_that_was_given_another_roots_record_has_a_way_out(new_operator):
    operator = new_operator("second")
    operator.run("root", "default", "second")
    operator.two_versions()
    of_main, second = operator.roots["main"].read(), operator.roots["second"]
    second.write({name: of_main[name] for name in RECORDS})
    assert "root refill second" in operator.run("status", status=1).stdout
    second.remove(*RECORDS)
    operator.run("root", "refill", "second")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


@pytest.mark.parametrize("name", ["main", "replica"])
def test_a_root_that_has_lost_every_file_of_ours_is_taken_back_in_place(new_operator, name):
    operator = new_operator("replica").two_versions()
    operator.roots[name].remove(*RECORDS, "storage-api.txt", "storage-api.reserve")
    operator.run("root", "refill", name)
    assert operator.versions() == [V1, V2]
    operator.assert_well()


def test_a_main_root_with_no_record_and_no_database_is_not_called_empty(new_operator):
    operator = new_operator().two_versions()
    operator.roots["main"].remove(*RECORDS, "storage-api.txt")
    operator.lose("database")
    assert "lost its record" in operator.run("ls", status=1).stderr


def test_a_record_written_by_hand_in_spite_of_another_root_has_a_way_out(new_operator):
    operator = new_operator("second")
    operator.run("root", "default", "second")
    operator.two_versions()
    record = {"format": 1, "idPrefix": "urn:storage-api:", "created": "2026-01-01T00:00:00Z"}
    main = operator.roots["main"].write({RECORDS[0]: json.dumps(record).encode()})
    main.remove(RECORDS[1])
    operator.lose("database")
    second = operator.roots["second"].uri
    assert "by hand" in operator.run("root", "add", "s", second, "--writable", status=1).stderr
    main.remove(*RECORDS)
    operator.lose("database")
    operator.settings["root"] = second
    assert "'former-main'" in operator.run("status", status=1).stdout
    operator.run("root", "refill", "former-main")
    assert operator.versions() == [V1, V2]
    operator.assert_well()


def test_a_damaged_purge_record_is_rewritten_or_else_reported(new_operator):
    operator = new_operator().two_versions()
    operator.purge()
    (record,) = operator.roots["main"].path.glob("extensions/storage-api/purged/*/*.json")
    intact = record.read_bytes()
    record.write_bytes(b"")
    operator.assert_well()
    assert record.read_bytes() == intact
    record.write_bytes(b"")
    operator.lose("database")
    assert "record of a purge" in operator.run("verify", "--repair", status=1).stderr
    operator.run("status", status=1)
    record.unlink()
    operator.assert_well()
