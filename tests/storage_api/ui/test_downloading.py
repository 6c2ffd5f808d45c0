"""Getting files out through the web interface."""

import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from storage_api.auth.accounts import reset_password
from storage_api.auth.caller import Caller
from tests.storage_api.api.test_downloads import unzipped
from tests.storage_api.ui.test_every_page import faults_of
from tests.support.processes import eventually
from tests.support.staff import words


def saved(page, control):
    with page.expect_download() as started:
        control.click()
    return started.value.suggested_filename, Path(started.value.path()).read_bytes()


def test_a_file_a_selection_a_version_and_an_export_are_saved(library, page, enter):
    book = library.add_book()
    enter(library, "read", "export")
    page.goto(f"{library.url}/ui/browse/{book}/mets.xml?version=v1")
    download = page.get_by_role("link", name="Download", exact=True)
    assert saved(page, download) == ("mets.xml", b"<mets/>")

    page.goto(f"{library.url}/ui/browse/{book}")
    faults = faults_of(page, "download-group")
    page.get_by_label("Choose notes.txt").check()
    page.get_by_label("Choose pages").check()
    name, data = saved(page, page.get_by_role("button", name="Download the chosen files"))
    assert (name, set(unzipped(data))) == ("herbal-v2-selection.zip", {"notes.txt", "pages/p2.jpg"})

    page.get_by_role("link", name="Versions").click()
    faults += faults_of(page, "download-versions")
    name, data = saved(page, page.get_by_role("link", name="Download version 1 as ZIP"))
    assert (name, unzipped(data)["mets.xml"]) == ("herbal-v1.zip", b"<mets/>")

    page.get_by_role("link", name="Export version 1").click()
    faults += faults_of(page, "download-export")
    page.get_by_label("BagIt").check()
    page.get_by_role("button", name="Export for download").click()
    collect = page.get_by_role("link", name="Download the export")
    expect(collect).to_be_visible()
    expect(page.get_by_role("status")).to_contain_text("ready to collect: one ZIP file")
    faults += faults_of(page, "download-job")
    name, data = saved(page, collect)
    assert (name, unzipped(data)["herbal-v1/data/mets.xml"]) == ("herbal-v1.zip", b"<mets/>")
    assert not faults


def test_a_download_needs_the_scope_a_choice_and_a_current_password(library):
    book = library.add_book()
    reader = library.visitor(library.add_user("read"))
    assert "Download" not in words(reader.get(f"browse/{book}"))
    assert reader.get(f"download/{book}").status_code == 403
    name, _ = user = library.add_user("read", "export")
    visitor = library.visitor(user)
    assert "Nothing was chosen" in words(visitor.get(f"download/{book}?chosen=yes"))
    folder = visitor.get(f"download/{book}/pages")
    assert set(unzipped(folder.content)) == {"pages/p2.jpg"}
    reset_password(library.database, Caller.operator(), name)
    late = visitor.get(folder.url, headers={"Accept": "text/html"})
    assert (late.status_code, late.text.endswith("no longer has this access.")) == (403, True)


def test_only_its_owner_collects_an_export_and_a_folder_comes_as_a_zip(library):
    book = library.add_book()
    owner, other = (library.visitor(library.add_user("read", "export")) for _ in range(2))
    first = owner.submit(f"export/{book}", collect="yes")
    deposit = re.search(r"/\S*/deposits/\w{32}", words(first))[0]
    job = owner.submit(f"export/{book}", destination=f"{deposit}/loose").url
    eventually(lambda: "Download the export" in words(owner.get(job)))
    files = unzipped(owner.get(f"{job}/download").content)
    assert set(files) == {"cover.jpg", "mets.xml", "notes.txt", "pages/p2.jpg"}
    assert "Download the export" not in words(other.get(job))
    assert other.get(f"{job}/download").status_code == 404


@pytest.mark.slow
def test_a_browser_is_told_of_damage_in_the_words_of_the_pages(new_library):
    library = new_library()
    book, visitor = library.add_book(), library.visitor(library.add_user("read", "export"))
    stored = Path(urlsplit(library.api.resource(f"{book}/notes.txt")["origin"]).path)
    stored.chmod(0o644)
    stored.write_bytes(b"FOXED")
    refusal = visitor.get(f"download/{book}/notes.txt", headers={"Accept": "text/html"})
    assert refusal.status_code == 503
    assert refusal.text.endswith("damaged or missing. Repair it with a fixity check.")
