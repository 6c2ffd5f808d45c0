"""What holds a caller back under `/api/` holds them back on Digirati's routes too."""

import re

import pytest

from storage_api.api.app import OPERATIONS as RELEASED
from storage_api.digirati.routes import OPERATIONS
from tests.support.digirati import binary, export, failure, import_job
from tests.support.places import DiskPlace
from tests.support.processes import refused


def test_the_routes_are_off_by_default_and_change_no_other(leeds, installation, sign_in):
    installation.server = installation.serve("--no-worker")
    off, on = sign_in(installation), sign_in(leeds)
    for operation in OPERATIONS:
        answer = off.request(operation.method, re.sub(r"{.*?}", "1", operation.path))
        assert "no such route" in refused(answer, 404, "not_found")
    assert on.read("/fedora")["success"] is on.read("/storagecheck")["success"] is True
    described = [c.get("/api/openapi.json").text.replace(c.url, "") for c in (off, on)]
    assert described[0] == described[1]
    taken = {"", "ui", "transfer", *(operation.path.split("/")[1] for operation in RELEASED)}
    assert taken.isdisjoint(operation.path.split("/")[1] for operation in OPERATIONS)


def test_a_lock_stops_every_change(leeds, sign_in, theirs, group, top, new_place):
    theirs.preserve(group, new_place(), {"a.jpg": b"a"})
    theirs.put(f"/repository/{top}/box")
    job = theirs.diff(group, new_place(), {"b.jpg": b"b"})
    admin = sign_in(leeds, scopes="admin").api
    admin.patch(f"/api/repository/{top}", json={"locked": True}).raise_for_status()
    for answer in (
        theirs.send_json("POST", "import", job),
        theirs.get(f"import/test-path/{top}/new"),
        theirs.put(f"/repository/{top}/new"),
        theirs.delete(f"/repository/{top}/box?purge=False"),
        theirs.delete(f"/repository/{top}/box?purge=True"),
    ):
        refused(answer, 423, "locked")


def test_a_purge_that_lacks_a_scope_or_a_condition_deletes_nothing(leeds, sign_in, theirs, top):
    uri = f"/repository/{top}"
    theirs.put(uri)
    for scopes in ("admin", "read,purge"):
        answer = sign_in(leeds, scopes=scopes).delete(f"{uri}?purge=True")
        refused(answer, 403, "insufficient_scope")
    stale = theirs.delete(f"{uri}?purge=True", headers={"If-Match": '"old"'})
    refused(stale, 412, "precondition_failed")
    refused(theirs.delete(f"{uri}?purge=True&dryRun=true"), 400, "invalid_request")
    assert theirs.head(uri).status_code == 200


def test_an_import_reads_only_what_the_caller_may(leeds, sign_in, theirs, group, top, new_place):
    other = f"{theirs.url}/repository/{top}2/secret"
    sign_in(leeds).preserve(other, new_place(), {"a.jpg": b"a"})
    item = binary(group, DiskPlace(leeds.folder), "a.jpg", b"a")
    answer = theirs.send_json("POST", "import", import_job(group, binariesToAdd=[item]))
    refused(answer, 403, "location_not_granted")
    copying = import_job(group, binariesToAdd=[item | {"origin": f"{other}/a.jpg"}])
    refused(theirs.send_json("POST", "import", copying), 404, "not_found")
    stray = binary(other, new_place().write({"b.jpg": b"b"}), "b.jpg", b"b")
    result = theirs.run_import(import_job(group, binariesToAdd=[stray]))
    assert "not inside the group" in result["errors"][0]["message"]


def test_a_grant_inside_a_group_shows_nothing(leeds, sign_in, theirs, group, top, new_place):
    theirs.preserve(group, new_place(), {"in/mets.xml": b"a"})
    inner = sign_in(leeds, "--under", f"{top}/book/in")
    for route in ("repository", "content", "import/test-path"):
        assert failure(inner.get(f"/{route}/{top}/book/in/mets.xml"))[0] == "NotFound"
    assert (inner.read("/FedoraSearch?text=mets")["total"], inner.finished_imports()) == (0, [])


@pytest.mark.slow
def test_a_purge_waits_for_approval_and_is_not_reported_as_done(installation, sign_in):
    installation.settings |= {"digirati_routes": True, "purge_approval": True}
    installation.server = installation.serve()
    theirs, second = sign_in(installation), sign_in(installation).api
    theirs.put("/repository/box")
    answers = {failure(theirs.delete("/repository/box?purge=True")) for _ in range(2)}
    (job,) = second.get("/api/jobs").json()["items"]
    ((kind, detail),) = answers
    assert (kind, job["@id"] in detail, job["awaitingApproval"]) == ("Conflict", True, True)
    assert theirs.head("/repository/box").status_code == 410
    second.wait(second.post(f"{job['@id']}/approval").json())
    assert theirs.head("/repository/box").status_code == 404


@pytest.mark.slow
def test_a_group_takes_one_job_of_a_kind_and_a_caller_one_rate(installation, sign_in, new_place):
    installation.run("import", new_place().write({"a.jpg": b"a"}).uri, "book")
    installation.settings |= {"digirati_routes": True, "max_requests_per_second": 1}
    installation.server = installation.serve("--no-worker")
    theirs = sign_in(installation)
    group = f"{theirs.url}/repository/book"
    bodies = {"import": import_job(group, isUpdate=True), "export": export(group, new_place().uri)}
    for route, body in bodies.items():
        assert theirs.read(theirs.begin(route, body)["id"])["dateFinished"] is None
        assert failure(theirs.send_json("POST", route, body))[0] == "Conflict"
    assert theirs.api.get("/api/jobs?status=waiting").json()["totalItems"] == 2
    assert 429 in [theirs.head(group).status_code for _ in range(30)]
    assert 429 in [theirs.api.get("/api/jobs").status_code for _ in range(3)]
