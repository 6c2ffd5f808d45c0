"""Trust in an institution's issuer, played by one on loopback."""

import base64
import json
from contextlib import closing

import httpx
import pytest
from joserfc import jwk

from storage_api.auth.caller import Grants
from storage_api.auth.external import ExternalTokens
from storage_api.auth.issuer import FRESH_SECONDS, REFETCH_SECONDS, USABLE_SECONDS, Issuer
from storage_api.auth.openid import OpenId
from storage_api.model.errors import RepositoryError
from storage_api.settings import Settings, load_settings
from tests.support.issuer import AUDIENCE, LoopbackIssuer, new_key
from tests.support.processes import refused

READERS = {"claim": "roles", "value": "reader", "scopes": ["read"]}
PLAIN = {"typ": "JWT"}


@pytest.fixture
def issuer():
    with closing(LoopbackIssuer()) as made:
        yield made


class Clock:
    now = 0

    def __call__(self):
        return self.now


def trusting(issuer, *rules):
    return ExternalTokens.configured(Settings(**issuer.settings(*rules or [READERS])))


def unavailable(checker, token):
    with pytest.raises(RepositoryError) as raised:
        checker.verify(token, AUDIENCE)
    return raised.value.code.status == 503


def encoded(*parts):
    return ".".join(
        base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") for part in parts
    )


@pytest.mark.parametrize(
    ("claim", "claims"),
    [
        ("roles", {"roles": ["other", "x"], "azpacr": "1"}),
        ("groups", {"groups": ["x"], "appidacr": "1"}),
        ("scp", {"scp": "other x"}),
        ("scope", {"scope": "x other", "aud": ["account", AUDIENCE]}),
        ("realm_access.roles", {"realm_access": {"roles": ["x"]}, "typ": "Bearer"}),
        ("resource_access.a.b.roles", {"resource_access": {"a.b": {"roles": ["x"]}}, "scp": ""}),
    ],
)
def test_the_claims_of_entra_id_and_keycloak_map_to_grants(issuer, claim, claims):
    rule = {"claim": claim, "value": "x", "scopes": ["write"], "under": ["A"]}
    token = issuer.token(header={**PLAIN, "x5t": "a", "other": 1}, azp="scanner", **claims)
    caller = trusting(issuer, rule).caller_with(token)
    assert (caller.name, caller.grants) == ("scanner", Grants(frozenset(["write"]), ("A",)))


def test_only_a_live_access_token_that_the_issuer_signed_for_us_is_accepted(issuer):
    issuer.keys[:0] = new_key("EC"), new_key("OKP")
    external, key = trusting(issuer), issuer.keys[-1]
    good = issuer.token(roles=["reader"])
    assert external.caller_with(good)
    assert all(external.caller_with(issuer.token(each, roles=["reader"])) for each in issuer.keys)
    _, payload, signature = good.split(".")
    public_as_secret = jwk.OctKey.import_key(key.as_dict()["n"], {"kid": key.kid})
    changes = [
        *({"exp": value} for value in (1, None, "never", True)),
        *({"aud": value} for value in ("other", None, [], AUDIENCE + "2")),
        *({"iss": value} for value in (issuer.url + "/", None)),
        *({"sub": value} for value in (None, "", 1, "a\0")),
        {"nbf": 2e10},
        {"key": new_key(), "header": {"kid": key.kid}},
        {"key": issuer.keys[0], "header": {"kid": key.kid}},
        {"key": public_as_secret},
        {"header": PLAIN},
        {"header": {"typ": "logout+jwt"}, "scope": "a"},
        {"header": PLAIN, "scp": "a", "nonce": "n"},
        {"header": PLAIN, "scope": "a", "typ": "ID"},
    ]
    wrong = [issuer.token(roles=["reader"], **change) for change in changes]
    wrong += [".", "..", "é.é.é", f"{encoded({'alg': 'none'})}.{payload}."]
    wrong += [f"{encoded({'alg': 'RS256'}, body)}.{signature}" for body in ([], 1, None)]
    wrong += [
        f"{encoded(header)}.{payload}.{signature}"
        for header in (["alg"], 1, {"alg": []}, {"alg": "RS256", "kid": {}, "crit": 1})
    ]
    assert [token for token in wrong if external.caller_with(token)] == []


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (("read", "A", ""), ("read", "B", ""), ("read", "A B", "")),
        (("read", "", ""), ("write", "", "s3://in"), ("read write", "", "s3://in")),
        (("read", "A", ""), ("admin", "", ""), ("read admin", "", "")),
        (("write", "A", ""), ("read", "", ""), ("write", "A", "")),
        (("write", "", "s3://in"), ("export", "", "s3://out"), ("write", "", "s3://in")),
    ],
)
def test_rules_add_up_but_never_to_more_than_each_gave(issuer, first, second, expected):
    rules = [
        {**READERS, "scopes": [scope], "under": [under], "locations": location.split()}
        for scope, under, location in (first, second)
    ]
    caller = trusting(issuer, *rules).caller_with(issuer.token(roles=["reader"]))
    assert caller.grants == Grants.typed(*(words.split() for words in expected))


def test_keys_are_cached_and_an_unknown_one_causes_one_fetch_in_a_while(issuer):
    checker, old = Issuer(issuer.url, clock=(clock := Clock())), issuer.token()
    assert checker.verify(old, AUDIENCE)
    issuer.keys.append(new_key("EC"))
    assert not any(checker.verify(issuer.token(), AUDIENCE) for _ in range(5))
    clock.now += REFETCH_SECONDS
    assert checker.verify(old, AUDIENCE)
    assert issuer.requests["/keys"] == 1
    assert checker.verify(issuer.token(), AUDIENCE)
    del issuer.keys[0]
    clock.now += FRESH_SECONDS
    assert not checker.verify(old, AUDIENCE)
    assert issuer.requests["/keys"] == 3


def test_known_keys_outlast_an_outage_for_a_day(issuer):
    checker = Issuer(issuer.url, issuer.url + "/keys", clock := Clock())
    assert checker.verify(issuer.token(), AUDIENCE)
    issuer.down, clock.now = True, FRESH_SECONDS
    assert checker.verify(issuer.token(), AUDIENCE)
    assert unavailable(checker, issuer.token(new_key("EC")))
    assert issuer.requests == {"/keys": 2}
    clock.now = USABLE_SECONDS
    assert unavailable(checker, issuer.token())
    issuer.down, clock.now = False, clock.now + REFETCH_SECONDS
    assert checker.verify(issuer.token(), AUDIENCE)


def test_an_issuer_that_publishes_nonsense_counts_as_down(issuer):
    issuer.metadata["issuer"] = issuer.url + "/other"
    assert unavailable(Issuer(issuer.url), issuer.token())
    issuer.metadata = {"issuer": issuer.url, "jwks_uri": issuer.url.replace("http", "ftp")}
    assert unavailable(Issuer(issuer.url), issuer.token())
    for keys in ([], {"keys": 1}, {"keys": [1, {"kty": "RSA"}, new_key("oct").as_dict()]}):
        issuer.routes["/keys"] = lambda fields, keys=keys: (200, {}, keys)
        assert unavailable(Issuer(issuer.url, issuer.url + "/keys"), issuer.token())


def test_an_issuer_that_is_down_gives_503_and_our_own_tokens_still_work(installation, issuer):
    installation.data.mkdir()
    (installation.data / "storage-api.toml").write_text(
        f'issuer = "{issuer.url}"\nissuer_audience = "{AUDIENCE}"\n'
        '[[issuer_grants]]\nclaim = "roles"\nvalue = "reader"\nscopes = ["read"]\n'
    )
    issuer.down = True
    api = installation.connect(installation.serve("--no-worker"), installation.add_client())
    response = api.get("/api/jobs", headers={"Authorization": f"Bearer {issuer.token()}"})
    assert "issuer" in refused(response, 503, "issuer_unavailable")
    assert response.headers["Retry-After"] == str(REFETCH_SECONDS)
    assert api.get("/api/jobs").status_code == 200


def test_revoking_the_issuers_token_is_not_said_to_have_worked(installation, issuer):
    installation.settings |= issuer.settings(READERS)
    api = installation.connect(installation.serve("--no-worker"), installation.add_client())
    live, dead = (
        api.post("/oauth/revoke", data={"token": token}, auth=api.credentials)
        for token in (issuer.token(roles=["reader"]), issuer.token(exp=1))
    )
    assert (live.status_code, live.json()["error"]) == (400, "unsupported_token_type")
    assert dead.status_code == 200


def provider_of(issuer):
    issuer.sign_people_in("storage", "s3cret")
    client = {"oidc_client_id": "storage", "oidc_client_secret": "s3cret"}
    return OpenId.configured(Settings(**issuer.settings(READERS), **client))


def signed_in(provider, issuer, **person):
    issuer.person, callback = {"roles": ["reader"], **person}, f"{issuer.url}/callback"
    back = httpx.get(provider.sign_in_url("secret", callback), trust_env=False)
    return provider.caller("secret", callback, **httpx.URL(back.headers["location"]).params)


def test_an_id_token_may_have_no_other_audience_but_the_api(issuer):
    provider = provider_of(issuer)
    assert signed_in(provider, issuer, aud=["storage", AUDIENCE], azp="storage")
    with pytest.raises(RepositoryError, match="could not be trusted"):
        signed_in(provider, issuer, aud=["storage", "another"], azp="storage")


def test_a_code_is_never_asked_for_at_a_plain_http_address(issuer, caplog):
    with pytest.raises(RepositoryError):
        provider_of(issuer).sign_in_url("secret", "http://example.invalid/ui/oidc/callback")
    assert "Set base_url" in caplog.text


@pytest.mark.parametrize(("kind", "asked"), [("bearer", 1), ("mac", 0)])
def test_user_info_is_asked_for_only_with_a_bearer_token(issuer, kind, asked):
    provider = provider_of(issuer)
    exchange = issuer.routes["/token"]
    issuer.routes["/token"] = lambda fields: (200, {}, exchange(fields)[2] | {"token_type": kind})
    issuer.metadata["userinfo_endpoint"] = f"{issuer.url}/me"
    assert signed_in(provider, issuer)
    assert issuer.requests["/me"] == asked


def test_a_client_that_is_registered_to_post_its_secret_is_found_out(issuer):
    provider, exchange = provider_of(issuer), issuer.routes["/token"]
    basic = "Basic " + base64.b64encode(b"storage:s3cret").decode()
    issuer.routes["/token"] = lambda fields: (
        exchange(fields | {"authorization": basic})
        if fields.get("client_secret") == "s3cret" and not fields["authorization"]
        else (400, {}, {"error": "invalid_client"})
    )
    with pytest.raises(RepositoryError, match="not working"):
        signed_in(provider, issuer)
    methods = ["client_secret_basic", "client_secret_post"]
    issuer.metadata["token_endpoint_auth_methods_supported"] = methods
    assert signed_in(provider, issuer)


def test_signed_user_info_counts_only_if_the_provider_signed_it_for_us(issuer):
    provider = provider_of(issuer)
    issuer.metadata["userinfo_endpoint"] = f"{issuer.url}/me"

    def name_given(**changes):
        token = issuer.token(**{"aud": "storage", "exp": None, "name": "Ann"} | changes)
        issuer.routes["/me"] = lambda fields: (200, {"Content-Type": "application/jwt"}, token)
        return signed_in(provider, issuer).name

    assert name_given() == "Ann (127.0.0.1)"
    forged = {"key": new_key("EC"), "header": {"kid": issuer.keys[0].kid}}
    for wrong in (forged, {"aud": "other"}, {"iss": "other"}, {"sub": "other"}, {"exp": 1}):
        assert name_given(**wrong) == "subject-1 (127.0.0.1)"


def test_a_person_has_one_name_in_the_api_and_in_the_browser(issuer):
    token = issuer.token(roles=["reader"], preferred_username="alice", azp="portal")
    in_browser = signed_in(provider_of(issuer), issuer, preferred_username="alice")
    assert trusting(issuer).caller_with(token) == in_browser
    assert in_browser.name == "alice (127.0.0.1)"


def test_a_server_with_a_bad_rule_says_so_and_stops(installation, issuer):
    installation.settings |= issuer.settings({**READERS, "scopes": ["reed"]})
    assert "no scope reed" in installation.run("serve", "--port", 0, status=1).stderr


@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        ("issuer", "http://login.example.org", "https"),
        ("issuer", "http://127.0.0.1.example.org", "https"),
        ("issuer_jwks_uri", "http://localhost@example.org/keys", "https"),
        ("issuer", "", "unless issuer is set"),
        ("issuer_audience", "", "is needed"),
        ("oidc_scopes", "profile groups", "must include openid"),
        ("oidc_scopes", 'openid "groups"', "not the name of one scope"),
        ("issuer_grants", "", "is needed"),
        ("issuer_grants", "[", "issuer_grants"),
        ("issuer_grants", json.dumps([{**READERS, "undr": ["A"]}]), "undr"),
        ("issuer_grants", json.dumps([{**READERS, "under": []}]), "under"),
    ],
)
def test_unsafe_or_partial_trust_is_refused(issuer, monkeypatch, tmp_path, name, value, complaint):
    for key, given in {"data": str(tmp_path), **issuer.settings(READERS), name: value}.items():
        monkeypatch.setenv(f"STORAGE_API_{key.upper()}", given)
    with pytest.raises(RepositoryError, match=complaint):
        load_settings()
