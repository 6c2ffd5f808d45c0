"""Events go into storage, in a chain, and come back when the database is rebuilt."""

import hashlib
import json
import threading
from contextlib import suppress

import pytest

from ocfl_layout.errors import StoreError
from storage_api.auth.locations import canonical
from storage_api.index.log import events, unsealed
from storage_api.jobs.housekeeping import sweep
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model.properties import Patch
from storage_api.model.roots import RootSpec
from storage_api.repository import sweeping
from storage_api.repository.browse.events import Selection, list_events
from storage_api.repository.browse.statistics import statistics
from storage_api.repository.core.task import Progress
from storage_api.repository.editing.patch import patch
from storage_api.repository.fixity import schedule
from storage_api.repository.fixity.validation import validate
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.mounts import mount
from storage_api.repository.sealing import making
from storage_api.repository.sealing.making import seal_events
from tests.support.audits import FIRST, add_replica, audit, flipped, stored
from tests.support.faults import MODES, Died, spacing_of
from tests.support.judge import assert_valid_root
from tests.support.operator import V1
from tests.support.seals import SEAL, seals_in
from tests.support.site import LINKS, status_of, succeeded

KEPT = "time", "action", "outcome", "objectPath", "agent", "job"


def log_of(site):
    items = list_events(site.repo, site.caller, LINKS, Selection(limit=1000))["items"]
    return [tuple(event[key] for key in KEPT) for event in items]


def record(site, count=1):
    with site.repo.database.writing() as connection:
        events.record_all(connection, "export", "someone", [("", "Text.", True)] * count)


def sealed_events(place):
    return [event for seal in seals_in(place).values() for event in seal["events"]]


def issues(site):
    return [issue["code"] for issue in status_of(site.repo, site.caller)["issues"]]


def three_seals(site):
    for _ in range(3):
        record(site)
        seal_events(site.repo)
    return list(seals_in(site.root))


def test_an_audit_seals_the_log_in_every_root_and_a_new_database_gets_it_back(new_estate, kind):
    estate = new_estate(replica=kind).fill("shelf/group")
    succeeded(estate.replicate())
    assert seals_in(estate.places["main"]) == {}
    audit(estate.site)
    audit(estate.site, under="shelf")
    sealed, before = seals_in(estate.places["main"]), log_of(estate.site)
    (first, one), (_, two) = sealed.items()
    digest = hashlib.sha256(estate.places["main"].read()[f"{first}/{SEAL}"]).hexdigest()
    assert (one["previous"], two["previous"]) == ([], [digest])
    assert seals_in(estate.places["replica"]) == sealed
    assert assert_valid_root(estate.places["replica"]) == 2
    copies = estate.site.get("shelf/group")["copies"]
    assert [copy["fixity"]["outcome"] for copy in copies] == ["ok", "ok"]

    estate.lose_the_database()
    assert log_of(estate.site) == before
    assert estate.site.get("shelf/group")["copies"] == copies
    result = reindex(estate.site.repo, Progress())
    assert (result.objects, result.faults, issues(estate.site)) == (2, [], [])
    assert log_of(estate.site) == before


def test_seals_are_not_listed_or_counted_and_take_no_path(site, new_site, new_place):
    site.import_(new_place().write(FIRST))
    totals = statistics(site.repo, site.caller, LINKS)
    audit(site)
    assert statistics(site.repo, site.caller, LINKS) == totals
    assert site.run(AUDIT, {})["copiesChecked"] == 1
    assert validate(site.repo, site.caller, "", Progress()).errors == []
    other = new_site()
    spec = RootSpec(name="old", uri=canonical(site.root.uri), role="mount", mount="old")
    mount(other.repo, other.caller, spec, Progress())
    assert [child["name"] for child in other.get("old")["containers"]] == ["group"]

    folder = next(iter(seals_in(site.root)))
    name = json.loads(site.root.read()[f"{folder}/inventory.json"])["id"].removeprefix(
        "urn:storage-api:"
    )
    site.import_(new_place().write(FIRST), name)
    assert {child["name"] for child in new_site(site.root).get("")["containers"]} == {"group", name}


def test_no_seal_holds_a_files_name_even_if_its_group_was_purged_first(new_estate, new_place):
    estate = new_estate()
    site = estate.site
    for group in ("kept", "gone"):
        site.import_(new_place().write({"secret folder/secret.txt": b"1"}), group)
        patch(site.repo, site.caller, f"{group}/secret folder/secret.txt", Patch(name="secret"))
        site.try_export(new_place().write({"secret folder/secret.txt": b"2"}), group)
    estate.delete("gone")
    succeeded(estate.purge("gone"))
    next(stored(site, "kept").path.rglob("secret.txt")).write_bytes(b"2")
    site.run(AUDIT, {"repair": True})
    assert "secret" not in json.dumps(seals_in(site.root))
    changes = [e for e in sealed_events(site.root) if e["action"] == "change"]
    assert [(e["path"], e["within"]) for e in changes] == [("kept", True), ("gone", True)]


def test_events_are_due_after_an_hour_and_an_idle_repository_writes_nothing(
    new_estate, monkeypatch
):
    estate = new_estate(replica="disk").fill()
    seal_events(estate.site.repo, only_if_due=True)
    assert seals_in(estate.places["main"]) == {}
    now = making.now
    monkeypatch.setattr(making, "now", lambda connection: now(connection) + 3601)
    succeeded(estate.replicate())
    assert len(sealed_events(estate.places["replica"])) == len(log_of(estate.site))

    trees = [place.read() for place in estate.places.values()]
    for _ in range(2):
        schedule.survey_if_due(estate.site.repo, lambda: None)
        seal_events(estate.site.repo)
        estate.lose_the_database()
    assert [place.read() for place in estate.places.values()] == trees


@pytest.mark.slow
def test_a_long_backlog_becomes_several_seals(site, new_site):
    record(site, 5001)
    seal_events(site.repo)
    assert [len(seal["events"]) for seal in seals_in(site.root).values()] == [5000, 1]
    again = new_site(site.root)
    assert list_events(again.repo, again.caller, LINKS, Selection())["totalItems"] == 5001


def test_sealers_that_run_at_once_make_one_chain_with_each_event_once(
    new_site, database_url, tmp_path
):
    first = new_site(database_url=database_url, data=tmp_path / "shared")
    sites = [first, new_site(first.root, database_url=database_url, data=first.data)]

    def work(site):
        for _ in range(5):
            record(site, 2)
            seal_events(site.repo)

    threads = [threading.Thread(target=work, args=(site,)) for site in sites]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    numbers = [seal["number"] for seal in seals_in(first.root).values()]
    assert numbers == list(range(1, len(numbers) + 1))
    assert sorted(event["number"] for event in sealed_events(first.root)) == list(range(1, 21))
    assert assert_valid_root(first.root) == 0


def test_an_event_that_commits_after_a_later_one_was_sealed_is_sealed_too(new_site, postgres):
    site = new_site(database_url=postgres.new_database())
    with site.repo.database.writing() as slow:
        events.record(slow, "export", "", "slow", "")
        record(site)
        seal_events(site.repo)
    seal_events(site.repo)
    assert [(e["number"], e["agent"]) for e in sealed_events(site.root)] == [
        (2, "someone"),
        (1, "slow"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_a_fault_at_any_step_of_storing_a_seal_loses_and_doubles_nothing(
    new_estate, kind, mode, monkeypatch
):
    monkeypatch.setattr(sweeping, "_REQUEST_GRACE", 0)
    estate = new_estate(main=kind)
    store, repo = estate.stores["main"], estate.site.repo
    estate.fill()
    store.arm()
    seal_events(repo)
    points = range(0, len(store.operations), spacing_of(kind, 1 if kind == "disk" else 4))
    for point in points:
        record(estate.site)
        store.arm(mode, point)
        with suppress(Died):
            seal_events(repo)
        store.arm()
        if point % 2:
            sweep(repo)
        seal_events(repo)
    sweep(repo)
    assert len(sealed_events(estate.places["main"])) == len(log_of(estate.site)) == len(points) + 2
    assert (audit(estate.site), issues(estate.site)) == (set(), [])
    assert assert_valid_root(estate.places["main"]) == 1


def test_a_full_main_root_does_not_fail_the_audit_and_gets_its_seal_later(new_estate):
    estate = new_estate(replica="disk").fill()
    succeeded(estate.replicate())

    def refuse(name, key):
        if name in ("write", "put"):
            raise StoreError(key, "No space left on device")

    estate.stores["main"].watch = refuse
    succeeded(estate.site.run(AUDIT, {}))
    assert (len(seals_in(estate.places["replica"])), seals_in(estate.places["main"])) == (1, {})
    assert issues(estate.site) == ["events_unstored"]
    estate.stores["main"].watch = None
    seal_events(estate.site.repo, only_if_due=True)
    assert seals_in(estate.places["main"]) == seals_in(estate.places["replica"])
    assert issues(estate.site) == []


def edit_with_its_inventory(place):
    tree = place.read()
    forged = tree[SEAL].replace(b"someone", b"another")
    old, new = (hashlib.sha256(data).hexdigest().encode() for data in (tree[SEAL], forged))
    inventory = tree["inventory.json"].replace(b'"' + old, b'"' + new)
    sidecar = hashlib.sha256(inventory).hexdigest().encode() + b" inventory.json\n"
    pair = {"inventory.json": inventory, "inventory.json.sha256": sidecar}
    place.write({SEAL: forged, **pair, **{f"v1/{name}": data for name, data in pair.items()}})


HARM = {
    "edited": (edit_with_its_inventory, "corrupt"),
    "removed": (lambda place: place.clear(), "missing"),
    "inventory": (lambda place: place.write({"v1/inventory.json": b"{"}), "corrupt"),
    "stray": (lambda place: place.write({"v2/content/x": b"x"}), "unexpected"),
}


@pytest.mark.parametrize("harm", HARM)
def test_a_damaged_seal_shows_in_an_audit_and_in_status_and_is_repaired(new_site, kind, harm):
    site, (do, outcome) = new_site(kind), HARM[harm]
    folder = three_seals(site)[1]
    intact = (site.root / folder).read()
    do(site.root / folder)
    assert audit(site) == {("main", folder, outcome)}
    assert issues(site) == ["damaged"]
    assert audit(site, repair=True) == set()
    assert ((site.root / folder).read(), issues(site)) == (intact, [])


def test_a_new_database_takes_a_damaged_seal_from_a_replica(new_estate):
    estate = new_estate(replica="disk")
    folder, before = three_seals(estate.site)[2], log_of(estate.site)
    place = estate.places["main"] / folder
    place.write({SEAL: flipped(place.read()[SEAL])})
    estate.lose_the_database()
    assert (log_of(estate.site), issues(estate.site)) == (before, ["damaged"])
    assert audit(estate.site, repair=True) == set()
    assert place.read() == (estate.places["replica"] / folder).read()


@pytest.mark.parametrize(("harm", "which"), [("removed", 1), ("edited", 1), ("edited", 2)])
@pytest.mark.slow_unless(harm="removed")
def test_a_gap_stays_a_problem_until_a_person_accepts_it(new_operator, harm, which):
    operator = new_operator()
    operator.put(V1)
    for _ in range(3):
        operator.run("verify")
    place = operator.roots["main"] / list(seals_in(operator.roots["main"]))[which]
    data = place.read()[SEAL]
    place.clear() if harm == "removed" else place.write({SEAL: data.replace(b"true", b"false")})
    operator.lose("database")
    assert "the event log has a gap" in operator.run("reindex", status=1).stderr
    (issue,) = operator.json("status", status=1)["issues"]
    assert (issue["code"], "event log has a gap" in issue["message"]) == ("versions_lost", True)
    assert len(operator.json("events", "--type", "audit")["items"]) == 2
    assert operator.problems("--repair") == {("main", "missing")}
    operator.run("resolve", "/", "--keep", "main")
    operator.lose("database")
    operator.assert_well()


def test_a_database_from_a_backup_loses_and_doubles_no_event(new_operator):
    operator = new_operator()
    operator.put(V1)
    restore = operator.back_up("database")
    operator.run("verify")
    restore()
    # An audit of one group looks at no seal, so this one forks the chain.
    operator.run("verify", "book")
    operator.run("verify")
    chain = [len(seal["previous"]) for seal in seals_in(operator.roots["main"]).values()]
    assert chain == [0, 0, 2]
    for _ in range(2):
        actions = [event["action"] for event in operator.json("events")["items"]]
        assert sorted(actions) == ["audit", "audit", "audit", "import"]
        operator.lose("database")
    operator.assert_well()


@pytest.mark.slow
def test_a_main_root_from_a_backup_gets_its_later_seals_back(new_operator):
    operator = new_operator()
    operator.put(V1)
    restore = operator.back_up("main")
    operator.run("verify")
    sealed = seals_in(operator.roots["main"])
    restore()
    assert operator.problems() == {("main", "missing")}
    assert operator.problems("--repair", status=0) == set()
    assert seals_in(operator.roots["main"]).items() > sealed.items()


@pytest.mark.slow
def test_a_root_that_has_only_seals_left_is_known_by_them_when_its_record_is_lost(new_operator):
    operator = new_operator("replica")
    operator.put(V1)
    operator.purge()
    operator.run("verify")
    operator.roots["replica"].remove("storage-api.json", "storage-api-roots.json")
    operator.run("root", "refill", "replica")
    operator.assert_well()


def test_a_rehearsal_seals_nothing_and_inherits_no_audit(site, new_site, new_place):
    site.import_(new_place().write(FIRST))
    add_replica(site, new_place())
    audit(site)
    copy = new_site(new_place().write(site.root.read()))
    assert log_of(copy) == log_of(site)
    assert copy.get()["fixity"]["checked"] is None
    copy.run(AUDIT, {})
    assert seals_in(copy.root) == seals_in(site.root)
    with copy.repo.database.reading() as connection:
        assert [event.action for event in unsealed.first(connection, 10)] == ["audit"]


@pytest.mark.slow
def test_a_server_seals_when_it_stops(installation, new_place):
    installation.run("import", new_place().write(FIRST).uri, "group")
    server = installation.serve()
    assert list(installation.data.rglob("events.json")) == []
    server.terminate()
    assert server.wait(60) == 0
    (seal,) = installation.data.rglob("events.json")
    assert [event["action"] for event in json.loads(seal.read_bytes())["events"]] == ["import"]
