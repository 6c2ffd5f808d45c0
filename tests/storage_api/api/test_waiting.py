"""`Prefer: wait`."""

import asyncio
import http.client
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from storage_api.api import job_watch
from storage_api.api.prefer import AfterWaiting
from storage_api.api.responses import render
from storage_api.jobs import service
from storage_api.jobs.kinds.maintenance import AUDIT
from tests.support.processes import eventually, refused


def send_without_reading(stack, api, job, seconds=50):
    connection = http.client.HTTPConnection(api.url.removeprefix("http://"), timeout=120)
    stack.enter_context(closing(connection))
    headers = {"Authorization": api.headers["Authorization"], "Prefer": f"wait={seconds}"}
    connection.request("GET", job["@id"].removeprefix(api.url), headers=headers)
    return connection


def status_from(connection):
    return json.load(connection.getresponse())["status"]


def test_a_post_that_prefers_to_wait_is_answered_with_the_finished_job(api, top, new_place):
    body = {"archivalGroup": top, "source": new_place().write({"a": b"a"}).uri}
    response = api.post("/api/import", json=body, headers={"Prefer": "wait=40"})
    assert (response.status_code, response.json()["newVersion"]) == (202, "v1")
    assert response.headers["Location"] == response.json()["@id"]
    assert response.headers["Preference-Applied"] == "wait=40"
    assert "Prefer" in response.headers["Vary"]


def test_the_wait_is_capped_and_a_malformed_one_is_ignored(api, book):
    job = api.get("/api/jobs", params={"under": book}).json()["items"][0]["@id"]
    for headers, applied in [
        (["wait=0"], "wait=0"),
        (["wait=" + "9" * 5000], "wait=50"),
        (['respond-async, WAIT = "7"; x=y, wait=8'], "wait=7"),
        (['other="a, wait=1"', "wait=3"], "wait=3"),
        *[([bad], None) for bad in ("wait", "wait=-1", "wait=1.5", "wait=\xb2", "waiting=1", '"')],
    ]:
        response = api.get(job, headers=[(b"Prefer", text.encode("latin-1")) for text in headers])
        assert (response.status_code, response.headers.get("Preference-Applied")) == (200, applied)
    refused(api.get("/api/jobs/" + "0" * 32, headers={"Prefer": "wait=50"}), 404, "not_found")


@pytest.mark.slow
def test_more_requests_wait_than_there_are_threads_for_a_job_in_another_process(
    installation, database_url
):
    installation.settings["database_url"] = database_url
    server = installation.serve("--no-worker")
    api = installation.connect(server, installation.add_client("--scope", "admin"))
    job = api.submit("fixity")
    with ExitStack() as stack:
        waiting = [send_without_reading(stack, api, job) for _ in range(100)]
        late = api.get(job["@id"], headers={"Prefer": "wait=1"})
        assert (late.json()["status"], late.headers["Preference-Applied"]) == ("waiting", "wait=1")
        unacceptable = api.get(job["@id"], headers={"Prefer": "wait=1", "Accept": "image/png"})
        refused(unacceptable, 406, "not_acceptable")
        waiting.pop().close()
        worker = installation.daemon("worker")
        assert set(map(status_from, waiting)) == {"completed"}

        worker.kill()
        worker.wait()
        job = api.submit("fixity")
        interrupted = send_without_reading(stack, api, job)
        api.get(job["@id"], headers={"Prefer": "wait=1"})
        server.terminate()
        assert status_from(interrupted) == "waiting"
    assert server.wait() == 0
    assert "Traceback" not in server.log.read_text()


def test_an_accepted_job_is_still_reported_if_the_database_fails_during_the_wait(
    installation, postgres
):
    installation.settings["database_url"] = postgres.new_database()
    server = installation.serve("--no-worker")
    api = installation.connect(server, installation.add_client("--scope", "admin"))
    with ThreadPoolExecutor(1) as pool:
        posted = pool.submit(api.post, "/api/fixity", headers={"Prefer": "wait=50"})
        eventually(lambda: api.get("/api/jobs").json()["items"])
        postgres.stop()
        try:
            assert (posted.result().status_code, posted.result().json()["status"]) == (
                202,
                "waiting",
            )
        finally:
            postgres.start()


def test_a_full_server_answers_at_once_until_a_client_hangs_up(site, monkeypatch):
    monkeypatch.setattr(job_watch, "_MOST_WAITERS", 1)
    watch = job_watch.JobWatch(site.repo.database)
    job = service.submit(site.repo, site.caller, AUDIT, AUDIT.request(), lambda *_: None)

    async def was_applied(seconds, incoming):
        sent = asyncio.Queue()
        response = AfterWaiting(watch, job.id, seconds, lambda: render({}))
        await response({"type": "http"}, incoming.get, sent.put)
        return b"preference-applied" in dict(sent.get_nowait()["headers"])

    async def three_requests():
        first_client = asyncio.Queue()
        first = asyncio.create_task(was_applied(3600, first_client))
        await asyncio.sleep(0)
        second = await was_applied(3600, asyncio.Queue())
        first_client.put_nowait({"type": "http.disconnect"})
        return await first, second, await was_applied(0, asyncio.Queue())

    assert asyncio.run(asyncio.wait_for(three_requests(), 60)) == (True, False, True)
