"""Roots, sources and destinations on S3 servers that are not the default one, or not like AWS."""

import random
from contextlib import closing

import pytest

from ocfl_layout.errors import UnsafeStoreError
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import RepositoryError
from storage_api.model.roots import RootSpec
from storage_api.repository.core.task import Progress
from storage_api.repository.deposits import lifecycle
from storage_api.repository.editing.delete import delete
from storage_api.repository.roots import admin
from storage_api.repository.roots.check import check_root
from storage_api.settings import Settings, load_settings
from tests.support import dialects
from tests.support.places import S3Place
from tests.support.s3 import S3Server
from tests.support.site import LINKS, faults, succeeded

TREE = {"a": b"1", "d/big\x01.bin": random.Random(0).randbytes(9_000_000), "empty/": b""}
SERVERS = ["s3", pytest.param("ceph", marks=pytest.mark.slow)]


@pytest.fixture
def other(tmp_path, monkeypatch):
    """A second server, and the profile `vault` for it. It shares its buckets with the first."""
    with closing(S3Server()) as server:
        config = tmp_path / "aws-config"
        config.write_text(
            f"[profile vault]\nendpoint_url = {server.url}\nregion = eu-west-2\n"
            "aws_access_key_id = VAULT\naws_secret_access_key = secret\n"
        )
        monkeypatch.setenv("AWS_CONFIG_FILE", str(config))
        yield server


def signers(server, bucket):
    """The key and region of each signature on the requests about a bucket."""
    seen = (r.headers["authorization"] for r in server.requests if r.bucket == bucket)
    return {tuple(text.partition("Credential=")[2].split("/")[0:3:2]) for text in seen}


def add_replica(site, uri, **fields):
    spec = RootSpec(name="replica", uri=uri, role="replica", **fields)
    admin.add_root(site.repo, site.caller, spec, Progress())


def test_an_export_to_a_store_without_conditions_completes_with_a_warning(site, new_place, s3):
    site.import_(new_place().write(TREE))
    destination = new_place("s3")
    s3.hook = dialects.without_conditional_writes
    job = succeeded(site.try_export(destination))
    assert (faults(job, "warnings"), destination.read()) == ({None: "no_conditional_writes"}, TREE)
    destination.write({"a": b"2"})
    assert faults(site.try_export(destination)) == {"a": "destination_conflict"}


@pytest.mark.parametrize("server", SERVERS)
def test_a_large_file_with_a_control_character_is_delivered(site, new_place, server):
    site.import_(new_place().write(TREE))
    destination = new_place(server)
    assert site.export(destination) == TREE
    assert destination.server.uploads(destination.bucket) == []


@pytest.mark.parametrize("region", [None, "ap-south-1"])
def test_a_roots_own_profile_and_region_win_over_the_environment(site, s3, other, region):
    bucket = other.new_bucket()
    other.requests.clear()
    add_replica(site, f"s3://{bucket}/ocfl", profile="vault", region=region)
    assert signers(other, bucket) == {("VAULT", region or "eu-west-2")}
    assert signers(s3, bucket) == set()


def test_roots_overlap_if_they_are_on_one_server_however_it_is_named(new_site, s3, other):
    site = new_site("s3")
    with pytest.raises(RepositoryError, match="overlaps the root 'main'"):
        add_replica(site, site.root.uri + "/inner", endpoint=s3.url)
    add_replica(site, site.root.uri + "/inner", profile="vault")


def test_sources_and_destinations_use_the_longest_prefix_that_holds_them(new_site, s3, other):
    outside = S3Place(other, other.new_bucket(), "transfer")
    source = (outside / "in").write({"a": b"1"})
    locations = [
        {"prefix": f"s3://{outside.bucket}", "profile": "absent"},
        {"prefix": outside.uri + "/", "profile": "vault", "requester_pays": True},
        {"prefix": outside.uri + "/i", "profile": "absent"},
    ]
    site = new_site("s3", s3_locations=locations)
    other.requests.clear()
    site.import_(source)
    succeeded(site.try_export(outside / "out"))
    assert signers(other, outside.bucket) == {("VAULT", "eu-west-2")}
    assert {r.headers.get("x-amz-request-payer") for r in other.requests} == {"requester"}
    assert (signers(s3, outside.bucket), (outside / "out").read()) == (set(), {"a": b"1"})
    refused = site.try_import(S3Place(other, outside.bucket, "elsewhere"), "second")
    assert "absent" in refused["errors"][0]["message"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[{"prefix": "/srv/in"}]', "prefix: must be an address such as s3://bucket"),
        ('[{"prefix": "s3://b1/../x"}]', "prefix: must be"),
        ('[{"prefix": "s3://b1", "secret": "x"}]', "secret"),
        ('[{"prefix": "s3://b1", "endpoint": "host:9000"}]', "endpoint"),
        ("s3://b1", "s3_locations"),
    ],
)
def test_a_bad_s3_location_is_named(monkeypatch, tmp_path, text, words):
    monkeypatch.setenv("STORAGE_API_DATA", str(tmp_path))
    monkeypatch.setenv("STORAGE_API_S3_LOCATIONS", text)
    with pytest.raises(RepositoryError, match=words):
        load_settings()


def test_only_the_reserved_folder_goes_without_the_storage_class(new_site, new_place, s3):
    site = new_site("s3", storage_class="standard_ia")
    names = ["storage-api-manual/a", "_storage-api/b", "my storage-api/c", "storage-api"]
    site.import_(new_place().write({name: name.encode() for name in names}))
    listed = s3.client.list_objects_v2(Bucket=site.root.bucket)["Contents"]
    content = {o["Key"].partition("/content/")[2]: o["StorageClass"] for o in listed}
    assert [content.pop(""), content.pop(".storage-api/object.json")] == ["STANDARD"] * 2
    assert list(content.values()) == ["STANDARD_IA"] * len(names)


@pytest.mark.slow
def test_a_class_that_ceph_lacks_is_refused_by_name_and_no_root_is_added(site, new_place):
    place = new_place("ceph")
    with pytest.raises(UnsafeStoreError, match="does not take the storage class Tape"):
        add_replica(site, place.uri, storageClass="Tape")
    assert (place.names(), len(site.repo.roots.all(fresh=True))) == ([], 1)


@pytest.mark.parametrize("server", SERVERS)
def test_a_deleted_deposit_leaves_no_old_version_in_a_versioned_bucket(new_site, new_place, server):
    area = new_place(server)
    client, bucket = area.server.client, area.bucket
    client.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    site = new_site(deposits=area.uri)
    name = lifecycle.create_deposit(site.repo, site.caller, LINKS)["@id"].rpartition("/")[2]
    (area / name).write({"a": b"old", "d/b c": b"2"}).write({"a": b"new"})
    lifecycle.delete_deposit(site.repo, site.caller, name)
    assert not client.list_object_versions(Bucket=bucket).keys() & {"Versions", "DeleteMarkers"}


def test_a_check_gives_each_role_that_a_place_can_have_and_changes_nothing(
    new_site, new_place, kind, s3
):
    site, stranger = new_site(kind), new_site(kind)
    foreign = new_place(kind).write({"0=ocfl_1.0": b"ocfl_1.0\n"})
    places = [new_place(kind), site.root, stranger.root, foreign, new_place(kind).write({"a": b""})]
    before = [place.read() for place in places]
    s3.requests.clear()
    roles = []
    for place in places:
        found = check_root(site.settings, RootSpec(name="x", uri=place.uri, role="replica"))
        roles.append([role for role, objection in found.objections.items() if not objection])
    both = ["writable", "replica"]
    assert roles == [both, [*both, "mount"], ["mount"], ["mount"], []]
    written = {r.key.partition("/")[0] for r in s3.requests if r.method == "PUT"}
    assert kind == "disk" or written.isdisjoint({stranger.root.prefix, foreign.prefix})
    assert [place.read() for place in places] == before


def test_a_check_says_why_a_read_only_store_cannot_be_written(tmp_path, new_place, s3):
    spec = RootSpec(name="x", uri=new_place("s3").uri, role="replica")
    s3.hook = dialects.refusing(lambda seen: seen.method == "PUT")
    assert "AccessDenied" in check_root(Settings(data=tmp_path), spec).objections["replica"]


def test_root_check_needs_no_repository_and_fails_for_a_role_that_is_impossible(
    installation, new_place, s3
):
    place = new_place("s3")
    s3.hook = dialects.wanting_bare_etags
    printed = installation.run("root", "check", place.uri, "--region", "eu-west-2").stdout
    assert "adapted  The ETag is sent without quotes." in printed
    s3.hook = dialects.without_conditional_writes
    found = installation.json("root", "check", place.uri, "--replica", status=1)
    assert "NotImplemented" in found["roles"]["replica"]["reason"]
    assert not installation.data.exists()
    installation.run("root", "add", "r", place.uri, "--replica", status=1)
    assert place.names() == []


def test_a_check_writes_nothing_inside_a_root_or_among_other_files(new_site, new_place, s3):
    site, used = new_site("s3"), new_place().write({"a": b"", "extensions/": b""})
    s3.requests.clear()
    for place, words in ((site.root / "inner", "overlaps the root 'main'"), (used, "holds a")):
        found = check_root(site.settings, RootSpec(name="x", uri=place.uri, role="replica"))
        assert words in found.objections["replica"]
    assert [seen for seen in s3.requests if seen.method == "PUT"] == []
    assert used.read() == {"a": b"", "extensions/": b""}


def test_naming_the_server_does_not_let_a_root_into_the_deposit_area(new_site, s3):
    site = new_site("s3")
    with pytest.raises(RepositoryError, match="overlaps the place for deposits"):
        add_replica(site, site.root.uri + "-deposits", endpoint=s3.url)


def test_a_purge_is_refused_whole_if_a_replica_could_never_be_cleared(
    site, new_site, new_place, s3
):
    site.import_(new_place().write({"a": b"secret"}))
    add_replica(site, new_place("s3").uri)
    delete(site.repo, site.caller, "group")
    s3.hook = dialects.refusing_every_if_match
    job = new_site(site.root, data=site.data).run(PURGE, {"path": "group", "reason": "A test"})
    assert "the root 'replica', so nothing was purged" in job["errors"][0]["message"]
    assert b"secret" in site.root.read().values()
