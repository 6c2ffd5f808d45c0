import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from authlib.integrations.requests_client import OAuth2Session, OAuthError
from authlib.oauth2.rfc8414 import AuthorizationServerMetadata

from storage_api.index.tables import tokens
from tests.support.processes import eventually, refused

ROOT = "/api/repository/"


def works(api, tokens):
    return (
        api.get(ROOT, headers={"Authorization": f"Bearer {tokens['access_token']}"}).status_code
        == 200
    )


def refresh(api, tokens, **form):
    return api.token(grant_type="refresh_token", refresh_token=tokens["refresh_token"], **form)


def error_of(response):
    return response.status_code, response.json()["error"]


def test_a_client_signs_in_by_form_as_well_as_by_basic(api, stranger):
    form = dict(zip(("client_id", "client_secret"), api.credentials, strict=True))
    response = stranger.token(grant_type="client_credentials", **form)
    assert response.headers["Cache-Control"] == "no-store"
    tokens = response.json()
    assert (tokens["token_type"], tokens["expires_in"], tokens["scope"]) == (
        "Bearer",
        900,
        "export read write",
    )
    assert works(stranger, tokens)


def test_a_wrong_secret_and_an_unknown_client_get_the_same_answer(api, stranger):
    answers = [
        stranger.post("/oauth/token", data={"grant_type": "client_credentials"}, auth=auth)
        for auth in ((api.credentials[0], "wrong"), ("nobody", "wrong"), ("é\0", "é"), None)
    ]
    assert {(answer.status_code, answer.text) for answer in answers} == {(401, answers[0].text)}
    assert answers[0].json()["error"] == "invalid_client"


@pytest.mark.parametrize(
    ("request_", "error"),
    [
        ({"data": {"grant_type": "password"}}, "unsupported_grant_type"),
        ({"data": {"grant_type": 'é"\\'}}, "unsupported_grant_type"),
        ({"data": {"scope": "read"}}, "invalid_request"),
        ({"data": {"grant_type": ["client_credentials"] * 2}}, "invalid_request"),
        ({"json": {"grant_type": "client_credentials"}}, "invalid_request"),
        ({"data": {"grant_type": "client_credentials", "scope": "admin"}}, "invalid_scope"),
        ({"data": {"grant_type": "client_credentials", "scope": "nonsense"}}, "invalid_scope"),
        ({"data": {"grant_type": "refresh_token", "refresh_token": "made up"}}, "invalid_grant"),
    ],
)
def test_a_bad_token_request_gets_the_error_that_rfc_6749_names(api, request_, error):
    assert error_of(api.post("/oauth/token", auth=api.credentials, **request_)) == (400, error)


def test_an_unknown_parameter_is_ignored_but_a_secret_in_the_address_is_refused(api):
    def sign_in(**query):
        form = {"grant_type": "client_credentials", "other": "1"}
        return api.post("/oauth/token", params=query, data=form, auth=api.credentials)

    assert works(api, sign_in(tenant="a").json())
    assert error_of(sign_in(client_secret=api.credentials[1])) == (400, "invalid_request")


def test_nothing_in_the_repository_is_served_without_a_live_access_token(api, stranger):
    response = stranger.get(ROOT)
    refused(response, 401, "unauthorized")
    assert response.headers["WWW-Authenticate"] == 'Bearer realm="storage-api"'
    for wrong in ("made-up", api.tokens["refresh_token"], api.credentials[1]):
        response = stranger.get(ROOT, headers={"Authorization": f"Bearer {wrong}"})
        assert 'error="invalid_token"' in response.headers["WWW-Authenticate"]
    refused(stranger.get(ROOT, auth=httpx.BasicAuth(*api.credentials)), 401, "unauthorized")


def let_a_minute_pass(served, api):
    own = tokens.update().where(tokens.c.client == api.credentials[0])
    with served.database.writing() as connection:
        connection.execute(own.values(issued=tokens.c.issued - 60))


def test_a_refresh_token_works_once_and_its_later_reuse_revokes_its_family(served, api):
    unrelated = api.token(grant_type="client_credentials").json()
    renewed = refresh(api, api.tokens).json()
    assert error_of(refresh(api, api.tokens)) == (400, "invalid_grant")
    assert works(api, renewed)
    let_a_minute_pass(served, api)
    # A recent refresh does not excuse the reuse of an older token.
    renewed = refresh(api, renewed).json()
    assert error_of(refresh(api, api.tokens)) == (400, "invalid_grant")
    assert not works(api, renewed)
    assert error_of(refresh(api, renewed)) == (400, "invalid_grant")
    assert works(api, unrelated)


def test_one_client_can_neither_use_nor_revoke_anothers_token(api, connect):
    other = connect()
    assert error_of(refresh(other, api.tokens)) == (400, "invalid_grant")
    other.post("/oauth/revoke", data={"token": api.tokens["access_token"]}, auth=other.credentials)
    assert works(api, api.tokens)


def test_revocation_takes_effect_at_once(api):
    def revoke(token):
        assert (
            api.post("/oauth/revoke", data={"token": token}, auth=api.credentials).status_code
            == 200
        )

    revoke(api.tokens["access_token"])
    assert not works(api, api.tokens)
    renewed = refresh(api, api.tokens).json()
    revoke(renewed["refresh_token"])
    assert not works(api, renewed)
    revoke("one that never was")


def test_a_token_can_be_narrowed_but_never_widened(connect, top):
    api = connect("admin")
    narrow = api.token(grant_type="client_credentials", scope="read").json()
    bearer = {"Authorization": f"Bearer {narrow['access_token']}"}
    refused(api.put(ROOT + top, headers=bearer), 403, "insufficient_scope")
    assert error_of(refresh(api, narrow, scope="write")) == (400, "invalid_scope")
    assert error_of(api.token(grant_type="client_credentials", scope="purge")) == (
        400,
        "invalid_scope",
    )
    narrowed = refresh(api, api.tokens, scope="export").json()
    assert (narrowed["scope"], refresh(api, narrowed).json()["scope"]) == ("export", "admin")


def test_tokens_expire(installation):
    installation.settings |= {"access_token_seconds": 1, "refresh_token_seconds": 1}
    api = installation.connect(installation.serve("--no-worker"), installation.add_client())
    eventually(lambda: not works(api, api.tokens))
    assert error_of(refresh(api, api.tokens)) == (400, "invalid_grant")


def test_no_secret_or_token_reaches_the_database_or_the_log(api, served):
    api.get(ROOT, params={"access_token": api.tokens["access_token"]})
    kept = b"".join(
        file.read_bytes() for file in [*served.data.glob("*.sqlite*"), served.server.log]
    )
    assert api.credentials[0].encode() in kept
    for secret in (api.credentials[1], api.tokens["access_token"], api.tokens["refresh_token"]):
        assert secret.encode() not in kept


def introspect(api, token, **form):
    response = api.post("/oauth/introspect", data={"token": token, **form}, auth=api.credentials)
    return response.raise_for_status().json()


def test_a_stock_client_needs_only_the_metadata_document(api, stranger):
    metadata = stranger.get("/.well-known/oauth-authorization-server").json()
    AuthorizationServerMetadata(metadata).validate()
    assert metadata["issuer"] == api.url
    with OAuth2Session(*api.credentials, scope="read") as stock:
        stock.fetch_token(metadata["token_endpoint"], grant_type="client_credentials")
        token = stock.refresh_token(metadata["token_endpoint"])["access_token"]
        assert stock.get(api.url + ROOT).status_code == 200
        found = stock.introspect_token(metadata["introspection_endpoint"], token).json()
        assert (found["active"], found["scope"], found["token_type"]) == (True, "read", "Bearer")
        assert (found["client_id"], found["exp"] - found["iat"]) == (api.credentials[0], 900)
        stock.revoke_token(metadata["revocation_endpoint"], token)
    assert introspect(api, token) == {"active": False}


def test_only_its_owner_and_an_unconfined_admin_learn_of_a_token(api, connect):
    token = api.tokens["access_token"]
    assert introspect(connect("admin"), token)["client_id"] == api.credentials[0]
    for other in (connect("read", "write", "export", "purge"), connect("admin", under=["a"])):
        assert introspect(other, token) == introspect(other, "made up") == {"active": False}


def test_a_refresh_token_is_active_until_spent_and_is_never_called_a_bearer_token(api):
    found = introspect(api, api.tokens["refresh_token"], token_type_hint="access_token")
    assert found["active"]
    assert "token_type" not in found
    renewed = refresh(api, api.tokens).json()
    assert introspect(api, api.tokens["refresh_token"]) == {"active": False}
    assert works(api, renewed)


def test_an_unknown_hint_does_not_stop_a_revocation(api):
    form = {"token": api.tokens["access_token"], "token_type_hint": "other"}
    assert api.post("/oauth/revoke", data=form, auth=api.credentials).status_code == 200
    assert not works(api, api.tokens)


def test_reuse_revokes_the_family_whatever_scope_it_asks_for(served, api):
    renewed = refresh(api, api.tokens).json()
    let_a_minute_pass(served, api)
    assert error_of(refresh(api, api.tokens, scope="admin")) == (400, "invalid_grant")
    assert not works(api, renewed)


def test_a_blank_scope_does_not_widen_a_refreshed_token(api):
    narrow = api.token(grant_type="client_credentials", scope="read").json()
    assert refresh(api, narrow, scope=" ").json()["scope"] == "read"


def test_the_winner_of_a_refresh_race_between_threads_stays_signed_in(api):
    endpoint, together = f"{api.url}/oauth/token", threading.Barrier(4)

    def send_together(url, headers, body):
        together.wait(60)
        return url, headers, body

    def read(_):
        try:
            return session.get(api.url + ROOT).status_code
        except OAuthError as error:
            return error.error

    with OAuth2Session(*api.credentials, token_endpoint=endpoint) as session:
        session.trust_env = False
        session.fetch_token(grant_type="client_credentials")
        session.register_compliance_hook("refresh_token_request", send_together)
        with ThreadPoolExecutor(4) as pool:
            # The second race shows that the winner's refresh token has survived too.
            for _ in range(2):
                session.token["expires_at"] = 1
                assert Counter(pool.map(read, range(4))) == {200: 1, "invalid_grant": 3}
                assert list(pool.map(read, range(4))) == [200] * 4
