"""Who may use a deposit, and for how long."""

from contextlib import contextmanager

import pytest

from storage_api.auth.accounts import add_account, remove_account
from storage_api.auth.caller import Caller, Grants
from storage_api.auth.clients import add_client, remove_client
from storage_api.auth.locations import readable
from storage_api.index.tables import deposits as table
from storage_api.jobs import service
from storage_api.jobs.housekeeping import sweep
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.errors import RepositoryError
from storage_api.model.requests import parse
from storage_api.model.roots import RootSpec
from storage_api.repository.deposits import lifecycle, uploads
from tests.support.places import DiskPlace, S3Place
from tests.support.site import LINKS, succeeded


def sign_in(site, name, *locations):
    grants = Grants.typed(["read", "write", "export"], (), map(str, locations))
    site.caller = add_client(site.repo.database, Caller.operator(), name, grants)[0].caller


def new_deposit(site, s3=None):
    location = lifecycle.create_deposit(site.repo, site.caller, LINKS)["location"]
    if location.startswith("s3://"):
        return location[-32:], S3Place(s3, *location[5:].split("/", 1)).write({"a": b"a"})
    return location[-32:], DiskPlace(readable(location)).write({"a": b"a"})


def queue(site, **fields):
    request = parse(IMPORT.request, {"archivalGroup": "group", **fields})
    service.submit(site.repo, site.caller, IMPORT, request, lambda connection, job: None)


@contextmanager
def refusal(code):
    with pytest.raises(RepositoryError) as caught:
        yield
    assert caught.value.code == code


def test_a_job_keeps_its_deposit_past_expiry_and_then_the_sweep_takes_it(
    new_site, kind, database_url, s3
):
    site = new_site(kind, database_url=database_url)
    sign_in(site, "owner")
    (deposit, place), (_, live) = new_deposit(site, s3), new_deposit(site, s3)
    if kind == "s3":
        uploads.start_upload(site.repo, site.caller, LINKS, deposit, "unfinished")
    queue(site, binariesToAdd=[{"@id": "group/a", "origin": f"{place.uri}/a"}])
    with refusal("conflict"):
        lifecycle.delete_deposit(site.repo, site.caller, deposit)
    with site.repo.database.writing() as connection:
        connection.execute(table.update().where(table.c.id == deposit).values(expires=1))
    with refusal("location_protected"):
        site.try_import(place, "other")
    sweep(site.repo)
    succeeded(site.resume())
    sweep(site.repo)
    assert (place.read(), live.read()) == ({}, {"a": b"a"})
    assert s3.uploads(place.bucket) == [] if kind == "s3" else not place.path.exists()


def test_a_file_that_arrives_after_a_deletion_is_swept(new_site, s3):
    site = new_site("s3")
    deposit, place = new_deposit(site, s3)
    lifecycle.delete_deposit(site.repo, site.caller, deposit)
    sweep(site.repo)
    place.write({"late": b"x"})
    sweep(site.repo)
    assert place.read() == {}


def test_no_grant_link_or_dots_lead_into_anothers_deposit(new_site, tmp_path):
    site = new_site(deposits=str(tmp_path / "shared/area"))
    sign_in(site, "owner")
    theirs, place = new_deposit(site)
    site.import_(place, "area")
    sign_in(site, "other", tmp_path / "shared")
    _, mine = new_deposit(site)
    (mine.path / "link").symlink_to(place.path)
    (mine.path / "out").symlink_to(site.data)
    for way in (place, mine / "link", mine / f"../{theirs}", mine / "..", mine / "../.."):
        with refusal("location_protected"):
            site.try_import(way)
    with refusal("location_protected"):
        site.try_export(mine / "link", "area")
    with refusal("location_protected"):
        queue(site, binariesToAdd=[{"@id": "group/a", "origin": f"{mine.uri}/link/a"}])
    with refusal("location_not_granted"):
        site.try_import(mine / "out")


def test_the_operator_can_import_any_deposit_but_not_the_data_folder(site):
    sign_in(site, "owner")
    _, place = new_deposit(site)
    assert place.path.parent == site.data / "deposits"
    site.caller = Caller.operator()
    site.import_(place)
    with refusal("location_protected"):
        site.try_import(place / "../..", "other")


def test_listing_and_deleting_follow_no_link(site, new_place):
    outside = new_place().write({"kept": b"x"})
    (first, inside), (second, swapped) = new_deposit(site), new_deposit(site)
    (inside.path / "link").symlink_to(outside.path)
    swapped.clear().path.symlink_to(outside.path)
    for deposit, expected in ((first, ["a", "link"]), (second, [])):
        page = lifecycle.list_files(site.repo, site.caller, LINKS, deposit)
        assert [file["path"] for file in page["items"]] == expected
        lifecycle.delete_deposit(site.repo, site.caller, deposit)
    assert (outside.read(), list((site.data / "deposits").iterdir())) == ({"kept": b"x"}, [])


def test_a_name_that_is_added_again_inherits_no_deposit_and_old_jobs_go_on(site):
    sign_in(site, "name")
    deposit, place = new_deposit(site)
    queue(site, source=place.uri)
    remove_client(site.repo.database, Caller.operator(), "name")
    sign_in(site, "name")
    with refusal("not_found"):
        lifecycle.find_deposit(site.repo, site.caller, deposit)
    with refusal("location_protected"):
        site.try_import(place, "other")
    succeeded(site.resume())


def test_a_user_who_is_added_again_inherits_no_deposit(site):
    grants = Grants.typed(["export"], (), ())
    site.caller = add_account(site.repo.database, Caller.operator(), "name", grants)[0].caller
    deposit, _ = new_deposit(site)
    remove_account(site.repo.database, Caller.operator(), "name")
    add_account(site.repo.database, Caller.operator(), "name", grants)
    with refusal("not_found"):
        lifecycle.find_deposit(site.repo, site.caller, deposit)


def test_the_place_for_deposits_never_overlaps_a_root(new_site, new_place, site):
    root = new_place()
    with refusal("misconfigured"):
        new_site(root, deposits=f"{root.uri}/in")
    inside = RootSpec(name="r", uri=(site.data / "deposits/r").as_uri(), role="replica")
    with refusal("conflict"):
        site.repo.roots.refuse_clash(inside)


def test_a_root_that_fills_its_bucket_needs_the_setting(new_site, s3):
    root = S3Place(s3, s3.new_bucket(), "")
    with pytest.raises(RepositoryError, match="STORAGE_API_DEPOSITS"):
        new_deposit(new_site(root))
