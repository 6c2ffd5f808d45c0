import httpx
import pytest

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


def test_nothing_in_the_repository_is_served_without_a_live_access_token(api, stranger):
    response = stranger.get(ROOT)
    refused(response, 401, "unauthorized")
    assert response.headers["WWW-Authenticate"] == 'Bearer realm="storage-api"'
    for wrong in ("made-up", api.tokens["refresh_token"], api.credentials[1]):
        response = stranger.get(ROOT, headers={"Authorization": f"Bearer {wrong}"})
        assert 'error="invalid_token"' in response.headers["WWW-Authenticate"]
    refused(stranger.get(ROOT, auth=httpx.BasicAuth(*api.credentials)), 401, "unauthorized")


def test_a_refresh_token_works_once_and_its_reuse_revokes_its_family(api):
    unrelated = api.token(grant_type="client_credentials").json()
    renewed = refresh(api, api.tokens).json()
    assert works(api, renewed)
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
