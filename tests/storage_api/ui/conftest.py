import shutil
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import lacking
from tests.support.staff import Library

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def library(tmp_path_factory, s3_server):
    # Its `api` signs in once, and the token must last for all the tests that share it.
    with closing(Library(tmp_path_factory.mktemp("library"), access_token_seconds=3600)) as made:
        yield made


@pytest.fixture
def new_library(tmp_path):
    """Gives a library that no other test uses."""
    made = []

    def make(**settings):
        made.append(Library(tmp_path, **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()


# Playwright keeps an event loop running on this thread, which other modules' tests must not meet.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or lacking("chromium")
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=program)) as started,
    ):
        yield started


@pytest.fixture
def page(browser):
    """A tab. A script error, a dialog or a breach of the content policy fails the test."""
    faults = []
    with closing(browser.new_context(viewport={"width": 1280, "height": 800})) as context:
        context.set_default_timeout(60_000)
        tab = context.new_page()
        tab.on("pageerror", faults.append)
        tab.on("dialog", faults.append)
        tab.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        yield tab
    assert not faults


@pytest.fixture
def enter(page):
    """Signs the tab in to a library, by keyboard, as a new user with these grants."""

    def sign_in(library, *scopes, **options):
        name, password = library.add_user(*scopes, **options)
        page.goto(library.url)
        page.get_by_label("Username").fill(name)
        page.keyboard.press("Tab")
        page.keyboard.type(password)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Sign out").wait_for()
        return name, password

    return sign_in


@pytest.fixture
def click(page):
    def press(name, role="link"):
        page.get_by_role("main").get_by_role(role, name=name, exact=True).first.click()

    return press


@pytest.fixture
def sees(page):
    return lambda text: expect(page.get_by_role("main")).to_contain_text(text)
