"""`client edit`, `user edit` and the scope `metrics`."""

import time

import pytest

from storage_api.auth import accounts, clients, sessions, tokens
from storage_api.auth.caller import Caller, Grants
from storage_api.auth.random_secrets import hashed
from tests.support.processes import refused


def edit(served, api, *options):
    return served.json("client", "edit", api.credentials[0], *options)


def refresh(api):
    return api.token(grant_type="refresh_token", refresh_token=api.tokens["refresh_token"])


def test_a_token_keeps_only_what_its_client_still_has(served, connect, top, book, tmp_path):
    api = connect("admin", locations=[tmp_path])
    export = {"archivalGroup": book, "destination": str(tmp_path / "out")}
    edited = edit(served, api, "--scope", "read,export")
    assert (edited["scopes"], len(edited["locations"])) == (["export", "read"], 1)
    refused(api.put(f"/api/repository/{top}/new"), 403, "insufficient_scope")
    refused(api.get("/metrics"), 403, "insufficient_scope")
    api.run("export", **export)
    edit(served, api, "--no-locations")
    refused(api.post("/api/export", json=export), 403, "location_not_granted")
    edit(served, api, "--under", "elsewhere")
    refused(api.get(f"/api/repository/{book}"), 404, "not_found")

    edit(served, api, "--under", "/", "--scope", "admin")
    assert api.resource(book)["name"] == "Big Book"
    refused(api.get("/metrics"), 403, "insufficient_scope")
    assert refresh(api).json()["scope"] == "export read"
    assert api.token(grant_type="client_credentials").json()["scope"] == "admin"


def test_a_token_that_is_left_with_no_scope_is_revoked(served, connect):
    api = connect("write")
    edit(served, api, "--scope", "read")
    refused(api.get("/api/jobs"), 401, "unauthorized")
    assert refresh(api).json()["error"] == "invalid_grant"


def test_an_edit_is_an_event_and_names_the_hooks_that_it_leaves_behind(served, connect, top):
    api = connect("admin")
    kept, beyond = (
        api.post("/api/hooks", json={"url": served.receiver.url, "under": under}).json()["@id"]
        for under in (f"{top}/a", f"{top}/b")
    )
    for _ in range(2):
        warning = served.run("client", "edit", api.credentials[0], "--under", f"{top}/a").stderr
    assert (beyond[-32:] in warning, kept[-32:] in warning) == (True, False)
    logged = [event["message"] for event in served.json("events", "--type", "grant")["items"]]
    [change] = [text for text in logged if f"Changed the client {api.credentials[0]}" in text]
    assert f"Subtrees: now '{top}/a' (before:" in change


@pytest.mark.parametrize("noun", ["client", "user"])
def test_a_bad_edit_is_refused_and_changes_nothing(installation, noun):
    installation.run(noun, "add", "someone", "--scope", "write", "--under", "a")
    before = installation.json(noun, "list")
    for options in (
        [],
        ["--scope", "wrote"],
        ["--scope", ""],
        ["--under", ""],
        ["--under", "a/../b"],
        ["--location", "x", "--no-locations"],
    ):
        installation.run(noun, "edit", "someone", *options, status=2)
    for name in ("nobody", "\udcff"):
        assert "is no" in installation.run(noun, "edit", name, "--scope", "read", status=1).stderr
    assert installation.json(noun, "list") == before
    edited = installation.json(noun, "edit", "someone", "--scope", "metrics")
    assert edited == {**before["items"][0], "scopes": ["metrics"]}


def test_a_token_that_is_being_issued_during_an_edit_is_narrowed_too(new_site, database_url):
    database = new_site(database_url=database_url).repo.database
    as_read, _ = clients.add_client(
        database, Caller.operator(), "app", Grants.typed(["read", "purge"], [], [])
    )
    clients.edit_client(
        database, Caller.operator(), "app", lambda grants: grants.edited(["read"], None, None)
    )
    late = tokens.Token(
        hashed("late"), "access_token", "app", "f", "purge read", 0, time.time() + 600
    )
    tokens.save_tokens(database, as_read, [late], None)
    assert tokens.caller_with(database, "late").grants.scopes == {"read"}


def test_a_session_has_its_accounts_new_grants_and_the_password_is_kept(new_site, database_url):
    database = new_site(database_url=database_url).repo.database
    account, password = accounts.add_account(
        database, Caller.operator(), "Ann", Grants.typed(["admin"], [], [])
    )
    token = sessions.open_session(database, account, 600)
    accounts.edit_account(
        database, Caller.operator(), "ann", lambda grants: grants.edited(["read"], ["a"], None)
    )
    assert sessions.find_session(database, token).caller.grants == Grants.typed(["read"], ["a"], [])
    assert accounts.authenticate(database, "Ann", password)


def test_an_admins_token_for_metrics_cannot_reach_the_admins_own_jobs(connect, book):
    admin = connect("admin")
    job = admin.run("fixity", under=book)
    token = admin.token(grant_type="client_credentials", scope="metrics").json()["access_token"]
    admin.headers["Authorization"] = f"Bearer {token}"
    assert admin.get("/metrics").status_code == 200
    refused(admin.get(job["@id"]), 403, "insufficient_scope")
    refused(connect("metrics", under=[book]).get("/metrics"), 404, "not_found")


@pytest.mark.parametrize("noun", ["client", "user"])
def test_an_empty_subtree_gives_someone_new_the_whole_repository_with_a_warning(installation, noun):
    assert "whole repository" in installation.run(noun, "add", "new", "--under", "").stderr
    refusal = installation.run(noun, "edit", "new", "--under", "", status=2)
    assert "cannot be empty" in refusal.stderr
