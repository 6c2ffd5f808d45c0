"""Each of Digirati's routes, crossed with every kind of caller that the API's routes are."""

import uuid
from contextlib import closing
from types import SimpleNamespace

import pytest

from storage_api.auth import clients
from storage_api.auth.caller import Caller, Grants
from storage_api.digirati.routes import OPERATIONS
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.storage_api.api.test_every_route import (
    ALL,
    GROUP,
    Row,
    expected,
    external_callers,
    own_callers,
)
from tests.support.digirati import StorageClient, binary, export, import_job
from tests.support.issuer import LoopbackIssuer
from tests.support.places import DiskPlace
from tests.support.processes import Installation

# `expected` takes a body with {folder} for one that needs a location.
LOCATED = {"location": "{folder}"}

ROUTES = {
    "GET /repository": Row("read", outside=200),
    "GET /repository/{path}": Row("read"),
    "HEAD /repository/{path}": Row("read"),
    "PUT /repository/{path}": Row("write", 201, "Shelf/{new}"),
    # The container is not empty, so nobody gets to change it.
    "DELETE /repository/{path}": Row("write", 400, "Shelf"),
    "DELETE /repository/{path}?purge=True": Row("purge", 400, "Shelf"),
    "GET /ocfl/storagemap/{path}": Row("read"),
    "GET /content/{path}": Row("export", 307, f"{GROUP}/mets.xml"),
    "GET /import/test-path/{path}": Row("write"),
    "POST /import": Row("write", 201, body=LOCATED),
    "POST /export": Row("export", 201, body=LOCATED),
    "POST /exportMetsOnly": Row("export", body=LOCATED),
    # The jobs are someone else's.
    "GET /import/results/{id}/{path}": Row("read", lacking=404),
    "GET /export/{id}": Row("read", lacking=404),
    "GET /activity/importjobs/collection": Row("read", outside=200),
    "GET /activity/importjobs/pages/{number}": Row("read"),
    "GET /FedoraSearch?text=mets": Row("read", outside=200),
    "GET /fedora": Row(None),
    "GET /storagecheck": Row(None),
}


@pytest.fixture(scope="module")
def world(tmp_path_factory, s3_server):
    place = DiskPlace(tmp_path_factory.mktemp("granted"))
    rule = {"claim": "roles", "scopes": ALL, "locations": [place.uri]}
    with (
        closing(LoopbackIssuer()) as issuer,
        closing(Installation(tmp_path_factory.mktemp("routes"), digirati_routes=True)) as site,
    ):
        site.settings |= issuer.settings(
            {**rule, "value": "all"},
            {**rule, "value": "reader", "scopes": ["read"]},
            {**rule, "value": "elsewhere", "under": ["Shelf2"]},
        )
        server = site.serve()
        with closing(Database(Settings(data=site.data).database)) as database:

            def client(*scopes, under=(), locations=(place.uri,)):
                grants = Grants.typed(scopes, under, locations)
                added, secret = clients.add_client(
                    database, Caller.operator(), uuid.uuid4().hex, grants
                )
                return site.connect(server, (added.id, secret))

            with StorageClient(server.url, client(*ALL).tokens["access_token"]) as owner:
                group = f"{server.url}/repository/{GROUP}"
                imported = owner.preserve(group, place / "source", {"mets.xml": b"<mets/>"})
                exported = owner.run_export(export(group, (place / "out").uri))
                yield SimpleNamespace(
                    http=site.connect(server),
                    owner=owner,
                    place=place,
                    group=group,
                    imported=imported["id"].split("/")[-3],
                    exported=exported["id"].split("/")[-1],
                    callers=own_callers(client, database) | external_callers(issuer),
                )


def send(world, route, who):
    (method, pattern), new, body = route.split(), uuid.uuid4().hex, None
    job = world.exported if pattern.startswith("/export") else world.imported
    url = pattern.format(path=ROUTES[route].path.format(new=new), id=job, number=1)
    if url == "/import":
        group = world.group + new
        item = binary(group, world.place / "source", "mets.xml", b"<mets/>")
        body = import_job(group, binariesToAdd=[item])
    elif method == "POST":
        body = export(world.group, (world.place / new).uri)
    headers = {"Authorization": f"Bearer {who.token}"} if who.token else {}
    answer = world.http.request(method, url, headers=headers, json=body)
    if url == "/export" and answer.is_success:
        # The next caller's export would be refused while this one runs.
        world.owner.await_export(answer.json()["id"])
    return answer


def allowed(row, who):
    """Unlike the approval of a job, a purge needs no second scope to be looked at."""
    return row.ok if who.scopes == (row.scope,) else expected(row, who)


def test_the_table_has_a_row_for_each_route_and_no_other():
    listed = {route.partition("?")[0].replace("HEAD", "GET") for route in ROUTES}
    assert {f"{o.method} {o.path.replace(':path', '')}" for o in OPERATIONS} == listed


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_each_caller_gets_what_their_grants_allow_and_no_more(world, route):
    row, callers = ROUTES[route], world.callers
    answers = {name: send(world, route, who) for name, who in callers.items()}
    assert {name: answer.status_code for name, answer in answers.items()} == {
        name: allowed(row, who) for name, who in callers.items()
    }
    for name, who in callers.items():
        if answers[name].status_code == 200 and not who.inside:
            assert "Shelf" not in answers[name].text, name
            assert not answers[name].json().get("totalItems"), name
