"""Audits and replication take small objects many at a time, and miss nothing by it."""

import pytest

from storage_api.jobs.kinds.maintenance import AUDIT, REPLICATION
from storage_api.repository.core.task import Task
from storage_api.repository.roots.replication import replicate_next
from tests.support.audits import stored
from tests.support.batches import children, run_batch
from tests.support.estate import add_root
from tests.support.judge import assert_valid_root
from tests.support.site import succeeded

NAMES = [f"g{number}" for number in range(8)]
DAMAGE = {
    "top/g1": {"v1/content/a.txt": b"g1, FIRST"},
    "top/g2": {"inventory.json": b"{}"},
    "top/g3": {"v1/inventory.json.sha256": b"0"},
    "top/g4": {"v1/content/stray": b"stray"},
    "top/g5": {"0=ocfl_object_1.1": b"wrong"},
}


@pytest.fixture
def filled(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    succeeded(run_batch(site, new_place().write(children(*NAMES))))
    return site


def test_an_audit_finds_each_kind_of_damage_among_intact_groups(filled):
    for path, files in DAMAGE.items():
        stored(filled, path).write(files)
    with filled.repo.database.writing() as connection:
        connection.exec_driver_sql(
            "UPDATE entries SET digest = 'wrong' WHERE path = 'a.txt' AND object = "
            "(SELECT id FROM objects WHERE path = 'top/g6')"
        )
    job = filled.run(AUDIT, {})
    assert job["copiesChecked"] == len(NAMES) + 1
    found = {"/".join(problem["objectPath"].split("/")[:2]) for problem in job["problems"]}
    assert found == {*DAMAGE, "top/g6"}
    assert filled.get("top/g0")["fixity"]["outcome"] == "ok"


@pytest.mark.parametrize("by", ["job", "worker"])
def test_replication_copies_all_but_the_damaged_group(filled, new_place, by):
    filled.update(new_place().write({"later": b"later"}), "top/g7")
    stored(filled, "top/g1").write(DAMAGE["top/g1"])
    add_root(filled, "replica", replica := new_place())
    if by == "job":
        job = filled.run(REPLICATION, {})
        assert (job["objectsCopied"], job["versionsCopied"]) == (8, 9)
        assert [error["path"] for error in job["errors"]] == ["top/g1"]
    while by == "worker" and replicate_next(filled.repo, Task()):
        pass
    assert assert_valid_root(replica) == len(NAMES)
    for name in NAMES:
        group = filled.get(f"top/{name}")
        assert group["copies"][1]["current"] == (name != "g1")
        if name != "g1":
            assert (replica / group["origin"]).read() == stored(filled, f"top/{name}").read()
