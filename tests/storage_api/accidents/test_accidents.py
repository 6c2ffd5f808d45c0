"""No sequence of verbs and accidents loses a version by our hand, or hides damage.

For a long run, give the number of examples and any seed. One example in twenty has roots on S3.

    TEST_ACCIDENT_EXAMPLES=1000 TEST_ACCIDENT_SEED=1 pytest -s tests/storage_api/accidents -k long

A failure prints its steps, reduced, in the form that `search.replay` takes.
"""

import os

import pytest

from tests.storage_api.accidents import switches
from tests.storage_api.accidents.machine import ALL_ON_DISK, SOME_ON_S3, AccidentsWithAdoption
from tests.storage_api.accidents.model import BrokenPromiseError
from tests.storage_api.accidents.search import replay, search

EXAMPLES = int(os.environ.get("TEST_ACCIDENT_EXAMPLES", 0))
SEED = int(os.environ.get("TEST_ACCIDENT_SEED", 0))

# Each switch, and the steps that the search may choose from. With all steps it takes minutes.
STEPS_FOR_SWITCH = {
    switches.a_root_shows_its_id: "unmount update",
    switches.the_longer_history_is_true: "update replicate diverge",
    switches.diverged_histories_are_both_kept: "diverge update repair",
    switches.unreadable_stays_a_problem: "import_ damage lose_database",
    switches.unreachable_is_not_absent: "unmount",
    switches.a_purge_record_spares_a_later_object: "reuse",
    switches.a_purge_record_hides_its_object: "purge restore_root",
    switches.a_root_is_cleaned_of_a_purged_file: "purge_file",
    switches.audits_go_by_request_number: "verify move_clock damage",
}
# These two need a stop at one particular operation, which chance reaches late or never. So each
# operation of an erasure is tried: whether it is a move's, how it is stopped, and the next step.
STOPS_FOR_SWITCH = {
    switches.an_eraser_takes_a_last_look: (True, "kill", ("lose_root", {"root": "second"})),
    switches.an_eraser_needs_a_permit: (False, "pause", ("reuse", {"path": "b", "content": 1})),
}


def test_a_few_accidents_lose_nothing_and_hide_nothing(four_roots):
    assert search(four_roots, examples=2, steps=6, seed_value=0)["exports"]


@pytest.mark.slow
def test_accidents_on_disk_lose_nothing_and_hide_nothing(four_roots):
    counts = search(four_roots, examples=20, steps=20, seed_value=0)
    assert all(counts[seen] for seen in ("exports", "kill", "pause", "verify ok"))


@pytest.mark.slow
def test_accidents_with_roots_on_s3_lose_nothing_and_hide_nothing(four_roots):
    assert search(four_roots, examples=2, steps=8, seed_value=0, layouts=SOME_ON_S3)["exports"]


@pytest.mark.slow
def test_a_purged_file_stays_gone_through_accidents_and_takes_nothing_with_it(four_roots):
    only = "purge_file unmount restore_root restore_database diverge repair resume_jobs wake damage"
    examples = EXAMPLES or 6
    counts = search(four_roots, examples=examples, steps=8, seed_value=SEED, only=only.split())
    assert counts["file purges"]


@pytest.mark.slow
def test_an_adopted_object_survives_accidents_like_any_other(four_roots):
    only = """adopt update reuse replicate migrate unmount restore_root restore_database
        lose_database diverge damage repair resume_jobs wake"""
    counts = search(
        four_roots,
        examples=EXAMPLES or 6,
        steps=10,
        seed_value=SEED,
        only=only.split(),
        kind=AccidentsWithAdoption,
    )
    assert counts["adoptions"]


@pytest.mark.slow
def test_a_group_whose_tombstone_cannot_be_read_is_restored_by_the_manuals_steps(four_roots):
    steps = [
        ("delete", {"path": "a", "stop": ("kill", "object", 1)}),
        ("delete", {"path": "a"}),
        ("damage", {"root": "main", "kind": "object", "number": 0, "how": "flip"}),
    ]
    assert replay(four_roots, steps)["exports"] == 2


@pytest.mark.slow
def test_a_replica_without_its_record_is_known_by_what_another_replica_holds(four_roots):
    steps = [
        ("damage", {"root": "replica1", "kind": "records", "number": 0, "how": "delete"}),
        ("diverge", {"path": "a", "content": 2, "ago": 30}),
    ]
    assert replay(four_roots, steps)["exports"] == 3


@pytest.mark.slow
def test_two_versions_that_follow_the_same_one_under_a_slow_clock_get_different_times(four_roots):
    steps = [
        ("move_clock", {"seconds": -3600}),
        ("delete", {"path": "a"}),
        ("diverge", {"path": "a", "content": 0, "ago": 1}),
    ]
    assert replay(four_roots, steps)["versions"] == 4


@pytest.mark.slow
@pytest.mark.parametrize("root", ["main", "replica1"])
def test_the_disk_of_a_rehearsal_in_which_everything_was_purged_does_no_harm(four_roots, root):
    steps = [("unmount", {"root": root, "instead": "rehearsal"}), ("repair", {})]
    counts = replay(four_roots, steps)
    assert (counts["disks of a rehearsal"], counts["exports"]) == (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("switch_off", STEPS_FOR_SWITCH, ids=lambda switch: switch.__name__)
def test_the_search_finds_the_harm_when_a_rule_is_switched_off(four_roots, monkeypatch, switch_off):
    switch_off(monkeypatch)
    only = STEPS_FOR_SWITCH[switch_off].split()
    with pytest.raises(BrokenPromiseError):
        search(four_roots, examples=80, steps=8, seed_value=0, only=only)


@pytest.mark.slow
@pytest.mark.parametrize("switch_off", STOPS_FOR_SWITCH, ids=lambda switch: switch.__name__)
def test_a_stopped_eraser_does_harm_only_without_its_rule(four_roots, monkeypatch, switch_off):
    moves, how, then = STOPS_FOR_SWITCH[switch_off]

    def is_harmful(number):
        stopping = "stop_an_eraser", {"path": "b", "moves": moves, "stop": (how, "erasure", number)}
        try:
            replay(four_roots, [("begin", {"b_in": "main"}), stopping, then])
        except BrokenPromiseError:
            return True
        return False

    with monkeypatch.context() as switched:
        switch_off(switched)
        harmful = next(filter(is_harmful, range(6)))
    assert not is_harmful(harmful)


@pytest.mark.slow
@pytest.mark.skipif(not EXAMPLES, reason="TEST_ACCIDENT_EXAMPLES is not set")
@pytest.mark.parametrize("layouts", [ALL_ON_DISK, SOME_ON_S3], ids=["disk", "s3"])
def test_a_long_run_of_accidents_loses_nothing_and_hides_nothing(four_roots, layouts):
    on_s3 = max(1, EXAMPLES // 20)
    examples = on_s3 if layouts is SOME_ON_S3 else max(1, EXAMPLES - on_s3)
    counts = search(
        four_roots, examples=examples, steps=30, seed_value=SEED, layouts=layouts, reduce_for=120
    )
    print(dict(counts))
