"""An NFD spelling of a name that is stored as NFC means the same thing everywhere."""

import pytest

from tests.support.processes import refused

NFC, NFD = "caf\xe9", "cafe\u0301"


@pytest.fixture
def forms(api, top, new_place):
    """The path of a group as it is stored, and as a Mac spells it."""
    source = new_place().write({NFC: b"1", "other": b"2"}).uri
    api.run("import", archivalGroup=f"{top}/{NFC}/{NFC}", source=source)
    return f"{top}/{NFC}/{NFC}", f"{top}/{NFD}/{NFD}"


def test_every_read_answers_the_same(api, forms):
    def read(template, group, name):
        answer = api.get("/api/" + template.format(group=group, file=f"{group}/{name}"))
        answer.raise_for_status()
        if "?" not in template:
            return answer.text
        return {key: value for key, value in answer.json().items() if key != "@id"}

    for template in (
        *(f"{route}/{{file}}" for route in ("repository", "history", "timemap")),
        *(f"{route}/{{group}}" for route in ("diff", "ocfl/storagemap", "ocfl/inventory")),
        *(f"{route}?under={{group}}" for route in ("events", "jobs", "search", "stats", "fixity")),
    ):
        assert read(template, forms[1], NFD) == read(template, forms[0], NFC), template


def test_every_change_reaches_the_stored_group(connect, top, forms, new_place, tmp_path):
    api, (stored, group) = connect("admin", "purge", locations=[tmp_path]), forms
    url, out = f"/api/repository/{group}", new_place()
    assert api.patch(f"{url}/{NFD}", json={"name": "N"}).json()["objectPath"] == f"{stored}/{NFC}"
    refused(api.put(f"/api/repository/{top}/{NFD}"), 409, "conflict")
    source = new_place().write({"new": b"3"})
    refused(
        api.post("/api/import", json={"archivalGroup": group, "source": source.uri}),
        409,
        "conflict",
    )
    api.run("export", archivalGroup=group, destination=out.uri, paths=[NFD])
    assert out.read() == {NFC: b"1"}
    api.run("import", archivalGroup=f"{top}/{NFD}/copy", source=api.url + url)
    assert api.resource(f"{top}/{NFC}")["totalItems"] == 2
    changes = {
        "binariesToAdd": [{"@id": f"{group}/new", "origin": f"{source.uri}/new"}],
        "binariesToRename": [{"@id": f"{group}/{NFD}", "to": f"{group}/renamed"}],
    }
    api.run("import", archivalGroup=group, isUpdate=True, **changes)
    assert [each["name"] for each in api.resource(stored)["binaries"]] == ["new", "other", "N"]
    assert api.run("fixity", under=group)["copiesChecked"] == 1
    api.run(f"restore/{group}", version="v1")
    api.delete(url).raise_for_status()
    assert api.wait(api.delete(f"{url}?purge=true&reason=Why").json())["errors"] == []
    refused(api.get(f"/api/repository/{stored}"), 404, "not_found")


def test_another_spelling_does_not_lead_out_of_a_grant(connect, top, forms):
    client = connect("admin", under=[f"{top}/{NFD}"])
    for group in forms:
        refused(client.get(f"/api/repository/{group}"), 404, "not_found")
        refused(client.delete(f"/api/repository/{group}"), 404, "not_found")


def test_every_command_reaches_the_stored_group(installation, new_place):
    source = new_place().write({"a": b"1"})
    installation.run("import", source.uri, f"{NFC}/{NFC}")
    group = f"{NFD}/{NFD}"
    for command in ("show", "ls", "log", "diff", "verify", "validate"):
        installation.run(command, group)
    installation.run("patch", group, '{"name": "N"}')
    installation.run("export", group, new_place().uri)
    assert installation.json("mkdir", f"{NFD}/new")["objectPath"] == f"{NFC}/new"
    for command in ("delete", "restore", "delete"):
        installation.run(command, group)
    installation.run("purge", group, "--reason", "Why")
    assert [each["name"] for each in installation.json("ls", NFC)["containers"]] == ["new"]
