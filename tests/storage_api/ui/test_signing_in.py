import re
from contextlib import closing

import pytest

from storage_api.index.tables import sessions
from storage_api.ui.app import PAGES
from tests.support.issuer import LoopbackIssuer
from tests.support.staff import words


def address_of(page):
    return re.sub(r"{.*?}", "x", page.path)


def test_a_stranger_is_shown_nothing_but_the_way_in(library):
    stranger = library.visitor()
    for page in PAGES:
        if not page.public:
            assert stranger.request(page.method, address_of(page)).url.path == "/ui/sign-in", page


def test_no_form_is_taken_without_its_own_sessions_token(library):
    visitor, other = (library.visitor(library.add_user("admin", "purge")) for _ in range(2))
    theirs = re.search(r'name="csrf" value="(\w+)"', other.get("account").text)[1]
    for page in PAGES:
        for form in ({}, {"csrf": theirs}) if page.method == "POST" else ():
            response = visitor.post(address_of(page), data=form)
            assert (response.status_code, "form has expired" in response.text) == (403, True), page
    name, password = library.add_user()
    assert (
        library.visitor().post("sign-in", data={"username": name, "password": password}).status_code
        == 403
    )


def test_the_cookie_is_safe_and_the_policy_strict(new_library):
    library = new_library(base_url="https://archive.example.org")
    name, password = library.add_user()
    form = {"csrf": "a" * 64, "username": name, "password": password}
    visitor, cookie = library.visitor(), {"Cookie": f"storage_api_sign_in={'a' * 64}"}
    given = visitor.post("sign-in", data=form, headers=cookie, follow_redirects=False).headers[
        "set-cookie"
    ]
    assert {"HttpOnly", "Secure", "SameSite=lax", "Path=/ui/"} <= set(given.split("; "))
    policy = visitor.get("sign-in").headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("asked", "reached"),
    [
        ("jobs?status=running", "/ui/jobs?status=running"),
        ("//127.0.0.1:1/", "/ui/"),
        ("http://127.0.0.1:1/", "/ui/"),
    ],
)
def test_signing_in_leads_on_only_to_our_own_pages(library, asked, reached):
    assert library.visitor().sign_in(*library.add_user(), next=asked).url == library.url + reached


def test_a_sign_in_form_still_works_after_signing_in_from_another_tab(library):
    (name, password), visitor = library.add_user(), library.visitor()
    token = re.search(r'name="csrf" value="(\w+)"', visitor.get("sign-in").text)[1]
    visitor.sign_in(name, password)
    session = visitor.cookies["storage_api_session"]
    form = {"csrf": token, "username": name, "password": password, "next": "jobs"}
    assert visitor.post("sign-in", data=form).url.path == "/ui/jobs"
    assert visitor.cookies["storage_api_session"] == session
    assert visitor.post("sign-in", data=form | {"password": "wrong"}).status_code == 403
    assert visitor.post("sign-out", data={"csrf": token}).status_code == 403


def test_guessing_is_refused_alike_for_any_name_and_then_barred(new_library):
    library = new_library(max_failed_sign_ins=2)
    (name, password), visitor = library.add_user(), library.visitor()
    for guess in (name, "nobody", name.upper()):
        assert "The username or password is wrong." in words(visitor.sign_in(guess, "guess"))
    assert visitor.sign_in(name, password).status_code == 429
    assert not visitor.signed_in


def test_changing_a_password_signs_out_everywhere_else(library):
    name, old = library.add_user()
    here, there, new = (
        library.visitor((name, old)),
        library.visitor((name, old)),
        "ein längeres Kennwort",
    )
    for fields, refusal in (
        (("wrong", new, new), "current password is wrong"),
        ((old, new, "other"), "differ"),
        ((old, "short", "short"), "at least 12"),
    ):
        form = dict(zip(("password", "new", "again"), fields, strict=True))
        assert refusal in words(here.submit("account", **form))
    assert there.signed_in
    assert "is changed" in words(here.submit("account", password=old, new=new, again=new))
    assert (here.signed_in, there.signed_in) == (True, False)
    assert there.sign_in(name, old).status_code == 403
    assert there.sign_in(name, new).status_code == 200


def test_a_session_ends_at_sign_out_and_at_its_time(new_library):
    library = new_library()
    credentials = library.add_user()
    first, second, copy = (
        library.visitor(credentials),
        library.visitor(credentials),
        library.visitor(),
    )
    copy.cookies.update(first.cookies)
    assert copy.signed_in
    first.submit("sign-out")
    assert (copy.signed_in, second.signed_in) == (False, True)
    with library.database.writing() as connection:
        connection.execute(sessions.update().values(expires=sessions.c.expires - 12 * 3600))
    assert not second.signed_in


def test_an_operator_adds_resets_and_removes_a_user(library):
    added = library.json("user", "add", "Reading room", "--scope", "read,export")
    visitor = library.visitor(("reading ROOM", added["password"]))
    assert "already" in library.run("user", "add", "reading room", status=1).stderr
    assert "export,read" in library.run("user", "list").stdout
    password = library.json("user", "reset", "Reading room")["password"]
    assert not visitor.signed_in
    visitor.sign_in("Reading room", password)
    assert visitor.signed_in
    library.run("user", "remove", "Reading room")
    assert not visitor.signed_in


def test_the_institution_signs_people_in_and_its_claims_give_their_grants(new_library):
    with closing(LoopbackIssuer()) as issuer:
        issuer.sign_people_in("storage", "s3cret")
        settings = issuer.settings({"claim": "groups", "value": "staff", "scopes": ["read"]})
        library = new_library(
            **settings | {"issuer_audience": None},
            oidc_client_id="storage",
            oidc_client_secret="s3cret",
        )
        staff, visitor = (
            {"groups": ["staff"], "preferred_username": "conservator"},
            library.visitor(),
        )
        assert "Sign in with your institution" in words(visitor.get(""))
        for issuer.person, refusal in (
            ({"groups": ["students"]}, "not been given access"),
            (staff | {"nonce": "another"}, "could not be trusted"),
            (staff | {"aud": "another"}, "could not be trusted"),
            (staff | {"aud": ["storage", "another"]}, "could not be trusted"),
            (staff | {"exp": 1}, "could not be trusted"),
        ):
            assert refusal in words(visitor.get("oidc/start"))
            assert not visitor.signed_in

        issuer.person, other = staff, library.visitor()
        there = other.get("oidc/start", follow_redirects=False).headers["location"]
        back = other.get(there, follow_redirects=False).headers["location"]
        assert "did not begin here" in words(visitor.get(back))

        page = visitor.get("oidc/start", params={"next": "account"})
        assert page.url.path == "/ui/account"
        assert "conservator" in words(page)
        assert visitor.get("import/").status_code == 403

        issuer.person, info = {"azp": "storage"}, {"groups": ["staff"], "name": "Head of Maps"}
        issuer.metadata["userinfo_endpoint"] = f"{issuer.url}/me"
        issuer.routes["/me"] = lambda fields: (
            (200, {}, info) if fields["authorization"] == "Bearer unused" else (401, {}, {})
        )
        for info["sub"], shown in (("other", "not been given"), ("subject-1", "Head of Maps")):
            assert shown in words(library.visitor().get("oidc/start"))

        issuer.metadata["authorization_endpoint"] = "https://127.0.0.1:port/"
        assert "not working just now" in words(other.get("oidc/start"))
        issuer.down = True
        assert "not working just now" in words(other.get(back))
