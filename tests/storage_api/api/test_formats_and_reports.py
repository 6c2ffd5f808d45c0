"""Formats and reports over HTTP, and through the Python client."""

import io
import sqlite3
from contextlib import closing

import pytest

from storage_api.client import Client, NotFoundError, UnavailableError
from tests.support.formats import hide_pygfried, picture, rows_of
from tests.support.processes import eventually, refused
from tests.support.staff import Library, words


def test_a_jpeg_named_pdf_is_reported_as_a_jpeg(api, connect, top, new_place):
    name = "scan\u2028.pdf"
    api.run("import", archivalGroup=f"{top}/g", source=new_place().write({name: picture()}).uri)
    url = f"/api/repository/{top}/g/{name}"
    before = api.get(url)
    assert before.json()["format"] is None

    api.run("identification", under=top)

    after = api.get(url, headers={"If-None-Match": before.headers["ETag"]})
    assert after.json()["format"]["puid"] == "fmt/43"
    (hit,) = api.get(f"/api/search?under={top}&puid=fmt/43&risk=moderate").json()["items"]
    assert hit["format"] == after.json()["format"]
    assert "PRONOM id" in refused(api.get("/api/search?puid=jpeg"), 400, "invalid_request")

    reader = connect("read", under=[top])
    for report in ("files", "formats"):
        (item,) = reader.get(f"/api/reports/{report}").json()["items"]
        as_csv = reader.get(f"/api/reports/{report}", headers={"Accept": "text/csv"})
        (row,) = rows_of(as_csv.content)
        assert item.get("format", item)["puid"] == row["puid"] == "fmt/43"
    for report in ("files", "formats", "fixity"):
        route = f"/api/reports/{report}"
        assert reader.head(route).status_code == 200
        refused(reader.get(route, headers={"Accept": "image/png"}), 406, "not_acceptable")
        refused(reader.get(f"{route}?under=elsewhere&format=csv"), 404, "not_found")
    with Client(api.url, *reader.credentials) as client:
        assert [row["objectPath"] for row in client.file_report()] == [f"{top}/g/{name}"]
        with pytest.raises(NotFoundError):
            client.save_report("files", io.BytesIO(), "elsewhere")

    # Being identified is no change to the file, so it fails no condition of one.
    condition = {"If-Match": before.headers["ETag"]}
    api.patch(url, json={"name": "A scan"}, headers=condition).raise_for_status()


@pytest.mark.slow
def test_a_server_identifies_unasked_and_breaks_off_a_report_that_fails(tmp_path):
    with closing(Library(tmp_path, identify_formats=True)) as library:
        api = library.api
        files = {f"{n:04}.pdf": picture() for n in range(1001)}
        api.run("import", archivalGroup="g", source=library.folder_of(files).uri)
        assert eventually(lambda: api.resource("g/1000.pdf")["format"])["puid"] == "fmt/43"
        assert api.get("/api/jobs").json()["totalItems"] == 1

        with closing(sqlite3.connect(library.database.file, timeout=60)) as database, database:
            database.execute("DELETE FROM entries WHERE path = '1000.pdf'")
        with Client(api.url, *api.credentials) as client:
            with pytest.raises(UnavailableError, match="cut off"):
                list(client.file_report())
            with pytest.raises(UnavailableError, match="cut off"):
                client.save_report("files", io.BytesIO())
        cut = library.run("report", "files", "--csv", status=1)
        assert rows_of(cut.stdout)[-1]["path"].startswith("INCOMPLETE")


@pytest.mark.slow
def test_without_pygfried_everything_runs_and_says_why_there_are_no_formats(tmp_path, monkeypatch):
    hide_pygfried(tmp_path / "hidden", monkeypatch)
    why = "pygfried is not installed"
    with closing(Library(tmp_path, identify_formats=True)) as library:
        api, book = library.api, library.add_book()
        assert api.resource(f"{book}/cover.jpg")["format"] is None
        assert why in api.wait(api.submit("identification"))["errors"][0]["message"]
        assert why in api.get("/api/reports/formats").json()["notes"][0]
        visitor = library.visitor(library.add_user("read"))
        for page in ("formats", "formats/files?risk=high", f"browse/{book}/cover.jpg"):
            assert why in words(visitor.get(page))
        library.always_spawn = True
        assert why in library.run("report", "files", "--csv").stderr
        assert why in library.server.log.read_text()
