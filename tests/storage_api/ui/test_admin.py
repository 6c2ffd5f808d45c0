"""The pages for people, clients, webhooks, locks and quotas."""

import html
import re
import uuid
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from storage_api.auth import accounts
from storage_api.auth.caller import Caller, Grants
from storage_api.model.errors import RepositoryError
from storage_api.ui.app import PAGES
from storage_api.ui.sizes import exact_size, parse_size
from tests.storage_api.ui.test_every_page import faults_of
from tests.support.processes import eventually
from tests.support.receiver import Receiver
from tests.support.staff import MARKUP, words


@pytest.fixture
def name():
    return f"new-{uuid.uuid4().hex[:8]}"


@pytest.fixture(scope="module")
def admin(library):
    return library.visitor(library.add_user("admin"))


def as_filled(response):
    """What the page's main form would send."""
    fields = {}
    for tag in re.findall(r"<input [^>]*>", response.text.partition("<main")[2]):
        if "checkbox" not in tag or " checked" in tag:
            field, value = re.search(r'name="(\w+)".*?value="([^"]*)"', tag, re.DOTALL).groups()
            fields.setdefault(field, []).append(html.unescape(value).replace("\n", ""))
    return fields


def shown_once(response):
    found = re.findall(r'id="(?:key|secret)">(?:<bdi>)?([^<]*)', response.text)
    assert response.headers["cache-control"] == "no-store"
    return tuple(map(html.unescape, found))


def test_no_admin_page_opens_without_the_admin_scope(library):
    writer = library.visitor(library.add_user("read", "write", "export", "purge"))
    assert "/ui/admin/" not in writer.get("").text
    for page in PAGES:
        if page.path.startswith("admin/"):
            address = re.sub(r"{.*?}", "people", page.path)
            response = writer.submit(address) if page.method == "POST" else writer.get(address)
            assert "needs the scope 'admin'" in words(response), page


def test_a_clients_changes_reach_its_tokens_and_are_events(library, admin, name):
    title = f"{name} {MARKUP}"
    added = admin.submit("admin/add/clients", name=title, scope=["read", "write"], under="/")
    key, secret = shown_once(added)
    api = library.connect(library.server, (key, secret))
    form = admin.get("admin/edit/clients", params={"name": key})
    for page in (form, admin.get("admin/clients")):
        assert (title in words(page), "<img src=x" in page.text) == (True, False)
        assert secret not in page.text

    saved = admin.post("admin/edit/clients", data=as_filled(form) | {"scope": "read"})
    assert "Saved" in words(saved)
    assert api.put(f"/api/repository/{name}").status_code == 403
    _, new_secret = shown_once(admin.submit("admin/renew/clients", name=key))
    assert api.get("/api/jobs").status_code == 401
    api = library.connect(library.server, (key, new_secret))
    assert key not in admin.submit("admin/remove/clients", name=key).text
    assert api.get("/api/jobs").status_code == 401

    events = [e for e in library.json("events", "--type", "grant")["items"] if key in e["message"]]
    assert [e["message"].split()[0] for e in events] == ["Removed", "Gave", "Changed", "Added"]
    [agent] = {event["agent"] for event in events}
    assert f"{agent} An account" in words(admin.get("account"))
    assert secret not in library.server.log.read_text()


def test_a_refused_form_says_why_and_keeps_its_text(library, name):
    book = library.add_book()
    shelf = book.partition("/")[0]
    curator = library.visitor(library.add_user("admin", under=[shelf]))
    (library.inbox / name).symlink_to(library.data)
    good = {"name": name, "scope": ["export"], "under": [shelf], "location": [str(library.inbox)]}
    for change, reason in (
        ({"name": "a (b)"}, "A username takes"),
        ({"scope": []}, "Tick at least one"),
        ({"under": []}, "Give at least one path"),
        ({"under": [shelf, "/"]}, "cannot grant the whole repository"),
        ({"under": [f"{shelf}/../other"]}, "The path"),
        ({"under": [f"{book}/pages"]}, "Name the group"),
        ({"location": ["inbox"]}, "not an absolute path"),
        ({"location": ["~"]}, "not an absolute path"),
        ({"location": [f"{library.inbox}/{name}"]}, "only locations within your own"),
    ):
        sent = good | change
        response = curator.submit("admin/add/people", **sent)
        assert (response.is_client_error, reason in words(response)) == (True, True), change
        kept = as_filled(response)
        assert kept["name"] == [sent["name"]]
        for field in ("scope", "under", "location"):
            assert list(filter(None, kept.get(field, []))) == sent[field]
    assert "which you lack" in words(
        curator.submit("admin/add/people", **good | {"scope": "purge"})
    )
    assert accounts.find_account(library.database, name) is None
    assert library.visitor(shown_once(curator.submit("admin/add/people", **good))).signed_in


def test_someone_who_holds_more_is_listed_but_cannot_be_reset(library, admin):
    eraser, password = library.add_user("purge")
    assert f"{eraser} Has grants that you lack" in words(admin.get("admin/people"))
    assert admin.get("admin/edit/people", params={"name": eraser}).status_code == 403
    assert admin.submit("admin/renew/people", name=eraser).status_code == 403
    assert library.visitor((eraser, password)).signed_in


def test_saving_changes_no_grant_that_was_not_edited(library, admin, name):
    odd = Grants.typed(["read"], ["ends in a space ", "a\nb"], [f"{library.inbox}/100%20\udce9 "])
    accounts.add_account(library.database, Caller.operator(), name, odd)
    form = as_filled(admin.get("admin/edit/people", params={"name": name}))
    admin.post("admin/edit/people", data=form | {"scope": "write"}).raise_for_status()
    assert accounts.find_account(library.database, name).grants == odd.edited(["write"], None, None)

    stale = admin.post("admin/edit/people", data=form | {"scope": "export"})
    assert "Someone else has changed this" in words(stale)
    assert accounts.find_account(library.database, name).grants.scopes == {"write"}


def test_a_writer_may_lock_but_not_unlock_or_set_a_quota(library, admin):
    book, writer = library.add_book(), library.visitor(library.add_user("read", "write"))
    address = f"limits/{book}"
    admin.post(address, data=as_filled(admin.get(address)) | {"quota": "1 GiB"}).raise_for_status()
    form = as_filled(writer.get(address))
    assert writer.post(address, data=form | {"quota": "2 GB"}).status_code == 403
    writer.post(address, data=form | {"locked": "yes"}).raise_for_status()
    assert (
        writer.post(address, data=as_filled(writer.get(address)) | {"locked": ""}).status_code
        == 403
    )
    stored = library.api.resource(book)
    assert (stored["locked"], stored["quota"]) == (True, 2**30)
    for path, reason in (
        ("/", "not on the whole"),
        ("a/..", "The path"),
        (f"{book}/pages", "Name"),
    ):
        assert reason in words(admin.get("admin/limits", params={"path": path}))


@given(
    st.integers(0, 2**53)
    | st.builds(lambda n, e: n * 10**e, st.integers(0, 900), st.integers(0, 13))
)
def test_a_size_comes_back_from_its_field_unrounded(size):
    assert parse_size("Quota", exact_size(size)) == size


@pytest.mark.parametrize("text", ["500", "1,000 GB", "1,5 TB", "-1 GB", "1e9 B", "2 GBs", "GB"])
def test_a_size_that_could_be_misread_is_refused(text):
    with pytest.raises(RepositoryError, match="Quota: give a number"):
        parse_size("Quota", text)


def test_an_admin_adds_a_person_narrows_them_resets_and_removes_them(library, page, enter, name):
    enter(library, "admin")
    page.get_by_role("link", name="Admin", exact=True).click()
    page.get_by_role("link", name="Add a person").click()
    expect(page.get_by_label("Erase for good")).to_have_count(0)
    page.get_by_label("Username").fill(name)
    page.get_by_label("Import, describe").check()
    page.get_by_label("Location 1").fill(f"{library.inbox}/..")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("only locations within your own")
    faults = faults_of(page, "admin-add-refused")
    page.get_by_label("Location 1").fill(f"{library.inbox}/scans")
    page.keyboard.press("Enter")
    person = library.visitor((name, page.locator("#secret").inner_text()))
    faults += faults_of(page, "admin-credentials")
    assert person.get("new-container/").status_code == 200

    page.get_by_role("link", name="Done").click()
    page.get_by_role("link", name=name).click()
    page.get_by_label("Import, describe").uncheck()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status")).to_contain_text("Saved")
    assert person.get("new-container/").status_code == 403

    page.get_by_role("link", name="Reset the password").click()
    page.get_by_role("button", name="Reset").click()
    password = page.locator("#secret").inner_text()
    assert not person.signed_in
    person.sign_in(name, password).raise_for_status()

    page.get_by_role("link", name="Done").click()
    page.get_by_role("link", name=name).click()
    page.get_by_role("link", name="Remove").click()
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("People")
    assert not person.signed_in
    assert not faults


def test_a_lock_and_a_quota_show_on_all_that_inherits_them(library, page, enter):
    book = library.add_book()
    shelf = book.partition("/")[0]
    enter(library, "admin")
    page.goto(f"{library.url}/ui/admin/limits")
    page.get_by_label("Path of a container").fill(shelf)
    page.keyboard.press("Enter")
    page.get_by_label("Locked").check()
    page.get_by_label("Quota").fill("1,5 TB")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("without commas")
    page.get_by_label("Quota").fill("1.5 TB")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="A Herbal").click()
    page.get_by_role("link", name="cover.jpg", exact=True).click()
    inherited = page.get_by_role("list", name="Inherited locks and limits")
    expect(inherited).to_contain_text(
        re.compile(rf"From {shelf}:\s+Locked.*1.5 TB quota", re.DOTALL)
    )
    assert not faults_of(page, "inherited")
    assert library.api.delete(f"/api/repository/{book}").status_code == 423

    inherited.get_by_role("link").click()
    page.get_by_role("link", name="Lock and limits").click()
    expect(page.get_by_label("Quota")).to_have_value("1.5 TB")
    page.get_by_label("Locked").uncheck()
    page.get_by_role("button", name="Save").click()
    expect(page).to_have_url(f"{library.url}/ui/browse/{shelf}")
    stored = library.api.resource(shelf)
    assert (stored["locked"], stored["quota"]) == (False, 15 * 10**11)


def test_an_admin_adds_a_webhook_resends_what_failed_and_deletes_it(new_library, page, enter):
    with closing(Receiver()) as receiver:
        library = new_library(webhook_hosts=receiver.host, webhook_give_up_days=0)
        receiver.answers["/hook"] = 500
        enter(library, "admin")
        page.goto(f"{library.url}/ui/admin/webhooks")
        page.get_by_role("link", name="Add a webhook").click()
        page.get_by_label("A group is deleted").uncheck()
        page.get_by_label("Address to post to").fill("http://127.0.0.1:1/hook")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("webhook_hosts")
        expect(page.get_by_label("A group is deleted")).not_to_be_checked()
        page.get_by_label("Address to post to").fill(f"{receiver.url}/hook")
        page.keyboard.press("Enter")
        secret = page.locator("#secret").inner_text()

        library.api.run("import", archivalGroup="map", source=library.folder_of({"a": b"1"}).uri)
        [hook] = library.api.get("/api/hooks").json()["items"]
        assert "resource.deleted" not in hook["eventTypes"]

        def deliveries(status):
            return library.api.get(hook["deliveries"], params={"status": status}).json()["items"]

        eventually(lambda: deliveries("failed"))
        page.get_by_role("link", name="Done").click()
        page.get_by_role("link", name=hook["url"]).click()
        page.get_by_role("link", name="Failed").click()
        page.get_by_text("1 attempt").click()
        expect(page.get_by_role("table")).to_contain_text("500")
        assert secret not in page.content()
        assert not faults_of(page, "admin-deliveries")

        del receiver.answers["/hook"]
        page.get_by_role("button", name="Resend").click()
        eventually(lambda: deliveries("delivered"))
        assert [post.is_signed_with(secret) for post in receiver.at("/hook")] == [True, True]
        page.get_by_role("link", name="Delete", exact=True).click()
        page.get_by_role("button", name="Delete").click()
        expect(page.get_by_text("There are no webhooks here.")).to_be_visible()
