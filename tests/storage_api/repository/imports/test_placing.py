"""Importing into one folder of a group, and giving the files' dates."""

import pytest

from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.errors import RepositoryError
from tests.support.site import binaries, faults, succeeded


def test_only_the_folder_is_made_to_match_and_a_plan_does_the_same(site, new_place):
    site.import_(new_place("disk").write({"top": b"t", "a/old": b"o", "ab/near": b"n"}))
    source, dates = new_place("disk").write({"b/new é": b"n"}), {"b/new é": "1846-05-01"}
    plan = site.update(source, into="a", sourceDates=dates, dryRun=True)["plan"]
    succeeded(site.run(IMPORT, plan))
    dated = {each["objectPath"]: each["originalModified"] for each in binaries(site.get())}
    assert dated.keys() == {"group/top", "group/ab/near", "group/a/b/new é"}
    assert dated["group/a/b/new é"] == "1846-05-01T00:00:00.000000Z"
    assert site.update(source, into="a")["newVersion"] is None


@pytest.mark.parametrize("into", ["top", "top/under", "../out", ".storage-api"])
def test_a_folder_that_cannot_be_is_refused(site, new_place, into):
    source = new_place("disk").write({"top": b"t"})
    site.import_(source)
    assert set(faults(site.try_import(source, isUpdate=True, into=into)).values()) == {
        "invalid_name"
    }


def test_a_date_that_is_not_one_is_refused(site, new_place):
    with pytest.raises(RepositoryError, match=r"sourceDates\.a: must read like"):
        site.import_(new_place("disk").write({"a": b"a"}), sourceDates={"a": "yesterday"})
