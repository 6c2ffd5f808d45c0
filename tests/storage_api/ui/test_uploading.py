"""Dropping and choosing files, and the forms' scripts, in Chromium."""

import hashlib
import json
import os
import random
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.storage_api.api.test_downloads import unzipped
from tests.storage_api.ui.test_downloading import saved
from tests.storage_api.ui.test_every_page import faults_of
from tests.support.needs import PROJECT, public_data
from tests.support.places import DiskPlace
from tests.support.processes import Installation, eventually
from tests.support.s3 import refusal

DEMO = PROJECT / "scripts" / "demo.py"
LARGE = random.Random(1).randbytes(17 * 1024 * 1024)


@pytest.fixture
def drop(page):
    """Drops real files on the page, as the operating system would."""

    def let_go(*paths):
        page.get_by_text("Drop ").wait_for()
        chromium = page.context.new_cdp_session(page)
        data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            chromium.send(
                "Input.dispatchDragEvent", {"type": step, "x": 20, "y": 300, "data": data}
            )

    return let_go


@pytest.fixture
def confirm(click, sees):
    def preview_and_confirm(change):
        sees("Uploaded")
        click("Preview the changes", "button")
        sees(change)
        click("Confirm and import", "button")
        sees("is preserved")

    return preview_and_confirm


def pick(page, button, paths):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).press("Enter")
    chooser.value.set_files(paths)


def sign_in(tab, library, credentials):
    """With no library, on the page that the tab has reached."""
    if library:
        tab.goto(library.url)
    tab.get_by_label("Username").fill(credentials[0])
    tab.get_by_label("Password").fill(credentials[1])
    tab.keyboard.press("Enter")
    tab.get_by_role("button", name="Sign out").wait_for()


def test_after_the_demo_a_newcomer_drops_a_book_sees_it_changes_it_and_downloads_v1(
    tmp_path, page, drop, click, sees, confirm
):
    book, command = public_data("leeds-book"), [sys.executable, DEMO, "--folder", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    name, password = re.search(r"Sign in as (\S+) with the password (\S+)", printed).groups()
    with closing(Installation(tmp_path)) as demo:
        sign_in(page, demo.serve(), (name, password))
        drop(book)
        sees("Uploaded 9 files")
        expect(page.get_by_label("Short name")).to_have_value("leeds-book")
        faults = faults_of(page, "uploaded")
        confirm("9 files added")
        click("Open it")
        pictures = page.get_by_role("list", name="Images").locator("img")
        expect(pictures).to_have_count(4)
        for picture in pictures.all():
            # The book's pages are 2,046 by about 3,600 pixels, and "no preview" is not that shape.
            shape = "image => image.decode().then(() => image.naturalHeight / image.naturalWidth)"
            assert picture.evaluate(shape) > 1.5

        changed = Path(shutil.copyfile(book / "10315.METS.xml", tmp_path / "10315.METS.xml"))
        changed.write_bytes(changed.read_bytes() + b"<!-- corrected -->")
        os.utime(changed, (0, 1_000_000_000))
        pick(page, "Choose files", changed)
        confirm("1 file changed")
        sees("Version 2 is preserved")
        assert not faults + faults_of(page, "imported")
        click("compare it with the version before")
        expect(page.locator(".diff")).to_contain_text("<!-- corrected -->")
        click("Versions")
        _, first = saved(page, page.get_by_role("link", name="Download version 1 as ZIP"))
        assert unzipped(first) == DiskPlace(book).read()

        demo.run("export", "leeds-book", tmp_path / "out")
    expected = DiskPlace(book).read() | {changed.name: changed.read_bytes()}
    assert DiskPlace(tmp_path / "out").read() == expected
    assert (tmp_path / "out" / changed.name).stat().st_mtime == 1_000_000_000


def test_an_upload_goes_on_from_where_it_stopped(
    library, tmp_path, page, enter, drop, click, sees, confirm
):
    book = library.add_book()
    folder = DiskPlace(tmp_path / "film").write({"reel.bin": LARGE, "empty.txt": b""}).path
    (folder / "nothing").mkdir()
    credentials = enter(library, "read", "write")
    page.goto(f"{library.url}/ui/browse/{book}/pages")
    asked = []

    def refuse_second_part(route):
        asked.append(re.search(r"number=(\d)", route.request.post_data)[1])
        if asked.count("2") == 1 and asked[-1] == "2":
            route.fulfill(status=507, json={"detail": "The disk is full."})
        else:
            route.continue_()

    page.route("**/part", refuse_second_part)
    drop(folder)
    sees("film/reel.bin: The disk is full.")
    sees("1 of 2 files, 16.8 MB of 17.8 MB")
    assert not faults_of(page, "upload-stopped")
    page.context.clear_cookies()
    click("Try again", "button")
    sees("Your session has ended")
    sign_in(other_tab := page.context.new_page(), library, credentials)
    other_tab.close()
    click("Try again", "button")
    confirm("2 files added")
    assert sorted(asked) == ["1", "2", "2", "2"]
    stored = library.api.resource(f"{book}/pages/film")
    assert [each["name"] for each in stored["containers"]] == ["nothing"]
    assert stored["binaries"][1]["digest"] == hashlib.sha256(LARGE).hexdigest()


def test_an_upload_reaches_a_deposit_on_s3_despite_a_failed_request(
    new_library, new_place, s3, tmp_path, page, enter, click, sees, confirm
):
    area = new_place("s3").uri
    library, refused = new_library(deposits=area), []
    documented = re.search(r'{"CORSRules".*', (PROJECT / "docs" / "uploading.md").read_text())[0]
    rules = json.loads(documented.replace("https://archive.example.org", library.url))
    s3.client.put_bucket_cors(Bucket=area.split("/")[2], CORSConfiguration=rules)

    def refuse_once(seen, forward):
        if seen.method == "PUT" and "partNumber" in seen.query and not refused:
            refused.append(seen.key)
            return refusal(503, "SlowDown")
        return None

    s3.hook = refuse_once
    enter(library, "read", "write")
    click("Import a folder")
    page.get_by_label("Title").fill("A Film")
    pick(page, "Choose a folder", DiskPlace(tmp_path / "film").write({"a/é #.bin": LARGE}).path)
    sees("Uploaded 1 file")
    confirm("1 file added")
    group = library.api.resource("film")
    assert (len(refused), group["name"]) == (1, "A Film")
    assert group["containers"][0]["binaries"][0]["digest"] == hashlib.sha256(LARGE).hexdigest()


def test_an_archive_is_unpacked_and_one_file_is_replaced_and_removed(
    library, tmp_path, page, enter, drop, click, sees, confirm
):
    shelf = library.add_book().partition("/")[0]
    with zipfile.ZipFile(tmp_path / "letters.zip", "w") as archive:
        archive.writestr("one.txt", "one")
        archive.writestr("two.txt", "two")
    (tmp_path / "final.txt").write_text("ONE")
    enter(library, "read", "write")
    page.goto(f"{library.url}/ui/browse/{shelf}")
    drop(tmp_path / "letters.zip")
    confirm("2 files added")
    click("Open it")
    click("one.txt")
    click("Replace")
    drop(tmp_path / "final.txt", tmp_path / "letters.zip")
    sees("Choose just one file")
    drop(tmp_path / "final.txt")
    confirm("1 file changed")
    click("Open it")
    page.get_by_label("Choose two.txt").check()
    click("Remove the chosen files", "button")
    click("Remove", "button")
    sees("Version 3 is preserved")
    (left,) = library.api.resource(f"{shelf}/letters")["binaries"]
    assert (left["name"], left["digest"]) == ("one.txt", hashlib.sha256(b"ONE").hexdigest())


def test_a_cancelled_upload_leaves_nothing(library, tmp_path, page, enter, drop, click, sees):
    enter(library, "read", "write")
    page.route("**/join", lambda route: None)
    with page.expect_request("**/join") as joining:
        drop(DiskPlace(tmp_path / "film").write({"reel.bin": LARGE}).path)
    deposit = joining.value.url.split("/")[-2]
    assert list((library.data / "deposits").glob(f"{deposit}*"))
    click("Cancel the upload", "button")
    expect(page.get_by_role("button", name="Choose files")).to_be_focused()
    eventually(lambda: not list((library.data / "deposits").glob(f"{deposit}*")))


def test_a_form_keeps_its_text_after_a_typo_back_and_signing_in_again(
    library, page, enter, click, sees
):
    book, source, note = library.add_book(), library.folder_of({"a": b"a"}), "é" * 3000
    credentials = enter(library, "read", "write")
    page.goto(f"{library.url}/ui/import/{book}")
    page.get_by_label("Folder to import").fill(f"{source.path}x")
    page.get_by_label("Note").fill(note)
    page.get_by_label("Remove all the other files").check()
    click("Preview the changes", "button")
    sees("Check the spelling")
    page.get_by_label("Folder to import").fill(str(source.path))
    click("Preview the changes", "button")
    sees("4 files would be removed")
    page.go_back()
    expect(page.get_by_label("Note")).to_have_value(note)

    page.context.clear_cookies()
    click("Preview the changes", "button")
    sign_in(page, None, credentials)
    sees("has not been sent")
    expect(page.get_by_label("Note")).to_have_value(note)
    expect(page.get_by_label("Folder to import")).to_have_value(str(source.path))
    expect(page.get_by_label("Remove all the other files")).to_be_checked()
