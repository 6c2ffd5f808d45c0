"""The command, the API, the client, the metrics and the pages give one answer."""

import shutil
from contextlib import closing

from storage_api.client import Client
from storage_api.model.phrases import for_browser
from storage_api.model.status import IssueCode
from storage_api.ui.wording import word
from tests.support.processes import eventually
from tests.support.staff import words


def test_every_interface_reports_a_missing_replica_and_the_problems_of_a_root(
    new_library, tmp_path
):
    library, offsite = new_library(), tmp_path / "offsite"
    library.run("root", "add", "offsite", offsite, "--replica")
    api, book = library.api, library.add_book()
    admin = library.visitor(library.add_user("admin"))
    eventually(lambda: api.get("/api/status").json() == {"status": "ok", "issues": []})
    shutil.copytree(offsite, tmp_path / "backup")
    library.run("delete", book)
    library.run("purge", book, "--reason", "A court order")
    shutil.copytree(tmp_path / "backup", offsite, dirs_exist_ok=True)
    (library.data / "ocfl/abc").mkdir(exist_ok=True)
    (library.data / "ocfl/abc/stray.txt").write_text("stray")
    library.run("verify", status=1)
    library.add_book()
    library.run("replicate")
    shutil.rmtree(offsite)

    report = library.json("status", status=1)
    codes = [issue["code"] for issue in report["issues"]]
    assert codes == ["root_unreachable", "damaged", "purged_returned"]
    with closing(Client(api.url, *api.credentials)) as client:
        eventually(lambda: client.status() == report)
    metrics = api.get("/metrics").text
    assert 'storage_api_issues{code="root_unreachable"} 1.0' in metrics
    assert 'storage_api_issues{code="no_worker"} 0.0' in metrics
    overview, fixity = words(admin.get("")), words(admin.get("fixity"))
    assert [i for i in report["issues"] if for_browser(i["message"]) not in overview] == []
    for page in (overview, fixity):
        assert ("offsite Unreachable" in page, "Up to date" in page) == (True, False)
    assert "abc/stray.txt in the root main" in fixity
    assert "Purged, but back in storage" in words(admin.get(f"storage/{book}"))
    problems = api.get("/api/fixity").json()["problems"]
    assert [(p["objectPath"], p["outcome"]) for p in problems] == [
        ("", "unexpected"),
        (book, "purged"),
    ]


def test_every_kind_of_issue_is_headed_by_words_and_not_by_its_code():
    assert [code for code in IssueCode if "_" in word(code)] == []
    assert word(IssueCode.DISK_NEARLY_FULL) == "Disk nearly full"
