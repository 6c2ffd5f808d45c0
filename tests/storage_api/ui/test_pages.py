"""What the pages show and refuse, without a browser."""

import csv
import hashlib
import html
import io
import re
from contextlib import closing

import httpx
import pytest

from storage_api.ui.app import PAGES
from tests.support.staff import Library, finished, words


@pytest.fixture
def admin(library):
    return library.visitor(library.add_user("admin", "purge"))


def rows(response):
    return re.findall(r"<td[^>]*><svg.*?<bdi>(.*?)</bdi>", response.text, re.S)


def test_no_page_shows_what_lies_outside_a_users_subtree(library):
    theirs, hidden = library.add_book(), library.add_book("vault/papers", "Sealed Papers")
    visitor = library.visitor(library.add_user("admin", "purge", under=[theirs]))
    for page in PAGES:
        address = page.path.replace("{path:path}", hidden)
        if hidden in address:
            form = {
                "segment": "x",
                "source": "/x",
                "destination": "/x",
                "reason": "x",
                "typed": hidden,
            }
            response = (
                visitor.get(address) if page.method == "GET" else visitor.submit(address, **form)
            )
            assert response.status_code == 404, page
            assert "Sealed" not in response.text
    digest = hashlib.sha256(b"foxed").hexdigest()
    for address in (
        "",
        "browse/",
        "jobs",
        "events",
        "events.csv",
        "fixity",
        f"search?q={digest}",
        f"browse/{theirs}/notes.txt",
    ):
        assert "vault" not in visitor.get(address).raise_for_status().text, address


def test_a_reader_is_offered_no_action_and_refused_each(library):
    book, reader = library.add_book(), library.visitor(library.add_user("read"))
    assert not re.search(r"Export|Import|Edit|Verify|Delete", words(reader.get(f"browse/{book}")))
    form = {
        "segment": "x",
        "name": "x",
        "source": str(library.inbox),
        "destination": str(library.inbox / "x"),
        "reason": "x",
        "typed": book,
        "version": "v1",
    }
    for page in PAGES:
        if page.method == "POST" and "{path:path}" in page.path:
            assert (
                reader.submit(page.path.replace("{path:path}", book), **form).status_code == 403
            ), page
    assert len(library.api.resource(book)["versions"]) == 2


@pytest.mark.slow
def test_no_address_or_field_gives_a_server_error(library, admin):
    book = library.add_book()
    fields = ["version", "from", "to", "page", "sort", "q", "by", "after", "before", "status"]
    fields += ["under", "type", "since", "until", "path", "deleted"]
    junk = ["", "x", "-1", "9" * 30, "%zz", "../..", "v1", "é", "a:"]
    for page in PAGES:
        if page.method == "GET":
            for path in (
                "",
                book,
                book.partition("/")[0],
                f"{book}/pages",
                f"{book}/mets.xml",
                "%ff",
                "a//b",
            ):
                address = re.sub(r"{.*?}", path, page.path)
                assert admin.get(address).status_code < 500, address
            for value in junk:
                address = re.sub(r"{.*?}", book, page.path)
                for chosen in (fields, fields[3:], ["q", "after"], ["path"], ["under"]):
                    query = dict.fromkeys(chosen, value)
                    assert admin.get(address, params=query).status_code < 500, (address, query)
    assert admin.get("search?q=%00%ff").status_code == 400


@pytest.mark.parametrize("segment", ["", "atlas"])
def test_a_subtree_that_is_granted_but_not_yet_made_can_be_begun(library, segment):
    top, source = f"new{segment}/maps", library.folder_of({"a.txt": b"a"})
    visitor = library.visitor(library.add_user("read", "write", under=[top]))
    assert f'href="/ui/import/{top}"' in visitor.get("").text
    for address in ("browse/", "fixity", *(f"{p}/{top}" for p in ("browse", "new-container"))):
        visitor.get(address).raise_for_status()
    assert "Leave it empty" in words(visitor.get(f"import/{top}"))
    sent = visitor.submit(f"import/{top}", source=str(source.path), segment=segment)
    finished(visitor, visitor.submit(f"{finished(visitor, sent).url}/confirm"))
    assert library.api.resource(f"{top}/{segment}".rstrip("/"))["type"] == "ArchivalGroup"


def test_a_grant_inside_a_group_does_not_show_its_name(library):
    inner = library.add_book(name="Sealed Papers") + "/absent"
    visitor = library.visitor(library.add_user("admin", under=[inner]))
    for page in ("browse", "import", "new-container"):
        response = visitor.get(f"{page}/{inner}")
        assert (response.status_code, "Sealed" in response.text) == (404, False)


def test_a_problem_of_a_container_or_a_deleted_group_leads_to_its_fixity(library, admin):
    book = library.add_book()
    admin.submit(f"delete/{book}")
    for path in (book, book.partition("/")[0]):
        assert f"Fixity of {path}" in words(admin.get(f"storage/{path}"))


@pytest.mark.slow
def test_mounted_groups_and_the_jobs_that_copy_have_pages(new_library, tmp_path):
    (tmp_path / "old").mkdir()
    with closing(Library(tmp_path / "old")) as old:
        book, host = old.add_book(), new_library()
    host.run("root", "add", "old", old.data / "ocfl", "--mount", "old")
    host.run("root", "add", "second", tmp_path / "second", "--writable")
    host.run("root", "add", "offsite", tmp_path / "offsite", "--replica")
    own, admin = host.add_book(), host.visitor(host.add_user("admin"))
    for job in (host.api.run("replication"), host.api.run("migration", under=own, to="second")):
        assert "copied." in words(admin.get(f"jobs/{job['@id'][-32:]}"))
    for page in ("browse", "versions", "compare", "storage"):
        assert "Read-only" in words(shown := admin.get(f"{page}/old/{book}"))
    assert "notes.txt v2/content/notes.txt" in words(shown)
    for address in ("", "jobs", "events", "browse/old", f"browse/old/{book}/notes.txt?checksums=y"):
        admin.get(address).raise_for_status()


def test_a_long_list_is_sorted_and_paged(library, admin):
    source = library.folder_of(
        {f"f{n:03}.txt": b"x" * (250 - n) for n in range(230)} | {"z/inner.txt": b""}
    )
    library.api.run("import", archivalGroup="long/list", source=source.uri)
    first = rows(admin.get("browse/long/list"))
    assert (len(first), first[:2]) == (100, ["z", "f000.txt"])
    assert rows(admin.get("browse/long/list?page=3"))[-1] == "f229.txt"
    assert rows(admin.get("browse/long/list?sort=size"))[:2] == ["z", "f229.txt"]
    found = admin.get("search?q=f1")
    onward = html.unescape(re.search(r'href="([^"]*)" rel="next"', found.text)[1])
    assert not set(rows(found)) & set(rows(admin.get(f"search{onward}")))


def test_a_refused_form_comes_back_as_it_was_filled_in(library, admin):
    response = admin.submit("import/", source="/somewhere/else", segment="atlas", name="An Atlas")
    assert response.status_code == 403
    assert "outside the locations granted" in words(response)
    assert 'value="An Atlas"' in response.text


def test_an_edit_does_not_overwrite_a_colleagues(library, admin):
    book = library.add_book()
    seen = library.api.resource(book)["lastModified"]
    library.api.patch(f"/api/repository/{book}", json={"name": "Theirs"}).raise_for_status()
    assert "Someone else has changed" in words(
        admin.submit(f"edit/{book}", name="Mine", modified=seen)
    )
    assert library.api.resource(book)["name"] == "Theirs"


def test_confirming_imports_what_was_previewed_or_nothing(library, admin):
    book, source = library.add_book(), library.folder_of({"a.txt": b"seen"})
    preview = finished(admin, admin.submit(f"import/{book}", source=str(source.path), remove="yes"))
    assert "4 files removed" in words(preview)
    source.write({"a.txt": b"SEEN"})
    first, again = (admin.submit(f"{preview.url}/confirm") for _ in range(2))
    assert first.url == again.url
    assert "not the one that its checksum describes" in words(finished(admin, first))
    assert len(library.api.resource(book)["versions"]) == 2


def test_damage_comes_first_on_the_overview_and_is_repaired_from_there(new_library, tmp_path):
    library = new_library()
    library.run("root", "add", "offsite", tmp_path / "offsite", "--replica")
    book, admin = library.add_book(), library.visitor(library.add_user("admin"))
    library.run("replicate")
    assert "Nothing needs attention" in words(admin.get(""))
    assert "offsite Up to date" in words(admin.get(""))
    next((library.data / "ocfl").rglob("notes.txt")).unlink()
    assert "Missing" in words(finished(admin, admin.submit(f"verify/{book}")))
    assert "Overview Needs attention Damaged: " in words(admin.get(""))
    assert "Repaired" in words(finished(admin, admin.submit("verify/", repair="yes")))
    assert "Nothing needs attention" in words(admin.get(""))


def test_the_event_log_is_filtered_and_downloaded(library, admin):
    book = library.add_book()
    page = admin.get("events", params={"under": book, "type": "import"})
    assert "2 events" in words(page)
    link = html.unescape(re.search(r'href="([^"]*)">Download', page.text)[1])
    listed = csv.DictReader(io.StringIO(admin.get(library.url + link).text))
    assert [row["path"] for row in listed] == [book, book]


def test_on_s3_a_file_is_downloaded_and_browsing_asks_s3_nothing(new_library, new_place, s3):
    library = new_library(root=new_place("s3").uri, fixity_days=0)
    md5 = hashlib.md5(b"one").hexdigest()
    source = library.folder_of({"a.txt": b"one", "MD5SUMS": f"{md5}  a.txt\n".encode()})
    library.api.run(
        "import", archivalGroup="b", source=source.uri, checksums=f"{source.uri}/MD5SUMS"
    )
    visitor, stored = (
        library.visitor(library.add_user("read", "export")),
        library.api.resource("b")["origin"],
    )
    s3.requests.clear()
    for address in (
        "",
        "browse/",
        "browse/b",
        "versions/b",
        "compare/b",
        "storage/b",
        "browse/b/a.txt",
    ):
        page = visitor.get(address).raise_for_status()
    assert not [request for request in s3.requests if stored in str(request)]
    assert "Download" in words(page)
    assert visitor.get("download/b/a.txt").content == b"one"
    assert md5 in words(visitor.get("browse/b/a.txt?checksums=yes"))


def test_only_a_browser_is_sent_from_the_api_to_the_pages(library):
    book, browser = library.add_book(), {"Accept": "text/html,*/*;q=0.8"}
    address = f"{library.url}/api/repository/{book}"
    assert (
        httpx.get(address, headers=browser, trust_env=False).headers["location"]
        == f"/ui/browse/{book}"
    )
    assert httpx.get(address, trust_env=False).status_code == 401
    assert library.api.get(address, headers=browser).json()["type"] == "ArchivalGroup"


def test_a_groups_page_links_to_its_premis(library):
    book, reader = library.add_book(), library.visitor(library.add_user("read"))
    link = re.search(r'href="/ui/([^"]+)">PREMIS<', reader.get(f"browse/{book}").text)[1]
    response = reader.get(link)
    assert response.headers["content-disposition"] == 'attachment; filename="premis.xml"'
    assert response.content == library.api.get(f"/api/premis/{book}").content
    assert "<originalName>cover.jpg<" in response.text
