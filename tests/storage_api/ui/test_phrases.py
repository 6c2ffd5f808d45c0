"""Messages name options at the command line, fields in the API, and neither in the browser."""

import re

import pytest

from storage_api.model.phrases import Phrase, for_browser, for_command_line
from tests.support.processes import refused
from tests.support.staff import words

OPTION, FIELD = r"--[a-z]|`storage-api", r"\b[a-z]+[A-Z]|/api/| to true"


@pytest.mark.parametrize("phrase", Phrase, ids=lambda phrase: phrase.name)
def test_each_wording_keeps_to_its_own_interface(phrase):
    message = f"a.txt: it failed. {phrase}"
    assert for_command_line(message) == f"a.txt: it failed. {phrase.command_line}"
    assert not re.search(FIELD, for_command_line(message))
    assert not re.search(f"{OPTION}|{FIELD}", for_browser(message))


def test_a_refusal_names_the_field_in_the_api_and_the_option_in_a_command(library):
    path, source = library.add_book(), library.folder_of({"a": b"a"}).uri
    response = library.api.post("/api/import", json={"archivalGroup": path, "source": source})
    detail = refused(response, 409, "conflict")
    assert ("isUpdate" in detail, "--update" in detail) == (True, False)
    printed = library.run("import", source, path, status=1).stderr
    assert ("isUpdate" in printed, "--update" in printed) == (False, True)


def test_one_stored_error_is_shown_in_the_wording_of_each_interface(library):
    path, destination = library.add_book(), library.folder_of({"mets.xml": b"other"})
    api, visitor = library.api, library.visitor(library.add_user("read"))
    job = api.wait(api.submit("export", archivalGroup=path, destination=destination.uri))
    assert Phrase.OVERWRITE in job["errors"][0]["message"]
    job_page = visitor.get("jobs/" + job["@id"].rpartition("/")[2])
    assert Phrase.OVERWRITE.browser in words(job_page)
    assert Phrase.OVERWRITE.browser in words(visitor.get("events", params={"under": path}))
    assert Phrase.OVERWRITE.command_line in library.run("events", path).stdout


def test_a_bad_value_is_named_as_the_caller_gave_it(library):
    source, name = library.folder_of({"a": b"a"}).uri, "x" * 2000
    body = {"archivalGroup": "long", "source": source, "archivalGroupName": name}
    response = library.api.post("/api/import", json=body)
    assert refused(response, 400, "invalid_request").startswith("archivalGroupName: ")
    printed = library.run("import", source, "long", "--name", name, status=2).stderr
    assert printed.startswith("error: --name: ")
    printed = library.run("verify", "--bytes-per-second", "-1", status=2).stderr
    assert printed.startswith("error: --bytes-per-second: ")
    visitor = library.visitor(library.add_user("read", "write"))
    page = visitor.submit("import/", source=source, segment="long", name=name)
    assert "Title: String should have at most" in words(page)
