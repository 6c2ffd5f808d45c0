"""Signing in at a provider that we did not write."""

import json
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect

from storage_api.auth.external import ExternalTokens
from storage_api.auth.openid import OpenId
from storage_api.model.errors import RepositoryError
from storage_api.settings import Settings
from tests.storage_api.ui.test_every_page import faults_of
from tests.support.provider import Provider, install
from tests.support.staff import Library, words

pytestmark = pytest.mark.slow

# Nothing listens there: the tests of variants only read where the browser would be sent.
BASE = "http://127.0.0.1:1"


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    return install(tmp_path_factory.mktemp("provider"))


@pytest.fixture
def provider(packages):
    with closing(Provider(packages)) as made:
        yield made


@pytest.fixture(scope="module")
def campus(packages, tmp_path_factory):
    """A library whose provider gives groups under their own scope, in signed UserInfo."""
    with ExitStack() as stack:
        provider = stack.enter_context(closing(Provider(packages)))
        settings = provider.settings | {"oidc_scopes": "openid profile groups"}
        library = Library(tmp_path_factory.mktemp("campus"), **settings)
        stack.callback(library.close)
        provider.start(library.url, GROUPS_SCOPE="groups", SIGNED_USERINFO="1")
        library.provider = provider
        yield library


def signed_in(provider, login, **changes):
    openid, callback = (
        OpenId.configured(Settings(**provider.settings | changes)),
        f"{BASE}/ui/oidc/callback",
    )
    answer = provider.answer_to(openid.sign_in_url("secret", callback), login)
    return openid.caller("secret", callback, answer["state"], answer["code"])


def through_provider(visitor, login):
    return visitor.get(visitor.get("oidc/start").url, params={"login": login})


@pytest.mark.filterwarnings("ignore:EdDSA is deprecated")
@pytest.mark.parametrize("algorithm", ["RS256", "PS256", "ES256", "EdDSA"])
def test_each_algorithm_signs_people_user_info_and_programs(provider, algorithm):
    provider.start(BASE, ALG=algorithm, SIGNED_USERINFO="1")
    person = signed_in(provider, "ada")
    assert (person.name, person.grants.scopes) == ("ada (127.0.0.1)", {"read", "write"})
    api = ExternalTokens.configured(Settings(**provider.settings))
    program = api.caller_with(provider.program_token("digitisation"))
    assert (program.name, program.grants.under) == ("scanner", ("Scans",))


@pytest.mark.parametrize("method", ["client_secret_basic", "client_secret_post", "none"])
def test_each_way_of_authenticating_the_client_works(provider, method, caplog):
    provider.start(BASE, AUTH=method)
    secret = {"oidc_client_secret": None} if method == "none" else {}
    assert signed_in(provider, "ada", **secret).name == "ada (127.0.0.1)"
    with pytest.raises(RepositoryError, match="not working"):
        signed_in(provider, "ada", oidc_client_secret="mistyped")
    assert "invalid_client" in caplog.text
    assert "mistyped" not in caplog.text


def test_groups_under_their_own_scope_need_the_setting_and_the_log_says_so(provider, caplog):
    provider.start(BASE, GROUPS_SCOPE="groups")
    with pytest.raises(RepositoryError, match="not been given access"):
        signed_in(provider, "ada")
    assert "'groups': []" in caplog.text
    assert "add that to oidc_scopes" in caplog.text
    assert signed_in(provider, "ada", oidc_scopes="openid profile groups").has("write")


@pytest.mark.parametrize(
    ("login", "shown", "logged"),
    [
        ("eve", "not been given access", "eve (127.0.0.1) was refused: no rule in issuer_grants"),
        ("", "did not sign you in", "the provider answered: access_denied"),
    ],
)
def test_a_refusal_is_shown_and_its_reason_logged(campus, login, shown, logged):
    visitor = campus.visitor()
    assert shown in words(through_provider(visitor, login))
    assert not visitor.signed_in
    assert logged in campus.server.log.read_text()


def test_a_program_gets_what_its_scope_is_granted_and_no_more(campus):
    api = campus.connect(campus.server)
    api.headers["Authorization"] = f"Bearer {campus.provider.program_token('digitisation')}"
    assert api.put("/api/repository/Scans").json()["createdBy"] == "scanner"
    assert api.put("/api/repository/Elsewhere").status_code == 404
    api.headers["Authorization"] = f"Bearer {campus.provider.program_token('other')}"
    assert api.get("/api/repository/Scans").status_code == 403
    assert "'scope': ['other']" in campus.server.log.read_text()


def test_the_providers_alice_is_told_from_the_local_one(campus):
    local, theirs = campus.visitor(campus.add_user("read", "write", name="alice")), campus.visitor()
    through_provider(theirs, "alice")
    assert "alice (127.0.0.1) Signed in through your institution" in words(theirs.get("account"))
    assert "alice An account of this repository" in words(local.get("account"))
    book = campus.add_book()
    for visitor, title in ((local, "One"), (theirs, "Two")):
        modified = campus.api.resource(book)["lastModified"]
        visitor.submit(f"edit/{book}", name=title, modified=modified).raise_for_status()

    events = campus.json("events", "--type", "change")["items"]
    assert [event["agent"] for event in events] == ["alice (127.0.0.1)", "alice"]
    assert "alice (127.0.0.1)" in words(local.get(f"versions/{book}"))
    stored = campus.data / "ocfl" / campus.api.resource(book)["origin"] / "inventory.json"
    versions = json.loads(stored.read_text())["versions"]
    assert versions["v3"]["user"] == {"name": "alice", "address": "urn:storage-api:user:alice"}
    subject = campus.provider.url.replace(":", "%3A") + "%20alice"
    assert versions["v4"]["user"] == {
        "name": "alice (127.0.0.1)",
        "address": f"urn:storage-api:external:{subject}",
    }


def test_two_tabs_sign_in_at_once_and_each_reaches_its_page(campus, page):
    tabs = {"new-container/": page, "account": page.context.new_page()}
    for address, tab in tabs.items():
        tab.goto(f"{campus.url}/ui/{address}")
        tab.get_by_role("link", name="Sign in with your institution").click()
        tab.locator("[name=login]").fill("ada")
    for address, tab in tabs.items():
        tab.get_by_role("button", name="Sign in").click()
        expect(tab).to_have_url(f"{campus.url}/ui/{address}")
    assert not faults_of(tabs["account"], "account-from-provider")
    page.get_by_label("Short name").fill("Begun in the first tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Begun in the first tab")


def test_abandoned_sign_ins_do_not_pile_up_in_the_browser(campus, page):
    for _ in range(8):
        page.goto(f"{campus.url}/ui/oidc/start?next=jobs?a={'a' * 900}")
    ours = [c for c in page.context.cookies() if c["name"].startswith("storage_api_provider")]
    assert 2 < len(ours) < 5
    page.locator("[name=login]").fill("ada")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Jobs")
