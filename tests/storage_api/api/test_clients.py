"""Listing, rotating and removing clients."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from storage_api.auth import clients, oauth, tokens
from storage_api.auth.caller import Caller, Grants
from storage_api.auth.random_secrets import hashed
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.support.processes import eventually, refused

READ = Grants.typed([], [], [])


@pytest.fixture
def server(tmp_path, database_url):
    settings = Settings(data=tmp_path, database_url=database_url)
    with closing(Database(settings.database)) as database:
        yield oauth.AuthorizationServer(database, settings)


def ask(server, secret, grant_type="client_credentials", **form):
    form |= {"grant_type": grant_type, "client_id": "c", "client_secret": secret}
    return server.answer("token", oauth.Request(form, None))


@pytest.mark.slow
def test_rotation_and_removal_take_effect_at_once_on_every_server(served):
    servers = [served.server, served.serve("--no-worker")]
    old = served.add_client("--under", "Maps", name="Map Room")

    def ended_by(verb, credentials):
        apis = [served.connect(server, credentials) for server in servers]
        assert [api.get("/api/jobs").status_code for api in apis] == [200, 200]
        printed = served.json("client", verb, "Map Room" if verb == "rotate" else old[0])
        for api in apis:
            refused(api.get("/api/jobs"), 401, "unauthorized")
            assert api.token(grant_type="client_credentials").status_code == 401
        return printed, apis[0].tokens["refresh_token"]

    rotated, refresh_token = ended_by("rotate", old)
    new = rotated["client_id"], rotated["client_secret"]
    stale = served.connect(served.server, new).token(
        grant_type="refresh_token", refresh_token=refresh_token
    )
    assert stale.json()["error"] == "invalid_grant"
    listed = served.run("client", "list").stdout
    assert "Maps" in next(line for line in listed.splitlines() if line.startswith(old[0]))
    assert new[1] not in listed
    ended_by("remove", new)
    assert old[0] not in [each["client_id"] for each in served.json("client", "list")["items"]]
    assert "no client" in served.run("client", "rotate", old[0], status=1).stderr
    servers[1].terminate()


def test_a_name_that_is_added_again_inherits_no_token_job_or_key(served, new_place, tmp_path, top):
    grants = Grants.typed(["write"], [], [str(tmp_path)])
    source = new_place().write({"a": b"a"}).uri

    def submit(path):
        _, secret = clients.add_client(served.database, Caller.operator(), top, grants)
        api = served.connect(served.server, (top, secret))
        body = {"archivalGroup": path, "source": source}
        response = api.post("/api/import", json=body, headers={"Idempotency-Key": "1"})
        return api, response.raise_for_status().json()["@id"]

    first, job = submit(f"{top}/a")
    clients.remove_client(served.database, Caller.operator(), top)
    second, _ = submit(f"{top}/b")
    refused(first.get(job), 401, "unauthorized")
    refused(second.get(job), 404, "not_found")
    refused(second.delete(job), 404, "not_found")


@pytest.mark.parametrize("change", ["rotate", "remove", "replace"])
def test_a_secret_that_dies_after_it_was_checked_earns_no_token(server, change):
    database = server.database
    checked, _ = clients.add_client(database, Caller.operator(), "c", READ)
    (clients.rotate_secret if change == "rotate" else clients.remove_client)(
        database, Caller.operator(), "c"
    )
    if change == "replace":
        clients.add_client(database, Caller.operator(), "c", READ)
    late = tokens.Token(hashed("late"), "access_token", "c", "f", "read", 0, 2e10)
    assert tokens.save_tokens(database, checked, [late], None) == "secret changed"
    assert tokens.find_token(database, "late") is None


@pytest.mark.parametrize("ending", ["rotation", "revocation"])
def test_no_token_outlives_an_ending_that_races_with_refreshes(server, ending):
    database = server.database
    _, secret = clients.add_client(database, Caller.operator(), "c", READ)

    def keep_refreshing(secret, issued):
        while len(issued) < 500:
            reply = ask(server, secret, "refresh_token", refresh_token=issued[-1]["refresh_token"])
            if reply.status != 200:
                return
            issued.append(reply.body)

    with ThreadPoolExecutor(1) as pool:
        for _ in range(10):
            issued = [ask(server, secret).body]
            racing = pool.submit(keep_refreshing, secret, issued)
            eventually(lambda issued=issued: len(issued) > 1)
            if ending == "rotation":
                _, secret = clients.rotate_secret(database, Caller.operator(), "c")
            else:
                tokens.revoke(database, tokens.find_token(database, issued[0]["refresh_token"]))
            racing.result()
            assert not any(tokens.caller_with(database, each["access_token"]) for each in issued)
