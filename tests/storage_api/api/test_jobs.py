import json

import pytest

from tests.support.processes import refused


def test_a_post_answers_at_once_with_the_job_to_poll(api, top, new_place):
    body = {
        "archivalGroup": f"{api.url}/api/repository/{top}/a%20b",
        "source": f"file://{new_place().write({'f': b'x'}).uri}",
    }
    response = api.post("/api/import", json=body)
    job = response.json()
    assert (response.status_code, response.headers["Location"]) == (202, job["@id"])
    assert (job["status"], job["dateFinished"], job["newVersion"]) == ("waiting", None, None)
    done = api.wait(job)
    assert done["created"] <= done["dateBegun"] <= done["dateFinished"]
    assert api.get(done["binariesAdded"][0]["@id"]).json()["objectPath"] == f"{top}/a b/f"
    refused(api.delete(job["@id"]), 409, "conflict")


def test_a_missing_source_ends_the_job_with_a_clear_error(api, top, new_place):
    job = api.wait(api.submit("import", archivalGroup=f"{top}/g", source=new_place().uri))
    assert (job["status"], job["errors"][0]["code"]) == ("completedWithErrors", "source_not_found")
    refused(api.get(f"/api/repository/{top}"), 404, "not_found")


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (b'{"archivalGroup": ', "not JSON"),
        (b"\xff\xfe", "Save it as UTF-8"),
        ('{"message":\n"café"}'.encode("cp1252"), "line 2, column 5 has the byte 0xE9"),
        (b"[]", "JSON object"),
        (b"", "archivalGroup"),
        (b'{"archivalGroup": "a", "source": "/x", "isUpdate": "yes"}', "isUpdate"),
        (b'{"archivalGroup": "a", "source": "/x", "sauce": 1}', "sauce"),
        (b'{"archivalGroup": "a", "source": "/x", "message": "\\u0000"}', "NUL"),
    ],
)
def test_a_malformed_body_is_refused_naming_the_cause(api, body, named):
    assert named in refused(api.post("/api/import", content=body), 400, "invalid_request")


@pytest.mark.parametrize(
    "source", ["relative/folder", "file://host/x", "s3://", "s3://bucket/a/../b"]
)
def test_a_malformed_location_is_refused(api, source):
    refused(
        api.post("/api/import", json={"archivalGroup": "a", "source": source}),
        400,
        "invalid_location",
    )


def test_what_the_index_can_refuse_is_refused_at_once(api, book, new_place):
    place = new_place().uri
    for route, body, status, code in (
        ("import", {"archivalGroup": book, "source": place}, 409, "conflict"),
        ("import", {"archivalGroup": f"{book}/objects", "source": place}, 409, "inside_group"),
        ("export", {"archivalGroup": f"{book}x", "destination": place}, 404, "not_found"),
        (
            "export",
            {"archivalGroup": book, "destination": place, "sourceVersion": "v7"},
            404,
            "version_not_found",
        ),
    ):
        refused(api.post(f"/api/{route}", json=body), status, code)


def test_an_idempotency_key_returns_its_owners_same_job(api, connect, top, new_place, tmp_path):
    body = {"archivalGroup": f"{top}/g", "source": new_place().write({"f": b"x"}).uri}
    key = {"Idempotency-Key": "batch 7"}
    job = api.wait(api.post("/api/import", json=body, headers=key).json())
    again = api.post("/api/import", content=json.dumps(dict(reversed(body.items()))), headers=key)
    assert (again.status_code, again.json()) == (202, job)
    refused(
        api.post("/api/import", json={**body, "message": "m"}, headers=key),
        422,
        "idempotency_key_reused",
    )
    other = connect("write", locations=[tmp_path])
    refused(other.post("/api/import", json=body, headers=key), 409, "conflict")


def test_jobs_are_listed_newest_first_a_page_at_a_time(api, top, book, new_place):
    export = api.run("export", archivalGroup=book, destination=new_place().uri)
    first = api.get("/api/jobs", params={"under": top, "limit": 2}).json()
    second = api.get(first["next"]).json()
    assert (first["totalItems"], first["items"][0]["@id"], second["next"]) == (
        3,
        export["@id"],
        None,
    )
    assert [job["type"] for job in first["items"] + second["items"]] == [
        "Export",
        *["ImportJobResult"] * 2,
    ]
    assert api.get("/api/jobs", params={"under": top, "status": "waiting"}).json()["items"] == []
