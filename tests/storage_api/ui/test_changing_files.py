"""Adding, replacing, removing and restoring files, and what the pages say of it."""

import hashlib
import html
import json
import re

import httpx
import pytest

from tests.support.staff import finished, hidden_fields, words


@pytest.fixture(scope="module")
def staff(library):
    return library.visitor(library.add_user("read", "write"))


def files_of(library, group):
    listed = library.api.get(f"/api/files/{group}").raise_for_status().json()["items"]
    return {file["objectPath"].removeprefix(group + "/"): file for file in listed}


def confirmed(visitor, sent):
    return finished(visitor, visitor.submit(f"{finished(visitor, sent).url}/confirm"))


def send_form(visitor, address, **typed):
    return visitor.post(address, data=hidden_fields(visitor.get(address)) | typed)


def upload(visitor, files, *, withheld=()):
    """Does as upload.js does."""
    deposit = visitor.submit("begin-upload/").json()["id"]
    sizes = {path: [len(data), 1e12] for path, data in files.items() if not path.endswith("/")}
    listed = json.dumps(sizes).encode()
    sent = {f"files/{path}": data for path, data in files.items() if path not in withheld}
    for path, data in (sent | {"upload.json": listed}).items():
        link = visitor.submit(f"uploads/{deposit}/file", path=path, size=len(data)).json()
        httpx.put(link["url"], content=data, trust_env=False).raise_for_status()
    return deposit


def test_an_import_adds_unless_removal_is_chosen_and_then_shows_that_first(library, staff):
    book, source = library.add_book(), str(library.folder_of({"a.txt": b"a"}).path)
    adding = words(finished(staff, staff.submit(f"import/{book}", source=source)))
    assert ("1 file added" in adding, "removed" in adding) == (True, False)
    removing = words(finished(staff, staff.submit(f"import/{book}", source=source, remove="yes")))
    assert re.search("4 files would be removed.*notes.txt.*Confirm and import", removing)
    assert removing.index("Removed cover.jpg") < removing.index("Added a.txt")


def test_an_import_into_a_folder_removes_nothing_outside_it(library, staff):
    book, source = library.add_book(), str(library.folder_of({"p9.jpg": b"9"}).path)
    confirmed(staff, staff.submit(f"import/{book}/pages", source=source, remove="yes"))
    assert sorted(files_of(library, book)) == ["cover.jpg", "mets.xml", "notes.txt", "pages/p9.jpg"]


def test_only_checksums_that_came_with_the_files_are_called_the_depositors(library, staff):
    plain = library.folder_of({"a": b"a", "b": b"b", "c": b"c"})
    sent = staff.submit("import/", source=str(plain.path), segment=plain.path.name)
    assert "Depositor\u2019s checksums None were used" in words(finished(staff, sent))
    done = words(confirmed(staff, sent))
    assert ("Depositor" in done, "3 files matched the preview" in done) == (False, True)

    sums = f"{hashlib.md5(b'a').hexdigest()}  a\n".encode()
    listed = library.folder_of({"a": b"a", "b": b"b", "MD5SUMS": sums})
    sent = staff.submit("import/", source=str(listed.path), segment=listed.path.name)
    assert "Depositor\u2019s checksums 1 file matched Read from MD5SUMS" in words(
        confirmed(staff, sent)
    )


def test_one_file_is_restored_and_the_rest_of_the_group_stays(library, staff):
    book = library.add_book()
    described = {"tags": {"donor": "Haworth"}, "externalId": book}
    library.api.patch(f"/api/repository/{book}", json=described).raise_for_status()
    before = files_of(library, book)
    offered = staff.get(f"browse/{book}/mets.xml?version=v1").text
    assert f'href="/ui/restore/{book}/mets.xml?version=v1">Restore this file' in offered
    for path in ("mets.xml", "pages/p3.jpg"):
        done = finished(staff, send_form(staff, f"restore/{book}/{path}?version=v1"))
        assert ("is preserved" in words(done), "hecksums" in words(done)) == (True, False)
    after, group = files_of(library, book), library.api.resource(book)
    assert after.keys() == {*before, "pages/p3.jpg"}
    assert after["mets.xml"]["digest"] == hashlib.sha256(b"<mets/>").hexdigest()
    assert (group["tags"], group["externalId"]) == (described["tags"], book)
    assert "nothing to restore" in words(staff.get(f"restore/{book}/mets.xml?version=v1"))


@pytest.mark.slow
def test_a_removed_folder_is_restored_with_its_title(library, staff):
    book = library.add_book()
    library.api.patch(f"/api/repository/{book}/pages", json={"name": "Leaves"}).raise_for_status()
    finished(staff, send_form(staff, f"remove/{book}/pages"))
    assert sorted(files_of(library, book)) == ["cover.jpg", "mets.xml", "notes.txt"]
    finished(staff, send_form(staff, f"restore/{book}/pages?version=v3"))
    pages = library.api.resource(f"{book}/pages")
    assert (pages["name"], pages["binaryCount"]) == ("Leaves", 1)


def test_a_groups_restore_shows_all_that_will_change_and_does_no_more(library, staff):
    book, patch = library.add_book(), library.api.patch
    described = {"name": "Renamed", "tags": {"donor": "Haworth"}, "externalId": f"MS {book}"}
    patch(f"/api/repository/{book}", json=described).raise_for_status()
    patch(f"/api/repository/{book}/pages/p2.jpg", json={"tags": {"torn": "yes"}}).raise_for_status()
    form = staff.get(f"restore/{book}?version=v1")
    for change in (
        "Title Renamed A Herbal",
        f"Identifier MS {book} Removed",
        "Tag “donor” Haworth Removed",
        "Tag “torn” of pages/p2.jpg yes Removed",
        "Removed notes.txt",
        "Changed mets.xml",
        "Added pages/p3.jpg",
    ):
        assert change in words(form)
    patch(f"/api/repository/{book}", json={"tags": {"late": "yes"}}).raise_for_status()
    again = staff.post(form.url, data=hidden_fields(form))
    assert (again.status_code, "Tag “late” yes Removed" in words(again)) == (412, True)
    finished(staff, staff.post(form.url, data=hidden_fields(again)))
    assert library.api.resource(book)["tags"] == {}


@pytest.mark.slow
def test_chosen_files_are_removed_and_one_is_replaced_from_the_server(library, staff):
    book, source = library.add_book(), library.folder_of({"other name.xml": b"<new/>"})
    form = staff.get(f"remove/{book}", params={"path": ["notes.txt", "pages"]})
    assert "2 files removed" in words(form)
    finished(
        staff, staff.post(form.url, data=hidden_fields(form) | {"path": ["notes.txt", "pages"]})
    )
    confirmed(staff, staff.submit(f"import/{book}/mets.xml", source=source.path / "other name.xml"))
    after = files_of(library, book)
    assert sorted(after) == ["cover.jpg", "mets.xml"]
    assert after["mets.xml"]["digest"] == hashlib.sha256(b"<new/>").hexdigest()


def test_nothing_under_a_lock_offers_a_change(library, staff):
    book = library.add_book()
    shelf, changes = (
        book.partition("/")[0],
        r'="/ui/(?:import|edit|delete|remove|restore|new-|begin-)',
    )
    pages = [shelf, book, f"{book}/pages", f"{book}/mets.xml", f"{book}?version=v1"]
    assert all(re.search(changes, staff.get(f"browse/{page}").text) for page in pages)
    library.api.patch(f"/api/repository/{shelf}", json={"locked": True}).raise_for_status()
    assert not [page for page in pages if re.search(changes, staff.get(f"browse/{page}").text)]
    for form in ("import", "edit", "delete", "remove", "restore"):
        assert staff.get(f"{form}/{book}").status_code == 423


def test_browsing_the_server_shows_nothing_beyond_the_callers_locations(library, staff, tmp_path):
    source = library.folder_of({"Box 1/a.txt": b"a", "b.zip": b"b"})
    (tmp_path / "secret.txt").write_text("secret")
    (source.path / "way-out").symlink_to(tmp_path)
    shown = words(staff.get("server-folders/", params={"at": source.uri}))
    assert ("Box 1" in shown, "b.zip" in shown, "way-out" in shown) == (True, True, False)
    for at in (tmp_path, source.path / "way-out", library.inbox / "..", library.data):
        refused = staff.get("server-folders/", params={"at": str(at)})
        assert (refused.status_code, "secret.txt" in refused.text) == (403, False), at
    assert staff.get("server-folders/", params={"at": f"{source.uri}/typo"}).status_code == 404


@pytest.mark.slow
def test_an_s3_prefix_is_browsed_and_chosen(library, new_place):
    place = new_place("s3").write({"Box 1/100%.txt": b"a"})
    added = library.json(
        "user", "add", "s3 reader", "--scope", "read,write", "--location", place.uri
    )
    visitor = library.visitor(("s3 reader", added["password"]))
    link = re.search(r'href="([^"]*)">Choose<', visitor.get("server-folders/").text)[1]
    form = visitor.get(library.url + html.unescape(link))
    source = html.unescape(re.search(r'name="source"[^>]* value="([^"]*)"', form.text)[1])
    assert 'value="Box 1"' in form.text
    assert "100%.txt" in words(
        finished(visitor, visitor.submit("import/", source=source, segment="s3"))
    )
    assert visitor.submit("import/", source=source + "x", segment="s3").status_code == 422


def test_an_upload_is_imported_with_its_dates_and_then_ends(library, staff):
    book, deposit = library.add_book(), upload(staff, {"100% é.txt": b"a", "b/c.txt": b"c"})
    confirmed(staff, staff.submit(f"import/{book}/pages", upload=deposit))
    after = files_of(library, book)
    for path in ("pages/100% é.txt", "pages/b/c.txt"):
        assert after[path]["originalModified"].startswith("2001-09-09T01:46:40")
    assert "no longer here" in words(staff.get(f"import/{book}", params={"upload": deposit}))


@pytest.mark.parametrize(
    ("dropped", "added"),
    [
        ({"scans/mets.xml": b"3", "scans/new.txt": b"n"}, "new.txt"),
        ({"pages/p4.jpg": b"4"}, "pages/p4.jpg"),
        ({"plates/1.jpg": b"1"}, "plates/1.jpg"),
    ],
)
@pytest.mark.slow
def test_a_folder_that_is_dropped_on_a_group_goes_where_it_fits(library, staff, dropped, added):
    sent = staff.submit(f"import/{library.add_book()}", upload=upload(staff, dropped))
    assert f"Added {added}" in words(finished(staff, sent))


def test_an_upload_that_is_incomplete_or_anothers_is_not_imported(library, staff):
    partial = upload(staff, {"a": b"a", "b": b"b"}, withheld=["b"])
    assert "b did not arrive" in words(staff.submit("import/", upload=partial, segment="partial"))
    other, whole = library.visitor(library.add_user("admin")), upload(staff, {"a": b"a"})
    assert other.submit("import/", upload=whole, segment="theirs").status_code == 404
    assert other.submit(f"uploads/{whole}/file", path="x", size=1).status_code == 404
    staff.submit("discard-upload/", upload=whole)
    assert not (library.data / "deposits" / whole).exists()


def test_a_long_list_of_changes_is_paged(library, staff):
    source = library.folder_of({f"many/{number:03}": b"x" for number in range(205)})
    library.api.run("import", archivalGroup="paged", source=source.uri)
    first = staff.get("remove/paged", params={"path": "many"})
    onward = html.unescape(re.search(r'href="([^"]*)" rel="next"', first.text)[1])
    assert ("many/204" in first.text, "many/204" in staff.get(library.url + onward).text) == (
        False,
        True,
    )


def bag_of(files):
    lines = (f"{hashlib.sha256(data).hexdigest()}  data/{path}\n" for path, data in files.items())
    return {
        "bagit.txt": b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        "manifest-sha256.txt": "".join(lines).encode(),
        **{f"data/{path}": data for path, data in files.items()},
    }


@pytest.mark.parametrize("later", [{"a": b"a"}, {"a": b"a", "b": b"other", "c": b"c"}])
def test_a_bag_that_changes_after_its_preview_is_not_imported(library, staff, later):
    source = library.folder_of(bag_of({"a": b"a", "b": b"b"}))
    group, form = source.path.name, {"source": str(source.path), "remove": "yes"}
    first = confirmed(staff, staff.submit("import/", segment=group, **form))
    assert "Version 1 is preserved" in words(first)
    source.write(bag_of({"a": b"a", "b": b"b", "c": b"c"}))
    preview = finished(staff, staff.submit(f"import/{group}", **form))
    assert "removed" not in words(preview)
    source.remove("data/b")
    source.remove("data/c")
    source.write(bag_of(later))
    assert "has changed since the preview" in words(confirmed(staff, preview))
    assert len(library.api.resource(group)["versions"]) == 1
    again = confirmed(staff, staff.submit(f"import/{group}", **form))
    assert "Version 2 is preserved" in words(again)
    assert sorted(files_of(library, group)) == sorted(later)


def test_an_empty_folder_that_is_dropped_beside_another_is_kept(library, staff):
    deposit = upload(staff, {"scans/1.jpg": b"1", "transcripts/": b""})
    confirmed(staff, staff.submit("import/", upload=deposit, segment=deposit))
    folders = library.api.resource(deposit)["containers"]
    assert [folder["name"] for folder in folders] == ["scans", "transcripts"]


def link_on(page, text):
    return html.unescape(re.search(rf'href="([^"]*)">{text}<', page.text)[1])


def test_a_confirmed_preview_says_so_and_a_failed_one_leads_back_to_its_form(library, staff):
    book, source = library.add_book(), library.folder_of({"a.txt": b"a"})
    preview = finished(staff, staff.submit(f"import/{book}", source=str(source.path)))
    source.write({"a.txt": b"b"})
    back = staff.get(library.url + link_on(confirmed(staff, preview), "Back to the preview"))
    assert source.path.name in staff.get(library.url + link_on(back, "Back to the form")).text

    preview = finished(staff, staff.submit(f"import/{book}", source=str(source.path)))
    done, later = confirmed(staff, preview), staff.get(preview.url)
    assert "nothing has changed yet" not in later.text
    assert "Confirm and import" not in later.text
    assert link_on(later, "See how the import went") == done.url.path


def test_someone_who_may_only_write_is_offered_no_link_to_browse(library):
    account = library.visitor(library.add_user("write")).get("account")
    assert "Whole repository" in words(account)
    assert "/ui/browse" not in account.text
