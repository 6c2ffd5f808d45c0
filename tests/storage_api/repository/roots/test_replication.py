"""Replicas: kept current, caught up, and never given damage."""

from contextlib import closing

import pytest

from storage_api.jobs.kinds.maintenance import REPLICATION
from tests.support.estate import V1, V2, add_root
from tests.support.judge import assert_valid_root, extract
from tests.support.processes import eventually
from tests.support.s3 import S3Server
from tests.support.site import faults, succeeded


def state(group):
    return {copy["root"]: (copy["ocflVersion"], copy["current"]) for copy in group["copies"]}


def test_a_worker_copies_each_new_version_automatically(installation, new_place, tmp_path):
    replica, source = new_place("s3"), new_place()
    credentials = installation.add_client("--scope", "admin", "--location", tmp_path)
    api = installation.connect(installation.serve(), credentials)
    installation.run("root", "add", "offsite", replica.uri, "--replica")
    for version, tree in (("v1", V1), ("v2", V2)):
        api.run("import", archivalGroup="g", source=source.write(tree).uri, isUpdate=tree is V2)
        eventually(lambda v=version: state(api.resource("g"))["offsite"] == (v, True))
        assert extract(replica, api.resource("g")["origin"], version) == tree


def test_a_new_replica_and_one_that_was_down_catch_up(site, new_place, tmp_path):
    replica = new_place()
    site.import_(new_place().write(V1))
    add_root(site, "replica", replica)
    assert state(site.get())["replica"] == (None, False)
    assert succeeded(site.run(REPLICATION, {}))["versionsCopied"] == 1
    replica.path.rename(tmp_path / "away")
    site.update(new_place().write(V2))
    assert faults(site.run(REPLICATION, {})) == {"group": "storage_error"}
    assert state(site.get()) == {"main": ("v2", True), "replica": ("v1", False)}
    assert "mounted" in site.get()["copies"][1]["message"]
    assert not replica.path.exists()
    (tmp_path / "away").rename(replica.path)
    assert succeeded(site.run(REPLICATION, {}))["versionsCopied"] == 1
    assert state(site.get())["replica"] == ("v2", True)
    assert (site.get()["copies"][1]["message"], assert_valid_root(replica)) == (None, 1)


def test_a_replica_takes_the_place_of_a_lost_main_root(site, new_site, new_place):
    replica = new_place()
    site.import_(new_place().write(V1))
    site.update(new_place().write(V2))
    add_root(site, "replica", replica)
    succeeded(site.run(REPLICATION, {}))
    site.root.clear()
    recovered = new_site(replica)
    assert recovered.export(new_place(), sourceVersion="v1") == V1
    assert recovered.export(new_place()) == V2


@pytest.mark.slow
def test_a_replica_is_reached_at_its_own_endpoint_with_its_own_profile(
    installation, new_place, s3, tmp_path, monkeypatch
):
    profiles = tmp_path / "credentials"
    profiles.write_text("[far]\naws_access_key_id = far-key\naws_secret_access_key = test\n")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(profiles))
    with closing(S3Server()) as far:
        bucket = far.new_bucket()
        far.requests.clear()
        options = "--replica", "--endpoint", far.url, "--profile", "far"
        installation.run("root", "add", "far", f"s3://{bucket}/ocfl", *options)
        installation.run("import", new_place("s3").write(V1).uri, "g")
    assert any(seen.key.endswith("v1/content/kept") for seen in far.requests)
    assert all("Credential=far-key/" in seen.headers["authorization"] for seen in far.requests)
    assert [seen for seen in s3.requests if seen.bucket == bucket] == []
    assert not any("far-key" in seen.headers.get("authorization", "") for seen in s3.requests)


def test_damage_is_never_copied(new_estate, kind):
    estate = new_estate(replica=kind).fill()
    (estate.site.root / estate.site.get()["origin"]).write({"v2/content/edited": b"secret rotten"})
    assert faults(estate.replicate()) == {"group": "damaged"}
    assert estate.holding(b"rotten") == {"main"}
    assert state(estate.site.get())["replica"][1] is False
    assert assert_valid_root(estate.places["replica"]) == 1


def test_a_damaged_file_is_copied_from_another_replica(site, new_place):
    first, second = new_place(), new_place()
    site.import_(new_place().write(V1))
    add_root(site, "replica1", first)
    succeeded(site.run(REPLICATION, {}))
    (site.root / site.get()["origin"]).write({"v1/content/kept": b"secret rott"})
    add_root(site, "replica2", second)
    succeeded(site.run(REPLICATION, {}))
    assert extract(second, site.get()["origin"], "v1") == V1
    assert site.get("group/kept")["fixity"]["outcome"] == "corrupt"


def test_an_idempotency_key_never_gives_a_job_of_another_kind(installation, tmp_path):
    installation.run("root", "add", "spare", tmp_path / "spare", "--replica")
    api = installation.connect(installation.serve(), installation.add_client("--scope", "admin"))
    key = {"Idempotency-Key": "nightly"}
    assert api.post("/api/fixity", headers=key).status_code == 202
    assert api.post("/api/replication", headers=key).json()["code"] == "idempotency_key_reused"
