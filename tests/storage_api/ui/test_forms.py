"""A form keeps its text, and is carried out once."""

import html
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from storage_api.index.tables import form_answers
from tests.support.staff import finished, hidden_fields, words


@pytest.fixture(scope="module")
def credentials(library):
    return library.add_user("admin")


@pytest.fixture(scope="module")
def staff(library, credentials):
    return library.visitor(credentials)


def jobs_under(library, path):
    return library.api.get("/api/jobs", params={"under": path}).json()["totalItems"]


def at_once(visitor, address, fields):
    with ThreadPoolExecutor(3) as pool:
        return list(pool.map(lambda _: visitor.post(address, data=fields), range(3)))


def test_a_form_that_is_sent_several_times_is_one_action(library, staff):
    book = library.add_book()
    tokens = hidden_fields(staff.get(f"edit/{book}"))
    jobs = jobs_under(library, book)
    for address, typed in (
        (f"edit/{book}", {"name": "Saved once"}),
        (f"verify/{book}", {}),
        (f"export/{book}", {"destination": str(library.inbox / "once")}),
        (f"new-container/{book.partition('/')[0]}", {"segment": "once"}),
    ):
        answers = [
            *at_once(staff, address, tokens | typed),
            staff.post(address, data=tokens | typed),
        ]
        assert {(each.status_code, each.url) for each in answers} == {(200, answers[0].url)}
    assert len(library.api.resource(book)["versions"]) == 3
    assert jobs_under(library, book) == jobs + 2
    staff.post(f"verify/{book}", data=hidden_fields(staff.get(f"edit/{book}")))
    assert jobs_under(library, book) == jobs + 3
    with library.database.reading() as connection:
        stored = b"".join(row.answer for row in connection.execute(form_answers.select()))
    assert (bool(stored), b"/ui/" in stored) == (True, False)


def test_a_password_that_is_changed_by_a_double_click_leaves_its_owner_signed_in(library):
    name, old = library.add_user()
    visitor, impatient = library.visitor((name, old)), library.visitor()
    impatient.cookies.update(visitor.cookies)
    form = hidden_fields(visitor.get("account")) | {
        "password": old,
        "new": "n" * 12,
        "again": "n" * 12,
    }
    visitor.post("account", data=form)
    assert "is changed" in words(impatient.post("account", data=form))


def test_a_mistyped_source_records_no_job_and_the_form_can_be_sent_again(library, staff):
    typed = {"source": str(library.inbox / "atlsa"), "segment": "typo", "message": "A long note"}
    form = hidden_fields(staff.get("import/")) | typed
    refused = staff.post("import/", data=form)
    assert "Check the spelling" in words(refused)
    assert all(f'value="{text}"' in refused.text for text in typed.values())
    assert jobs_under(library, "typo") == 0
    (library.inbox / "atlsa").mkdir()
    assert "holds no files" in words(staff.post("import/", data=form))
    (library.inbox / "atlsa" / "a").write_text("a")
    preview = finished(staff, staff.post("import/", data=form))
    back = html.unescape(re.search(r'href="([^"]*)">Back to the form', preview.text)[1])
    assert all(f'value="{text}"' in staff.get(library.url + back).text for text in typed.values())


def test_a_form_whose_session_ended_comes_back_filled_in_and_unsent(library, credentials):
    book, visitor = library.add_book(), library.visitor(credentials)
    form = hidden_fields(visitor.get(f"edit/{book}")) | {"name": "Brontë", "key": "a", "value": "b"}
    visitor.submit("sign-out")
    way_in = visitor.post(f"edit/{book}", data=form)
    resumed = visitor.sign_in(*credentials, next=way_in.url.params["next"])
    assert form["csrf"] not in str(way_in.url)
    stale = visitor.post(f"edit/{book}", data=form)
    link = html.unescape(re.search(r'href="([^"]*)">Return to the form', stale.text)[1])
    for page in (resumed, visitor.get(library.url + link)):
        assert "has not been sent" in words(page)
        assert all(f'value="{text}"' in page.text for text in ("Brontë", "a", "b"))
    assert library.api.resource(book)["name"] == "A Herbal"
