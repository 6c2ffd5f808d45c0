"""`/api/fixity` and `/api/events`."""

import csv
import io

from tests.support.places import DiskPlace
from tests.support.processes import refused


def listed(client, **query):
    page = client.get("/api/events", params=query).raise_for_status().json()
    return [(event["action"], event["objectPath"]) for event in page["items"]]


def test_the_fixity_report_shows_a_client_only_its_subtrees(api, connect, served, top, new_place):
    for name in ("a", "ab"):
        api.run("import", archivalGroup=f"{top}/{name}", source=new_place().write({"f": b"1"}).uri)
    place = DiskPlace(served.data / "ocfl") / api.resource(f"{top}/ab")["origin"]
    confined = connect("read", "write", under=[f"{top}/a"])
    before = confined.get("/api/fixity").json()
    assert (before["coverage"], before["copiesUnchecked"], before["oldestCheck"]) == (0, 1, None)
    place.write({"v1/content/f": b"2"})
    api.wait(api.submit("fixity", under=top))
    place.write({"v1/content/f": b"1"})
    whole = api.get("/api/fixity", params={"under": top}).json()
    assert (whole["copiesTotal"], whole["copiesDamaged"], whole["problemCount"]) == (3, 1, 1)
    assert [(p["objectPath"], p["outcome"]) for p in whole["problems"]] == [
        (f"{top}/ab/f", "corrupt")
    ]
    for under, total in (("", 1), (top, 1), (f"{top}/ab", 0)):
        seen = confined.get("/api/fixity", params={"under": under}).json()
        assert (seen["copiesTotal"], seen["coverage"], seen["problems"]) == (total, 1, [])
        assert (seen["problemCount"], bool(seen["oldestCheck"])) == (0, bool(total))
    refused(confined.post("/api/fixity", json={"under": f"{top}/ab"}), 404, "not_found")
    refused(api.post("/api/fixity", json={"under": top, "repair": True}), 403, "insufficient_scope")
    api.run("fixity", under=top)
    assert api.get("/api/fixity", params={"under": top}).json()["problemCount"] == 0


def test_events_are_filtered_by_path_type_and_time(api, book, top, new_place):
    api.run("export", archivalGroup=book, destination=new_place().uri)
    api.run("fixity", under=book)
    everything = [(action, book) for action in ("audit", "export", "import", "import")]
    assert listed(api, under=book) == everything
    assert listed(api, under=book[:-1]) == []
    assert listed(api, under=top, type="import") == everything[2:]
    (export,) = api.get("/api/events", params={"under": top, "type": "dissemination"}).json()[
        "items"
    ]
    assert (export["outcome"], export["premisType"][-4:]) == ("success", "/dis")
    assert export["agent"] == api.resource(book)["createdBy"]
    assert api.get(export["@id"]).json()["items"] == [export]
    assert listed(api, under=book, since=export["time"]) == everything[:2]
    assert listed(api, under=book, until=export["time"]) == everything[1:]
    assert listed(api, under=book, since="0999-01-01", until="9999-12-31") == everything
    assert ("export", book) in listed(api, under=book, until=export["time"][:10])
    assert listed(api, under=book, since=export["time"][:-1] + "+01:00") == everything
    for bad in ({"type": "party"}, {"since": "May"}, {"until": "2024-13-01"}, {"limit": 0}):
        detail = refused(api.get("/api/events", params=bad), 400, "invalid_request")
        assert next(iter(bad)) in detail


def test_pages_of_events_are_not_shifted_by_new_ones(api, top):
    for name in ("", "/a", "/b", "/c", "/d"):
        api.put(f"/api/repository/{top}{name}").raise_for_status()
    expected, seen = listed(api, under=top), []
    url = f"/api/events?under={top}&limit=2"
    while url:
        page = api.get(url).json()
        seen += [(event["action"], event["objectPath"]) for event in page["items"]]
        url = page["next"]
        api.put(f"/api/repository/{top}/new{len(seen)}").raise_for_status()
    assert (seen, len(seen)) == (expected, 5)


def test_a_client_sees_only_its_subtrees_events_and_only_an_admin_sees_grants(api, connect, book):
    confined = connect("admin", under=[book])
    assert listed(confined) == [("import", book)] * 2
    assert confined.get("/api/events").json()["totalItems"] == 2
    assert len(confined.get("/api/events?format=csv").text.splitlines()) == 3
    # Other tests register webhooks, whose events have a path.
    assert ("grant", None) not in listed(api, type="grant")
    assert listed(connect("admin"), type="grant", limit=1) == [("grant", None)]
    refused(connect("write").get("/api/events?format=csv"), 403, "insufficient_scope")


def test_no_cell_of_the_csv_is_a_formula(api, connect, top):
    names = [f"{start}{top}" for start in ("=", "+", "-", "@", " =")] + [f'{top}é",=1']
    for name in names:
        api.put(f"/api/repository/{name}").raise_for_status()
    response = connect("read", under=names).get("/api/events", headers={"Accept": "text/csv"})
    assert response.headers["content-type"].startswith("text/csv")
    assert response.content.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    assert [row["path"] for row in reversed(rows)] == [*("'" + n for n in names[:-1]), names[-1]]
