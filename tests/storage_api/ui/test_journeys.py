"""What staff come to do, in Chromium, by the words on the page alone."""

import hashlib

from playwright.sync_api import expect

from tests.support.places import DiskPlace
from tests.support.staff import MARKUP


def test_a_newcomer_finds_a_book_sees_what_changed_and_exports_v1(
    library, page, enter, click, sees
):
    path = library.add_book("Rare books/gerard", "The Herball of Gerard")
    enter(library, "read", "export")
    page.get_by_role("searchbox").fill("herball")
    page.keyboard.press("Enter")
    click("The Herball of Gerard")
    click("Versions")
    sees("Corrected the METS")
    click("What changed in version 2")
    sees("From version 1 to version 2")
    for change in (
        "Changed mets.xml",
        "Added notes.txt",
        "Renamed cover.jpg was pages/p1.jpg",
        "Removed pages/p3.jpg",
    ):
        expect(page.get_by_role("table")).to_contain_text(change)

    click("Export")
    page.get_by_label("Version").select_option("v1")
    click("Start the export", "button")
    sees("The export is ready to collect: 4 files")
    exported = DiskPlace(library.inbox / "gerard-v1").read()
    assert sorted(exported) == ["mets.xml", "pages/p1.jpg", "pages/p2.jpg", "pages/p3.jpg"]
    assert exported["mets.xml"] == b"<mets/>"

    page.goto(f"{library.url}/api/repository/{path}?version=v1")
    sees("You are looking at a past version")
    click("p3.jpg")
    sees("You are looking at a past version")
    sees(hashlib.sha256(exported["pages/p3.jpg"]).hexdigest())


def test_an_empty_repository_leads_to_a_first_import_with_a_preview(
    new_library, page, enter, click, sees
):
    library = new_library()
    source = library.folder_of({"a.txt": b"one", "b/c.txt": b"two"})
    enter(library, "read", "write")
    sees("Nothing is preserved here yet")
    click("New container")
    page.get_by_label("Short name").fill("Maps & plans")
    click("Create", "button")
    click("Import a folder")
    page.get_by_label("Title").fill("An Atlas")
    click("Browse the server")
    click(source.path.name)
    sees("a.txt")
    click("Choose this folder")
    expect(page.get_by_label("Folder to import")).to_have_value(str(source.path))
    expect(page.get_by_label("Short name")).to_have_value(source.path.name)
    expect(page.get_by_label("Title")).to_have_value("An Atlas")
    page.get_by_label("Short name").fill("atlas")
    click("Preview the changes", "button")
    sees("2 files added")
    assert library.api.get("/api/repository/Maps%20%26%20plans/atlas").status_code == 404
    click("Confirm and import", "button")
    sees("Version 1 is preserved")
    assert library.api.resource("Maps%20%26%20plans/atlas")["binaryCount"] == 2


def test_a_waiting_job_is_watched_until_it_ends(new_library, page, enter, click, sees):
    library = new_library()
    path = library.add_book()
    library.server.terminate()
    library.server.wait()
    library.url = library.serve("--no-worker").url
    enter(library, "read", "write")
    page.goto(f"{library.url}/ui/browse/{path}")
    click("Verify", "button")
    sees("Waiting for its turn")
    library.daemon("worker")
    sees("No open problem in 1 copy checked")


def test_chosen_files_are_exported(library, page, enter, click, sees):
    path = library.add_book()
    enter(library, "read", "export")
    page.goto(f"{library.url}/ui/browse/{path}")
    page.get_by_label("Choose pages").check()
    page.get_by_label("Choose notes.txt").check()
    click("Export the chosen files", "button")
    page.get_by_label("Folder to export to").fill(str(library.inbox / "chosen"))
    click("Start the export", "button")
    sees("ready to collect")
    assert sorted(DiskPlace(library.inbox / "chosen").read()) == ["notes.txt", "pages/p2.jpg"]


def test_a_group_is_edited_put_back_deleted_restored_and_purged(library, page, enter, click, sees):
    path = library.add_book()
    enter(library, "read", "write", "purge")
    page.goto(f"{library.url}/ui/browse/{path}")
    click("Edit")
    page.get_by_label("Title").fill("A New Herbal")
    page.get_by_label("Name of tag 1").fill("shelf")
    page.get_by_label("Value of tag 1").fill("B 12")
    click("Save", "button")
    sees("shelf: B 12")
    group = library.api.resource(path)
    assert (group["name"], group["tags"]) == ("A New Herbal", {"shelf": "B 12"})

    click("Versions")
    click("Open version 1")
    click("Restore this version")
    click("Restore", "button")
    sees("Version 4 is preserved")
    click("Open it")
    sees("p3.jpg")
    click("Delete")
    click("Delete", "button")
    sees("This is deleted")
    click("Restore")
    click("Restore", "button")
    click("Open it")
    click("Delete")
    click("Delete", "button")

    click("Purge")
    page.get_by_label("Reason").fill("Deposited in error")
    page.get_by_label("Type the path").fill("herbal")
    click("Erase for good", "button")
    sees("Nothing was erased")
    page.get_by_label("Type the path").fill(path)
    click("Erase for good", "button")
    sees("It is erased")
    assert not (library.data / "ocfl" / group["origin"]).exists()


def test_markup_and_any_script_are_shown_as_text(library, page, enter, click, sees):
    names = [f"{MARKUP}.txt", "مخطوطة ٢.txt", "100% #1?.txt", "two\nlines.txt"]
    source = library.folder_of(dict.fromkeys(names, b"x"))
    body = {"archivalGroupName": MARKUP, "message": MARKUP, "tags": {MARKUP: MARKUP}}
    library.api.run("import", archivalGroup="odd/one", source=source.uri, **body)
    enter(library, "admin")
    for address in (
        "browse/odd",
        "versions/odd/one",
        "compare/odd/one",
        "storage/odd/one",
        "search?q=onerror",
    ):
        page.goto(f"{library.url}/ui/{address}")
        sees(MARKUP)
        assert page.locator("main img").count() == 0
    for name in names:
        page.goto(f"{library.url}/ui/browse/odd/one")
        click(" ".join(name.split()))
        expect(page.get_by_role("heading", level=1)).to_have_text(name)

    page.goto(f"{library.url}/ui/edit/odd/one")
    click("Save", "button")
    sees("Version 1 (current)")
    page.get_by_label("Choose two").check()
    click("Export the chosen files", "button")
    click("Start the export", "button")
    sees("ready to collect: 1 file")


def test_the_masthead_of_an_admin_is_one_line_on_a_desktop(library, page, enter):
    enter(library, "admin")
    brand = page.get_by_role("link", name="Storage API").bounding_box()
    leaving = page.get_by_role("button", name="Sign out").bounding_box()
    assert leaving["y"] < brand["y"] + brand["height"]
