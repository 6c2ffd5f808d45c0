"""Purging a file over HTTP, and a second person's approval of any purge."""

from contextlib import closing

import pytest

from tests.support.places import DiskPlace
from tests.support.processes import Installation, refused
from tests.support.site import succeeded
from tests.support.takedown import HISTORY, NAMES, traces_in


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with closing(Installation(tmp_path_factory.mktemp("office"), purge_approval=True)) as office:
        granted = [("purge,read",), ("purge",), ("admin",), ("purge,read", "--under", "elsewhere")]
        credentials = [office.add_client("--scope", *grants) for grants in granted]
        office.server = office.serve()
        office.asker, office.approver, office.admin, office.outsider = (
            office.connect(office.server, each) for each in credentials
        )
        yield office


@pytest.fixture
def group(office, tmp_path):
    for number, tree in enumerate(HISTORY[1:]):
        source = DiskPlace(tmp_path / str(number)).write(tree).uri
        office.run("import", source, tmp_path.name, *["--update"][:number])
    return tmp_path.name


def ask(office, path, **query):
    query = {"purge": "true", "reason": "A court order", **query}
    response = office.asker.delete(f"/api/repository/{path}", params=query)
    assert response.status_code == 202, response.text
    return response.json()


def test_a_files_purge_waits_for_a_different_caller_with_the_scope(office, group):
    preview = succeeded(office.asker.wait(ask(office, f"{group}/{NAMES[1]}", dryRun="true")))
    assert [occurrence["path"] for occurrence in preview["occurrences"]] == [NAMES[1]]
    job = ask(office, f"{group}/{NAMES[1]}")
    approval = job["@id"] + "/approval"
    assert (job["status"], job["awaitingApproval"], job["approvedBy"]) == ("waiting", True, None)
    assert "cannot approve" in refused(office.asker.post(approval), 403, "forbidden")
    refused(office.admin.post(approval), 403, "insufficient_scope")
    refused(office.outsider.post(approval), 404, "not_found")
    # The group is not held up, and a job that waits for a person is not stuck.
    succeeded(office.admin.run("fixity", under=group))
    assert office.admin.get("/api/status").json()["issues"] == []
    assert office.asker.poll(job)["awaitingApproval"]
    copy = DiskPlace(office.data / "ocfl") / office.admin.resource(group)["origin"]
    assert traces_in(copy)

    assert office.approver.post(approval).status_code == 202

    done = succeeded(office.approver.wait(job))
    assert (done["newVersion"], done["awaitingApproval"]) == ("v3", False)
    assert done["approvedBy"] not in (None, done["createdBy"])
    assert traces_in(copy) == traces_in(DiskPlace(office.data)) == []
    refused(office.approver.post(approval), 409, "conflict")


def test_a_purge_that_is_turned_down_can_never_be_approved(office, group):
    office.run("delete", group)
    job = ask(office, group)
    assert office.approver.delete(job["@id"]).json()["errors"][0]["code"] == "cancelled"
    refused(office.approver.post(job["@id"] + "/approval"), 409, "conflict")
    office.run("restore", group)


def test_a_purge_cannot_be_approved_once_its_asker_could_not_ask_for_it(office, group):
    office.run("delete", group)
    credentials = office.add_client("--scope", "purge", name="leaver")
    query = {"purge": "true", "reason": "A grudge"}
    leaver = office.connect(office.server, credentials)
    job = leaver.delete(f"/api/repository/{group}", params=query).json()

    for command, cause in (
        (("edit", "leaver", "--under", "elsewhere"), "may no longer purge there"),
        (("edit", "leaver", "--under", "/", "--scope", "read"), "may no longer purge there"),
        (("remove", "leaver"), "has been removed"),
        (("add", "leaver", "--scope", "purge"), "has been removed"),
    ):
        office.run("client", *command)
        assert cause in refused(office.approver.post(job["@id"] + "/approval"), 409, "conflict")

    assert office.approver.delete(job["@id"]).json()["errors"][0]["code"] == "cancelled"
    office.run("restore", group)


def test_nothing_is_erased_if_the_path_has_held_other_bytes_since(office, group, tmp_path):
    job = ask(office, f"{group}/{NAMES[1]}")
    for number, tree in enumerate(({NAMES[1]: b"Something else"}, HISTORY[2])):
        office.run("import", DiskPlace(tmp_path / f"n{number}").write(tree).uri, group, "--update")
    ended = office.json("jobs", job["@id"], "--approve", status=1)
    assert "has changed since this purge was asked for" in ended["errors"][0]["message"]


def test_a_command_asks_and_another_account_approves(office, group, monkeypatch):
    office.run("delete", group)
    said = office.run("purge", group, "--reason", "Withdrawn").stdout
    (job,) = office.json("jobs", "--type", "purge", "--status", "waiting")["items"]
    assert f"jobs {job['@id'][-32:]} --approve" in " ".join(said.split())
    assert "cannot approve" in office.run("jobs", job["@id"], "--approve", status=1).stderr
    monkeypatch.setenv("LOGNAME", "colleague")
    assert f"Purged {group}." in office.run("jobs", job["@id"], "--approve").stdout
    refused(office.admin.get(f"/api/repository/{group}"), 404, "not_found")


@pytest.mark.parametrize("query", [{"dryRun": "true"}, {"version": "v1"}])
def test_a_purges_parameter_never_makes_a_plain_deletion(office, group, query):
    response = office.admin.delete(f"/api/repository/{group}", params=query)
    assert "goes with purge=true" in refused(response, 400, "invalid_request")
