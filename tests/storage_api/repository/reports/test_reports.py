"""What the reports say, and what they refuse to say."""

import hashlib
import io
import json
import time
from dataclasses import replace

import pytest

from storage_api.auth.caller import Grants
from storage_api.index import tables
from storage_api.jobs.kinds.maintenance import REPLICATION
from storage_api.model.errors import RepositoryError
from storage_api.model.spreadsheets import CUT_OFF
from storage_api.repository.reports import files, fixity
from storage_api.repository.reports.formats import format_report
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.report import find_issues
from tests.support.audits import FIRST, SECOND, add_replica, audit, stored
from tests.support.formats import NOISE, identify, picture, rows_of
from tests.support.site import LINKS, succeeded


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(files, "_AT_ONCE", 3)
    monkeypatch.setattr(fixity, "_AT_ONCE", 3)


def file_report(site, under="", caller=None):
    return files.file_report(site.repo, caller or site.caller, LINKS, under)


def file_rows(site, under="", caller=None):
    return rows_of(b"".join(file_report(site, under, caller).as_csv()))


def fixity_report(site, under="", caller=None):
    caller = caller or site.caller
    issues = find_issues(site.repo, caller, RootProbes())
    return fixity.fixity_report(site.repo, caller, LINKS, under, issues)


def whole(report):
    return json.loads(b"".join(report.as_json(LINKS.context)))


def standing(site):
    """The verdict, each copy's outcome by root, and each file's."""
    report = whole(fixity_report(site))
    of_files = {row["path"].removeprefix("group/"): row["fixity"] for row in file_rows(site)}
    return report["outcome"], {row["root"]: row["outcome"] for row in report["items"]}, of_files


def test_every_file_is_listed_once_and_only_to_those_who_may_see_it(
    new_site, new_place, database_url
):
    site = new_site(database_url=database_url)
    big = {name: name.encode() for name in ("a", "d/1", "d/2", "d/3", "d/4", "d.x", "d0", "z")}
    groups = {"in/a": {"x": b"x"}, "in/b": big, **{f"in/{n}": {"y": b"y"} for n in "cde"}}
    groups["in-not/f"] = {"hidden": b"h"}
    for path, tree in groups.items():
        site.import_(new_place().write(tree), path)
    every = [f"{path}/{name}" for path in sorted(groups) for name in sorted(groups[path])]
    inside = [path for path in every if path.startswith("in/")]
    reader = replace(site.caller, grants=Grants.typed(["read"], ["in"], []))

    def listed(under="", caller=None):
        return [row["path"] for row in file_rows(site, under, caller)]

    assert listed() == every
    assert listed("in") == listed(caller=reader) == inside
    assert listed("in/b/d") == [f"in/b/d/{n}" for n in "1234"]
    assert listed("in/b/z") == ["in/b/z"]
    document = whole(file_report(site, caller=reader))
    assert [row["objectPath"] for row in document["items"]] == inside
    assert document["totalItems"] == format_report(site.repo, reader, LINKS)["binaryCount"] == 12
    assert "only what you may see: in." in document["notes"][-1]
    assert format_report(site.repo, reader, LINKS, "in/b/d")["binaryCount"] == 4
    copies = [row["objectPath"] for row in whole(fixity_report(site, caller=reader))["items"]]
    assert copies == ["in", *(f"in/{name}" for name in "abcde")]

    in_a_group = replace(reader, grants=Grants.typed(["read"], ["in/b/d"], []))
    refused = [(path, reader) for path in ("in-not", "in-not/f/hidden", "in/typo", "in/b/typo")]
    for under, caller in [*refused, ("in/b/d", in_a_group), ("in/b", in_a_group)]:
        for report in (file_report, fixity_report):
            with pytest.raises(RepositoryError, match="There is nothing at"):
                report(site, under, caller)


def test_a_row_has_digests_and_format_and_no_cell_is_a_formula(site, new_place):
    jpeg, name = picture(), 'a,"b"\u2028.pdf'
    md5 = hashlib.md5(jpeg).hexdigest()
    source = new_place().write({"p.pdf": jpeg, name: jpeg, "t.csv": b"a,b", "n": NOISE})
    sums = new_place().write({"MD5SUMS": f"{md5}  p.pdf\n".encode()})
    site.import_(source, "=cmd()", checksums=f"{sums.uri}/MD5SUMS")
    succeeded(identify(site))
    site.import_(new_place().write({"new": b"new"}), "later")

    rows = {row["path"]: row for row in file_rows(site)}

    assert list(rows) == [*(f"'=cmd()/{n}" for n in (name, "n", "p.pdf", "t.csv")), "later/new"]
    expected = {
        "size": str(len(jpeg)),
        "digest": hashlib.sha256(jpeg).hexdigest(),
        "otherDigests": md5,
        "contentType": "application/pdf",
        "puid": "fmt/43",
        "extensionMismatch": "true",
        "risk": "moderate",
        "copies": "1",
        "copiesIntact": "0",
        "lastChecked": "",
    }
    assert expected.items() <= rows["'=cmd()/p.pdf"].items()
    assert rows["'=cmd()/n"]["formatName"] == "Unknown"
    assert rows["later/new"]["formatName"] == "Not yet identified"
    report = format_report(site.repo, site.caller, LINKS)
    counted = "binaryCount", "byExtensionOnly", "extensionMismatches"
    assert [(row["puid"] or row["status"], *map(row.get, counted)) for row in report["items"]] == [
        ("fmt/43", 2, 0, 2),
        ("x-fmt/18", 1, 1, 0),
        ("pending", 1, 0, 0),
        ("unknown", 1, 0, 0),
    ]
    risks = {each["risk"]: each["binaryCount"] for each in report["risks"]}
    assert risks == {"high": 0, "moderate": 2, "low": 1, "unknown": 1}


def test_only_what_an_audit_has_read_is_called_intact(new_site, new_place, database_url):
    site = new_site(database_url=database_url)
    assert standing(site) == ("empty", {}, {})
    site.import_(new_place().write(FIRST))
    assert standing(site) == (
        "incomplete",
        {"main": "unchecked"},
        dict.fromkeys(FIRST, "unchecked"),
    )
    audit(site)
    assert standing(site) == ("ok", {"main": "ok"}, dict.fromkeys(FIRST, "ok"))

    site.update(new_place().write(SECOND))
    of_files = {"a.txt": "unchecked", "c.txt": "unchecked", "d/e/b.txt": "ok"}
    assert standing(site) == ("incomplete", {"main": "partial"}, of_files)

    replica = add_replica(site, new_place(), replicate=False)
    audit(site)
    outcomes = {"main": "ok", "offsite": "unchecked"}
    assert standing(site) == ("incomplete", outcomes, dict.fromkeys(SECOND, "partial"))
    assert {row["copies"] for row in file_rows(site)} == {"1"}
    succeeded(site.run(REPLICATION, {}))
    audit(site)
    assert standing(site)[0] == "ok"

    for checked in (time.time() - 91 * 86_400, time.time() + 86_400):
        with site.repo.database.writing() as connection:
            connection.execute(tables.copies.update().values(checked=checked))
        assert standing(site)[:2] == ("incomplete", {"main": "overdue", "offsite": "overdue"})

    stored(site, root=replica).write({"v2/content/c.txt": b"rot"})
    audit(site)
    of_files = {**dict.fromkeys(SECOND, "ok"), "c.txt": "corrupt"}
    assert standing(site) == ("damaged", {"main": "ok", "offsite": "damaged"}, of_files)
    (problem,) = whole(fixity_report(site))["problems"]
    assert (problem["objectPath"], problem["root"]) == ("group/c.txt", "offsite")


def test_cold_files_and_a_root_that_is_away_keep_a_report_from_being_clean(site, new_place):
    site.import_(new_place().write(FIRST))
    near = add_replica(site, new_place())
    audit(site)
    away = near.path.rename(near.path.with_name("away"))
    assert standing(site)[:2] == ("incomplete", {"main": "ok", "offsite": "ok"})
    last = rows_of(b"".join(fixity_report(site).as_csv()))[-1]
    assert (last["root"], last["outcome"]) == ("offsite", "root_unreachable")
    away.rename(near.path)

    add_replica(site, new_place("s3"), "vault", storageClass="GLACIER")
    audit(site)
    outcomes = {"main": "ok", "offsite": "ok", "vault": "partial"}
    assert standing(site) == ("incomplete", outcomes, dict.fromkeys(FIRST, "partial"))
    assert "cold storage: 2." in " ".join(fixity_report(site).heading["notes"])


def test_a_report_keeps_to_one_version_and_shows_when_it_is_cut_off(new_estate, new_place):
    estate = new_estate()
    site = estate.site
    site.import_(new_place().write({name: name.encode() for name in "abcdefg"}))
    begun = file_report(site).as_csv()
    site.update(new_place().write({name: name.encode() for name in "abcwxyz"}))
    assert "".join(row["path"][-1] for row in rows_of(b"".join(begun))) == "abcdefg"

    as_csv, as_json = file_report(site).as_csv(), file_report(site).as_json(LINKS.context)
    estate.delete()
    succeeded(estate.purge())
    written = {as_csv: io.BytesIO(), as_json: io.BytesIO()}
    for chunks, file in written.items():
        with pytest.raises(RepositoryError, match="purged or reindexed during the report"):
            file.writelines(chunks)
    paths = [row["path"] for row in rows_of(written[as_csv].getvalue())]
    assert paths == ["group/a", "group/b", "group/c", CUT_OFF]
    with pytest.raises(json.JSONDecodeError):
        json.loads(written[as_json].getvalue())


def test_a_copy_that_was_damaged_before_a_rebuild_is_not_counted_for_its_files(
    site, new_site, new_place
):
    site.import_(new_place().write(FIRST))
    add_replica(site, new_place())
    stored(site).write({"v1/content/a.txt": b"wrong"})
    audit(site)
    rebuilt = new_site(site.root)

    def counted():
        return [(row["copies"], row["fixity"]) for row in file_rows(rebuilt)]

    assert counted() == [("1", "corrupt")] * 2
    audit(rebuilt)
    assert counted() == [("1", "corrupt"), ("2", "ok")]
