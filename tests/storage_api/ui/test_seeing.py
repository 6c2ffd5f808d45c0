"""Previews, comparisons and search, as the pages show them."""

import os
import re
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from storage_api.auth.caller import Grants
from storage_api.auth.grant_wording import in_words
from tests.storage_api.ui.test_every_page import faults_of
from tests.storage_api.ui.test_pages import rows
from tests.support.images import BLUE, RED, colours, encoded, halves, is_near
from tests.support.processes import eventually
from tests.support.staff import MARKUP, words

SVG = b'<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'
METS = "<mets>\n" + "".join(f'  <file ID="f{n}"/>\n' for n in range(20)) + "  <title>{}</title>\n"


@pytest.fixture(scope="module")
def album(library):
    """Its second version changes a text, an image and its description."""
    pages = {"save_all": True, "append_images": [halves()]}
    source = library.folder_of(
        {
            "mets.xml": METS.format("Leters").encode(),
            "p1.tif": encoded(halves((600, 800)), "TIFF", **pages),
            "p2.jp2": encoded(halves(), "JPEG2000"),
            "p10.jpg": b"not an image",
            "plan.svg": SVG,
            "index.html": MARKUP.encode(),
        }
    )
    path = f"albums-{uuid.uuid4().hex[:8]}/album"
    about = {"archivalGroupName": "Album", "tags": {"donor": "Keighley", "box": "4"}}
    library.api.run("import", archivalGroup=path, source=source.uri, **about)
    changed = encoded(halves((600, 800), BLUE, RED), "TIFF")
    source.write({"mets.xml": METS.format(MARKUP).encode(), "p1.tif": changed})
    about = {"archivalGroupName": "Brontë family album", "externalId": "MS 1846"}
    about["tags"] = {"donor": "Haworth", "box": None}
    library.api.run("import", archivalGroup=path, source=source.uri, isUpdate=True, **about)
    return path


@pytest.fixture(scope="module")
def viewer(library):
    return library.visitor(library.add_user("admin", "purge"))


def test_a_picture_is_of_the_version_asked_for_and_is_never_the_stored_file(album, viewer):
    old, new = (viewer.get(f"picture/{album}/p1.tif", params={"version": v}) for v in ("v1", "v2"))
    assert is_near(colours(old.content) + colours(new.content), [RED, BLUE, BLUE, RED])
    assert (new.headers["content-type"], new.headers["cache-control"]) == ("image/jpeg", "no-store")
    for name in ("plan.svg", "index.html", "p10.jpg"):
        assert viewer.get(f"picture/{album}/{name}").url.path == "/ui/static/no-preview.svg"
    for name, text in (("plan.svg", SVG.decode()), ("index.html", MARKUP)):
        page = viewer.get(f"preview/{album}/{name}")
        assert (text in words(page), text in page.text) == (True, False)
    malformed = viewer.get(f"preview/{album}/p10.jpg").raise_for_status()
    assert "No preview: it is malformed" in words(malformed)


def test_only_someone_who_may_download_a_file_sees_what_it_holds(library, album, viewer):
    reader = library.visitor(library.add_user("read"))
    outsider = library.visitor(library.add_user("read", "export", under=["elsewhere"]))
    for page in ("picture", "preview", "difference"):
        address = f"{page}/{album}/p1.tif?from=v1"
        statuses = [visitor.get(address).status_code for visitor in (viewer, reader, outsider)]
        assert statuses == [200, 403, 404]
    for address in (f"browse/{album}", f"browse/{album}/p1.tif", f"compare/{album}"):
        links = "/ui/(picture|preview|difference)/"
        assert re.search(links, viewer.get(address).text)
        assert not re.search(links, reader.get(address).raise_for_status().text)


def test_a_comparison_shows_changes_of_description_and_of_lines(album, viewer):
    compared = words(viewer.get(f"compare/{album}"))
    for change in (
        "Title From Album to Brontë family album",
        "Identifier Added: MS 1846",
        "Tag “donor” From Keighley to Haworth",
        "Tag “box” Removed: 4",
    ):
        assert change in compared
    lines = viewer.get(f"difference/{album}/mets.xml?from=v1&to=v2")
    assert "1 line removed, 1 line added" in words(lines)
    assert "<mark>Leters</mark>" in lines.text
    assert (MARKUP in words(lines), 'ID="f3"' in words(lines)) == (True, False)


def test_a_comparison_shows_a_files_own_tags_and_a_change_of_encoding(library, viewer):
    path, source = f"notes-{uuid.uuid4().hex[:8]}", library.folder_of({"a.txt": "née\n".encode()})
    library.api.run("import", archivalGroup=path, source=source.uri)
    source.write({"a.txt": "née\r\n".encode("utf-16")})
    library.api.run("import", archivalGroup=path, source=source.uri, isUpdate=True)
    library.api.patch(f"/api/repository/{path}/a.txt", json={"tags": {"hand": "Anne"}})
    assert "a.txt Tag “hand” Added: Anne" in words(viewer.get(f"compare/{path}"))
    assert (
        "The lines read the same. The encoding changed from UTF-8 to UTF-16LE with a byte-order "
        "mark. The line endings changed from LF to CR LF."
    ) in words(viewer.get(f"difference/{path}/a.txt?from=v1"))


def test_one_box_finds_words_a_checksum_or_part_of_a_name(library, album, viewer):
    for query in ("Brontë album", "MS 1846", "donor: Haworth", "ronte"):
        assert "Brontë family album" in rows(viewer.get("search", params={"q": query})), query
    digest = library.api.resource(f"{album}/plan.svg")["digest"]
    assert rows(viewer.get("search", params={"q": digest})) == ["plan.svg"]
    assert "Nothing matches" in words(viewer.get("search?q=bronte+zebra"))
    refused = viewer.get("search", params={"q": "x" * 1001})
    assert (refused.status_code, "at most 40 words" in words(refused)) == (400, True)


def test_a_small_group_and_its_changes_are_in_natural_order(album, viewer):
    for address in (f"browse/{album}", f"compare/{album}?to=v1"):
        assert rows(viewer.get(address))[2:5] == ["p1.tif", "p2.jp2", "p10.jpg"]


def test_a_deleted_group_is_listed_until_it_is_restored(library, viewer):
    book = library.add_book()
    viewer.submit(f"delete/{book}")
    assert 'href="/ui/deleted"' in viewer.get("browse/").text
    assert f'href="/ui/restore/{book}"' in viewer.get("deleted").text
    library.api.wait(library.api.post(f"/api/restore/{book}", json={}).json())
    assert book not in viewer.get("deleted").text


def test_access_changes_are_shown_in_words(library, viewer):
    name, _ = library.add_user("read", "export", under=["Maps", 'a "b"'])
    added = f"Added the user {name}. Scopes: export and read. Subtrees: 'Maps' and 'a \"b\"'."
    assert added in words(viewer.get("events?type=grant"))
    old, new = (Grants.typed(["read"], under, []).dumps() for under in ([], ["Maps"]))
    assert in_words(f"Changed the user ann from {old} to {new}") == (
        "Changed the user ann. Subtrees: now 'Maps' (before: the whole repository)."
    )


@pytest.mark.slow
def test_a_mounted_file_has_a_preview_and_a_purge_reaches_another_servers_cache(
    library, album, new_library, tmp_path
):
    host = new_library()
    host.run("root", "add", "old", library.data / "ocfl", "--mount", "old")
    admin, book = host.visitor(host.add_user("admin")), host.add_book()
    assert is_near(colours(admin.get(f"picture/old/{album}/p2.jp2").content), [RED, BLUE])
    assert "foxed" in words(admin.get(f"preview/{book}/notes.txt"))
    assert len(os.listdir(host.data / "previews")) == 2
    elsewhere = {
        "data": tmp_path / "b",
        "root": host.data / "ocfl",
        "database_url": host.database.url,
    }
    host.run("delete", book)
    host.run("purge", book, "--reason", "x", settings=elsewhere)
    eventually(lambda: len(os.listdir(host.data / "previews")) == 1)


@pytest.mark.slow
def test_previews_that_are_stuck_hold_up_no_other_page(new_library, new_place, s3):
    library, released = new_library(root=new_place("s3").uri, fixity_days=0), threading.Event()
    book, admin = library.add_book(), library.visitor(library.add_user("admin"))
    waiting = []

    def stall(seen, forward):
        if seen.key.endswith("notes.txt"):
            waiting.append(seen)
            released.wait(60)

    s3.hook = stall
    # More than the server has threads for all its pages.
    with ThreadPoolExecutor(60) as pool:
        try:
            asked = [pool.submit(admin.get, f"preview/{book}/notes.txt") for _ in range(60)]
            eventually(lambda: len(waiting) >= 2)
            for _ in range(20):
                admin.get(f"browse/{book}", timeout=20).raise_for_status()
            assert len(waiting) == 2
        finally:
            released.set()
        assert all("foxed" in words(answer.result()) for answer in asked)


def test_pictures_text_and_differences_appear_in_the_browser(library, album, page, enter):
    def widths(selector):
        page.wait_for_function(
            "s => (found => found.length && found.every(i => i.complete))"
            "([...document.querySelectorAll(s)])",
            arg=selector,
        )
        return page.eval_on_selector_all(selector, "found => found.map(i => i.naturalWidth)")

    enter(library, "read", "export")
    page.goto(f"{library.url}/ui/browse/{album}?version=v1")
    assert widths(".thumbnails img") == [240, 320, 144]
    faults = faults_of(page, "thumbnails")
    page.get_by_role("link", name="Picture of p1.tif").click()
    assert widths(".picture img") == [600]
    faults += faults_of(page, "image")
    page.get_by_role("link", name="Next page").click()
    expect(page.get_by_role("main")).to_contain_text("Page 2 of 2")
    assert widths(".picture img") == [400]

    page.goto(f"{library.url}/ui/browse/{album}/plan.svg")
    expect(page.locator("pre")).to_have_text(SVG.decode())
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(f"{library.url}/ui/compare/{album}")
    expect(page.locator(".diff ins")).to_contain_text(MARKUP)
    page.keyboard.press("End")
    assert widths(".sides img") == [600, 600]
    assert not faults + faults_of(page, "differences")
