"""What format 2 and schema 0008 store. Never change `format-2/`.

It has a main root, a replica, a second writable root and a mount. In them are a bag, a batch,
adopted objects, both kinds of purge, a tombstone, a quarantined file and seals. Its database adds
a client with a token, an account, a webhook, a deposit, a waiting import and a purge that awaits
approval. `answers.json` is what the API said of all that.
"""

import hashlib
import json

import pytest

from storage_api.auth.accounts import authenticate
from storage_api.jobs.kinds.maintenance import REPLICATION
from storage_api.model.purge_record import parse_record
from tests.released.samples import MADE_AT, OURS, lay_out
from tests.support.audits import audit
from tests.support.mounts import adopt, assert_valid
from tests.support.processes import eventually
from tests.support.seals import seals_in
from tests.support.site import succeeded

OBSERVATIONS = {"copies", "fixity", "format", "state"}


@pytest.fixture
def sample(tmp_path):
    """The sample, with its own addresses in the records of its roots and of its purges."""
    place = lay_out("format-2", tmp_path / "sample")
    for root in (place.path / name for name in OURS):
        for file in (*root.glob("storage-api*.json"), *root.glob("extensions/*/purged/*/*.json")):
            record = json.loads(file.read_text().replace(MADE_AT, place.uri))
            if record.pop("checksum", None):
                text = json.dumps(record, sort_keys=True, separators=(",", ":"))
                record["checksum"] = hashlib.sha256(text.encode()).hexdigest()
            file.write_text(json.dumps(record))
    return place


def recorded(sample, name):
    return json.loads((sample.path / name).read_text().replace(MADE_AT, sample.uri))


def as_far_as(old, new, apart_from=()):
    """The members of a new answer that an old one has. A later release may add others."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {
            key: old[key] if key in apart_from else as_far_as(old[key], new[key], apart_from)
            for key in old.keys() & new.keys()
        }
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair, apart_from) for pair in zip(old, new, strict=True)]
    return new


def serve(installation, sample, database, *options):
    installation.settings |= {
        "data": sample.path / database,
        "root": sample.path / "main",
        "base_url": "https://repository.example.org",
        "fixity_days": 0,
    }
    return installation.serve(*options)


def test_the_api_gives_every_answer_that_it_gave_to_the_same_token(installation, sample):
    credentials = recorded(sample, "credentials.json")
    server = serve(installation, sample, "data", "--no-worker")
    api = installation.connect(server, tuple(credentials["client"]))
    api.headers["Authorization"] = f"Bearer {credentials['token']}"
    for route, old in recorded(sample, "answers.json").items():
        assert as_far_as(old, api.get(route).json()) == old, route


@pytest.mark.slow
def test_storage_alone_gives_every_resource_and_the_sealed_events(installation, sample):
    server = serve(installation, sample, "lost", "--no-worker")
    api = installation.connect(server, installation.add_client("--scope", "admin"))
    answers = recorded(sample, "answers.json")
    for route, old in answers.items():
        if route.startswith("/api/repository/"):
            assert as_far_as(old, api.get(route).json(), OBSERVATIONS) == old, route
    purges = api.get("/api/events", params={"type": "purge"}).json()["items"]
    assert len(purges) == 3


@pytest.mark.slow
def test_its_waiting_import_runs_and_its_purge_can_be_approved(installation, sample):
    serve(installation, sample, "data")
    eventually(lambda: installation.json("show", "Batch/map")["size"] == len(b"uploaded"))
    (waiting,) = installation.json("jobs", "--type", "purge", "--status", "waiting")["items"]
    installation.run("jobs", waiting["@id"].rpartition("/")[2], "--approve")
    eventually(lambda: not any(d == b"withdrawn" for d in (sample / "replica").read().values()))


@pytest.mark.parametrize("database", ["data", "lost"])
@pytest.mark.slow_unless(database="data")
def test_it_is_exported_audited_and_added_to(new_site, new_place, sample, database):
    site, sealed = new_site(sample / "main", sample.path / database), seals_in(sample / "main")
    first = site.export(new_place(), "book", sourceVersion="first", format="bagit")
    assert [name for name in first if name.startswith("data/")] == ["data/Page é.txt"]
    assert b"Example" in first["bag-info.txt"]
    assert site.export(new_place(), "Adopted/plain", format="bagit")["adopted/logs/ingest.log"]
    assert succeeded(adopt(site, "Legacy", "Adopted"))["canRetire"]
    for path, name in (("book", "v5"), ("Adopted/shelf/letters", "v04")):
        assert site.update(new_place().write({"a": b"new"}), path)["newVersion"] == name
    succeeded(site.run(REPLICATION, {}))
    assert audit(site) == set()
    assert sealed.items() < seals_in(sample / "replica").items()
    for inventory in (sample.path / "replica").glob("*/*/*/*/inventory.json"):
        assert_valid(sample / str(inventory.parent.relative_to(sample.path)))


def test_its_account_keeps_its_password(new_site, sample):
    site = new_site(sample / "main", sample.path / "data")
    password = recorded(sample, "credentials.json")["password"]
    assert authenticate(site.repo.database, "archivist", password).grants.under == ("Batch",)


def test_a_purge_record_may_list_the_jobs_that_had_dealt_with_its_object(sample):
    records = (json.loads(data) for name, data in sample.read().items() if "/purged/" in name)
    whole = next(record for record in records if "history" in record)
    assert parse_record(json.dumps(whole | {"jobs": ["0" * 32]})).jobs == ["0" * 32]
