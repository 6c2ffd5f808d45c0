"""The OpenAPI document is valid and whole, and the server keeps to it."""

import json
import random
from contextlib import closing
from types import SimpleNamespace

import pytest
import requests
import schemathesis
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from openapi_spec_validator import OpenAPIV31SpecValidator
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from storage_api.api.app import OPERATIONS
from storage_api.api.responses import published
from tests.support.mounts import ocfl_object
from tests.support.places import DiskPlace
from tests.support.processes import Installation
from tests.support.receiver import Receiver

SEED = 7089
ROUTES = {(each.method, each.path.replace(":path", "")): each for each in OPERATIONS}
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
MEDIA_TYPES = ["application/json", "text/turtle", "application/n-triples", "image/png"]


@pytest.fixture(scope="module")
def stage(tmp_path_factory, s3_server):
    """A server of its own, to make a mess in, and a client with one folder as its location."""
    folder = tmp_path_factory.mktemp("fuzzed")
    source = DiskPlace(folder / "granted" / "source").write({"a.txt": b"a", "pages/é 1": b"b"})
    with (
        closing(Receiver()) as receiver,
        closing(Installation(folder, max_failed_sign_ins=10_000)) as installation,
    ):
        installation.settings["webhook_hosts"] = receiver.host
        installation.settings["deposits"] = f"s3://{s3_server.new_bucket()}"
        installation.settings["purge_approval"] = True
        grants = "--scope", "admin,purge", "--location", folder / "granted"
        credentials = installation.add_client(*grants)
        installation.run("root", "add", "spare", folder / "spare", "--replica")
        old = DiskPlace(folder / "old").write(ocfl_object("book", {"a": b"a"}))
        installation.run("root", "add", "old", old.uri, "--mount", "old")
        others = installation.add_client("--scope", "purge")
        server = installation.serve()
        api, colleague = (installation.connect(server, each) for each in (credentials, others))
        hook = api.post("/api/hooks", json={"url": receiver.url}).json()
        first = api.run("import", archivalGroup="shelf/book", source=source.uri)
        source.write({"a.txt": b"changed", "b.txt": b"new"})
        update = {"archivalGroup": "shelf/book", "source": source.uri, "isUpdate": True}
        export = {"archivalGroup": "shelf/book", "destination": str(folder / "granted" / "out")}
        batch = {"under": "batch", "source": source.uri}
        jobs = [
            first,
            api.run("import", **update, dryRun=True),
            api.run("import", **update),
            api.run("export", **export),
            api.run("import/batch", **batch),
            api.wait(api.submit("import", archivalGroup="none", source=f"{source.uri}/absent")),
        ]
        deposit = api.post("/api/deposits").json()["@id"]
        upload = api.post(f"{deposit}/uploads", json={"path": "large"}).json()["@id"]
        parts = {"parts": [{"partNumber": 1, "size": 1}]}
        url = api.post(f"{upload}/parts", json=parts).json()["items"][0]["url"]
        sent = {"partNumber": 1, "etag": requests.put(url, b"x").headers["ETag"]}
        for name in ("deleted", "withdrawn", "doomed"):
            api.put(f"/api/repository/{name}").raise_for_status()
        for name in ("deleted", "withdrawn"):
            api.delete(f"/api/repository/{name}").raise_for_status()
        held = colleague.delete("/api/repository/withdrawn?purge=true&reason=Asked").json()
        client = dict(zip(("client_id", "client_secret"), credentials, strict=True))
        document = api.get("/api/openapi.json").raise_for_status().json()
        yield SimpleNamespace(
            api=api,
            document=document,
            held=held["@id"].rpartition("/")[2],
            schema=schemathesis.openapi.from_dict(document),
            values={
                "path": ["shelf/book", "shelf/book/a.txt", "shelf/book/pages", "shelf", "new/one"],
                "id": [each["@id"].rpartition("/")[2] for each in (*jobs, hook)],
                "number": ["0"],
                "delivery": [api.get(hook["deliveries"]).json()["items"][0]["id"]],
                "deposit": [deposit[-32:]],
                "upload": [upload[-32:]],
                "under": ["shelf"],
                "Accept-Datetime": ["Fri, 01 Jan 2100 00:00:00 GMT"],
                "If-None-Match": ["*"],
                **{name: ["v1", "v2"] for name in ("version", "from", "to")},
            },
            bodies={
                "/api/import": update,
                "/api/import/batch": batch,
                "/api/export": export,
                "/api/hooks": {"url": receiver.url, "under": "quiet"},
                "/api/deposits/{deposit}/files": {"path": "small", "size": 1},
                "/api/deposits/{deposit}/uploads": {"path": "other"},
                "/api/deposits/{deposit}/uploads/{upload}/parts": parts,
                "/api/deposits/{deposit}/uploads/{upload}/complete": {"parts": [sent]},
                "/api/fixity": {"under": "shelf"},
                "/api/identification": {"under": "shelf"},
                "/api/replication": {"under": "shelf"},
                "/api/adoption": {"source": "old", "under": "adopted"},
                "/api/migration": {"under": "shelf", "to": "main"},
                "/oauth/token": {**client, "grant_type": "client_credentials"},
                "/oauth/revoke": {**client, "token": "unknown"},
                "/oauth/introspect": {**client, "token": api.tokens["access_token"]},
            },
        )


def test_the_document_is_valid_and_gives_every_route(stage):
    OpenAPIV31SpecValidator(stage.document).validate()
    for method, path in ROUTES:
        assert stage.document["paths"][path][method.lower()]["summary"]


def test_the_document_says_how_to_sign_in_and_post(stage):
    flows = stage.document["components"]["securitySchemes"]["oauth2"]["flows"]
    assert flows["clientCredentials"]["tokenUrl"] == f"{stage.api.url}/oauth/token"
    token, post = (stage.document["paths"][p]["post"] for p in ("/oauth/token", "/api/import"))
    assert list(token["requestBody"]["content"]) == ["application/x-www-form-urlencoded"]
    assert [parameter["name"] for parameter in post["parameters"]] == ["Idempotency-Key", "Prefer"]
    assert "@context" in json.dumps(post["responses"]["202"])


def test_the_answers_of_deletion_and_the_event_log_are_as_documented(stage):
    resource, signed_in = stage.schema["/api/repository/{path}"], dict(stage.api.headers)
    doomed = {"path_parameters": {"path": "doomed"}}
    cases = [
        (resource["DELETE"].Case(**doomed), 204),
        (resource["GET"].Case(**doomed), 410),
        (resource["DELETE"].Case(**doomed, query={"purge": "true", "reason": "A test"}), 202),
        (stage.schema["/api/events"]["GET"].Case(query={"format": "csv"}), 200),
    ]
    with requests.Session() as session:
        session.trust_env = False
        for case, status in cases:
            response = case.call(stage.api.url, session, signed_in)
            case.validate_response(response, checks=CHECKS)
            assert response.status_code == status


@pytest.mark.parametrize(
    ("name", "media_type"),
    [("vocabulary.ttl", "text/turtle"), ("object.schema.json", "application/schema+json")],
)
def test_the_published_files_need_no_token(stage, name, media_type):
    response = stage.api.get(f"/api/{name}", headers={"Authorization": ""})
    assert response.headers["content-type"].startswith(media_type)
    assert response.content == published(name)


@pytest.mark.parametrize(("method", "path"), [*ROUTES, ("GET", "/api/repository/")])
@pytest.mark.slow_unless(method="POST", path="/api/import")
def test_no_request_gets_a_5xx_or_an_answer_that_departs_from_the_document(stage, method, path):
    operation, statuses = stage.schema[path][method], set()
    if (method, path) == ("DELETE", "/api/repository/{path}"):
        # The other routes need the group, so this one gets only what it cannot delete.
        kept = {"path": ["shelf", "shelf/book/a.txt", "deleted"]}
        stage = SimpleNamespace(**vars(stage) | {"values": stage.values | kept})
    if path.endswith("/approval"):
        # Any other route could cancel this job.
        held = {"id": [stage.held, *stage.values["id"]]}
        stage = SimpleNamespace(**vars(stage) | {"values": stage.values | held})
    chance = random.Random(SEED)
    signed_in = {"Authorization": stage.api.headers["Authorization"]}

    def send(case, headers):
        response = case.call(stage.api.url, session, headers, allow_redirects=False)
        case.validate_response(response, checks=CHECKS)
        statuses.add(response.status_code)

    @seed(SEED)
    @settings(max_examples=50, phases=[Phase.generate])
    @given(st.one_of(operation.as_strategy(mode) for mode in GenerationMode))
    def fuzz(case):
        _mix_in_real_values(stage, case, chance)
        accept = {"Accept": chance.choice(MEDIA_TYPES)} if chance.random() < 0.3 else {}
        send(case, accept if path.startswith("/oauth/") else signed_in | accept)

    with requests.Session() as session:
        session.trust_env = False
        for case in _real_cases(stage, operation):
            send(case, {})
            if not path.startswith("/oauth/"):
                send(case, signed_in)
        if operation.query or operation.path_parameters or operation.body:
            fuzz()
    assert min(statuses) < 300 or method == "DELETE", "no success was checked"


def _real_cases(stage, operation):
    takes_one = operation.path in stage.bodies and operation.method.upper() == "POST"
    body = {"body": stage.bodies[operation.path]} if takes_one else {}
    names = [parameter.name for parameter in operation.path_parameters]
    firsts = {name: stage.values[name][0] for name in names}
    parameters = [firsts | {name: value} for name in names for value in stage.values[name]]
    if names == ["path"]:
        parameters.append({"path": "deleted"})
    return [operation.Case(path_parameters=each, **body) for each in parameters or [{}]]


def _mix_in_real_values(stage, case, chance):
    """Random names find nothing, and would never get past the first check."""
    for place in (case.path_parameters, case.query, case.headers):
        for name in place or ():
            if name in stage.values and chance.random() < 0.7:
                place[name] = chance.choice(stage.values[name])
    if isinstance(case.body, dict) and chance.random() < 0.7:
        case.body = case.body | stage.bodies.get(case.path, {})
