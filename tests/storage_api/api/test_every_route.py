"""Every route, crossed with every kind of caller. A new route needs a row in `ROUTES`."""

import uuid
from contextlib import closing
from dataclasses import dataclass, field
from types import SimpleNamespace

import pytest

from storage_api.api.app import OPERATIONS
from storage_api.auth import clients, tokens
from storage_api.auth.caller import Caller, Grants
from storage_api.auth.random_secrets import hashed
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.support.issuer import LoopbackIssuer
from tests.support.processes import Installation
from tests.support.receiver import Receiver

GROUP = "Shelf/hidden-book"


@dataclass(frozen=True)
class Row:
    """Strings in `path` and `body` may hold {new}, a fresh name, and {folder}, a location."""

    scope: str | None
    """`None` if a token makes no difference."""
    ok: int = 200
    path: str = GROUP
    body: dict = field(default_factory=dict)
    lacking: int = 403
    """For a caller without the scope."""
    reader: int | None = None
    """For one who lacks it but has `read`, if that differs."""
    outside: int = 404
    """For one confined to another subtree."""
    also: str | None = None
    """Another scope that will do."""


IMPORT = {"archivalGroup": "Shelf/{new}", "source": "{folder}/source"}
EXPORT = {"archivalGroup": GROUP, "destination": "{folder}/{new}"}
FORM = {"grant_type": "client_credentials", "token": "any"}
DEPOSIT, UPLOAD = "/api/deposits/{deposit}", "/api/deposits/{deposit}/uploads/{upload}"
OTHERS = {"scope": "write", "also": "export", "ok": 404}

ROUTES = {
    "GET /api/repository/{path}": Row("read"),
    "PUT /api/repository/{path}": Row("write", 201, "Shelf/{new}"),
    "GET /api/ocfl/storagemap/{path}": Row("read"),
    "GET /api/ocfl/inventory/{path}": Row("read"),
    "GET /api/files/{path}": Row("read"),
    "GET /api/diff/{path}": Row("read"),
    "GET /api/history/{path}": Row("read", path=f"{GROUP}/a.txt"),
    "GET /api/timemap/{path}": Row("read"),
    "GET /api/premis/{path}": Row("read"),
    "GET /api/activity/collection": Row("read", outside=200),
    "GET /api/activity/page/{number}": Row("read", outside=200),
    "POST /api/import": Row("write", 202, body=IMPORT),
    "POST /api/import/batch": Row(
        "write", 202, body={"under": "Shelf/{new}", "source": "{folder}/source"}
    ),
    "POST /api/export": Row("export", 202, body=EXPORT),
    "GET /api/jobs": Row("read", lacking=200, outside=200),
    # The job is someone else's, and has finished.
    "GET /api/jobs/{id}": Row("read", lacking=404),
    # It is no batch.
    "GET /api/jobs/{id}/items": Row("read", 404, lacking=404),
    "DELETE /api/jobs/{id}": Row("admin", 409, lacking=404, reader=403),
    "POST /api/jobs/{id}/approval": Row("purge", 409),
    "POST /api/hooks": Row("admin", 201, body={"url": "{receiver}", "under": "Shelf/{new}"}),
    "GET /api/hooks": Row("admin", outside=200),
    "GET /api/hooks/{id}": Row("admin"),
    "GET /api/hooks/{id}/deliveries": Row("admin"),
    # A new hook has no deliveries.
    "POST /api/hooks/{id}/deliveries/{delivery}/resend": Row("admin", 404),
    "DELETE /api/hooks/{id}": Row("admin", 204),
    "POST /api/deposits": Row("write", 201, outside=201, also="export"),
    "GET /api/deposits": Row("write", outside=200, also="export"),
    # The deposit is someone else's.
    f"GET {DEPOSIT}": Row(**OTHERS),
    f"DELETE {DEPOSIT}": Row(**OTHERS),
    f"GET {DEPOSIT}/files": Row(**OTHERS),
    f"POST {DEPOSIT}/files": Row(**OTHERS, body={"path": "a", "size": 1}),
    f"POST {DEPOSIT}/uploads": Row(**OTHERS, body={"path": "a"}),
    f"GET {UPLOAD}": Row(**OTHERS),
    f"DELETE {UPLOAD}": Row(**OTHERS),
    f"POST {UPLOAD}/parts": Row(**OTHERS),
    f"POST {UPLOAD}/complete": Row(**OTHERS),
    # The file is on disk.
    "GET /api/links/{path}": Row("export", 200, f"{GROUP}/a.txt"),
    # The container is not empty, so nobody gets to change it.
    "DELETE /api/repository/{path}": Row("write", 409, "Shelf"),
    "POST /api/restore/{path}": Row("write", 202),
    "GET /api/status": Row("read", outside=200),
    "GET /api/fixity": Row("read", outside=200),
    "POST /api/fixity": Row("write", 202, body={"under": GROUP}),
    "POST /api/identification": Row("write", 202, body={"under": GROUP}),
    "GET /api/reports/files": Row("read", outside=200),
    "GET /api/reports/formats": Row("read", outside=200),
    "GET /api/reports/fixity": Row("read", outside=200),
    # There is no replica.
    "POST /api/replication": Row("admin", 409, body={"under": GROUP}),
    "POST /api/adoption": Row("admin", 409, body={"source": GROUP, "under": "Shelf/{new}"}),
    "POST /api/migration": Row("admin", 202, body={"under": GROUP, "to": "main"}),
    "GET /api/events": Row("read", outside=200),
    "PATCH /api/repository/{path}": Row("write", body={}),
    "GET /api/search": Row("read", outside=200),
    "GET /api/stats": Row("read", outside=200),
    "GET /metrics": Row("admin", also="metrics"),
    # These take a client's secret, for which no token can stand in.
    "POST /oauth/token": Row(None, 401, body=FORM),
    "POST /oauth/revoke": Row(None, 401, body=FORM),
    "POST /oauth/introspect": Row(None, 401, body=FORM),
    "GET /.well-known/oauth-authorization-server": Row(None),
    "GET /api/context.jsonld": Row(None),
    "GET /api/vocabulary.ttl": Row(None),
    "GET /api/object.schema.json": Row(None),
    "GET /api/openapi.json": Row(None),
    "GET /health": Row(None),
}

ADMIN = ("admin", "read", "write", "export")
ALL = (*ADMIN, "purge")


@dataclass(frozen=True)
class Who:
    token: str | None
    scopes: tuple[str, ...] = ()
    refusal: int | None = None
    """What every route that needs a token answers."""
    inside: bool = True
    located: bool = True


def expected(row, who):
    if row.scope is None:
        return row.ok
    if who.refusal:
        return who.refusal
    if who.scopes == ("metrics",) and row.also != "metrics":
        return 403
    if row.scope not in who.scopes and row.also not in who.scopes:
        return row.reader if row.reader and "read" in who.scopes else row.lacking
    if who.scopes == ("purge",) and row.scope == "purge":
        # Without `read`, another's job is seen only if it is a purge that needs approval.
        return 404
    if not who.inside:
        return row.outside
    return 403 if not who.located and "{folder}" in str(row.body) else row.ok


@pytest.fixture(scope="module")
def world(tmp_path_factory, s3_server):
    folder = tmp_path_factory.mktemp("granted")
    (folder / "source").mkdir()
    rule = {"claim": "roles", "scopes": ALL, "locations": [str(folder)]}
    with (
        closing(LoopbackIssuer()) as issuer,
        closing(Receiver()) as receiver,
        closing(Installation(tmp_path_factory.mktemp("routes"), max_failed_sign_ins=10**6)) as site,
    ):
        site.settings |= issuer.settings(
            {**rule, "value": "all"},
            {**rule, "value": "reader", "scopes": ["read"]},
            {**rule, "value": "elsewhere", "under": ["Shelf2"]},
        )
        site.settings["webhook_hosts"] = receiver.host
        site.settings["deposits"] = f"s3://{s3_server.new_bucket()}"
        server = site.serve()
        with closing(Database(Settings(data=site.data).database)) as database:

            def client(*scopes, under=(), locations=(str(folder),)):
                grants = Grants.typed(scopes, under, locations)
                added, secret = clients.add_client(
                    database, Caller.operator(), uuid.uuid4().hex, grants
                )
                return site.connect(server, (added.id, secret))

            owner = client(*ALL)
            for update in (False, True):
                (folder / "source/a.txt").write_text(str(update))
                source = str(folder / "source")
                job = owner.run("import", archivalGroup=GROUP, source=source, isUpdate=update)
            deposit = owner.post("/api/deposits").json()["@id"]
            upload = owner.post(f"{deposit}/uploads", json={"path": "a"}).json()["@id"]
            yield SimpleNamespace(
                upload={"deposit": deposit[-32:], "upload": upload[-32:]},
                http=site.connect(server),
                folder=folder,
                receiver=receiver.url,
                new_hook=lambda: owner.post(
                    "/api/hooks", json={"url": receiver.url, "under": GROUP}
                ),
                job=job["@id"].rpartition("/")[2],
                page=owner.get("/api/activity/collection").json()["first"]["id"].split("/")[-1],
                callers=own_callers(client, database) | external_callers(issuer),
            )


def own_callers(client, database):
    def token(api):
        return api.tokens["access_token"]

    live, revoked, rotated, removed = (client(*ALL) for _ in range(4))
    revoked.post("/oauth/revoke", data={"token": token(revoked)}, auth=revoked.credentials)
    clients.rotate_secret(database, Caller.operator(), rotated.credentials[0])
    clients.remove_client(database, Caller.operator(), removed.credentials[0])
    holder = clients.find_client(database, live.credentials[0])
    lapsed = tokens.Token(hashed("lapsed"), "access_token", holder.id, "f", "admin", 0, 1)
    tokens.save_tokens(database, holder, [lapsed], None)
    narrowed = live.token(grant_type="client_credentials", scope="read").json()["access_token"]
    return {
        "no token": Who(None, refusal=401),
        "unknown": Who("made-up", refusal=401),
        "expired": Who("lapsed", refusal=401),
        "revoked": Who(token(revoked), refusal=401),
        "rotated": Who(token(rotated), refusal=401),
        "removed": Who(token(removed), refusal=401),
        "refresh token": Who(live.tokens["refresh_token"], refusal=401),
        **{s: Who(token(client(s)), (s,)) for s in ("read", "write", "export", "purge")},
        "metrics": Who(token(client("metrics")), ("metrics",)),
        "admin": Who(token(client("admin")), ADMIN),
        "every scope": Who(token(live), ALL),
        "narrowed": Who(narrowed, ("read",)),
        "confined elsewhere": Who(token(client(*ALL, under=["Shelf2"])), ALL, inside=False),
        "no location": Who(token(client(*ALL, locations=())), ALL, located=False),
    }


def external_callers(issuer):
    return {
        "JWT": Who(issuer.token(roles=["all"]), ALL),
        "JWT reader": Who(issuer.token(roles=["reader"]), ("read",)),
        "JWT confined elsewhere": Who(issuer.token(roles=["elsewhere"]), ALL, inside=False),
        "JWT granted nothing": Who(issuer.token(roles=["other"]), refusal=403),
        "JWT expired": Who(issuer.token(roles=["all"], exp=1), refusal=401),
        "JWT for another API": Who(issuer.token(roles=["all"], aud="other"), refusal=401),
        "ID token": Who(issuer.token(header={"typ": "JWT"}, roles=["all"]), refusal=401),
    }


def send(world, route, who):
    row, (method, pattern) = ROUTES[route], route.split()
    names = {"new": uuid.uuid4().hex, "folder": world.folder}
    names["receiver"] = world.receiver
    if "/hooks/" in pattern:
        pattern = pattern.replace("{id}", world.new_hook().json()["@id"].rpartition("/")[2])
    pattern = pattern.replace("{delivery}", "msg_" + "0" * 32)
    pattern = pattern.replace("{deposit}", world.upload["deposit"])
    pattern = pattern.replace("{upload}", world.upload["upload"])
    url = pattern.format(path=row.path.format(**names), id=world.job, number=world.page)
    body = {k: v.format(**names) if isinstance(v, str) else v for k, v in row.body.items()}
    content = {"data" if url.startswith("/oauth/") else "json": body} if body else {}
    headers = {"Authorization": f"Bearer {who.token}"} if who.token else {}
    return world.http.request(method, url, headers=headers, **content)


def test_the_table_has_a_row_for_each_route_and_no_other():
    assert {f"{o.method} {o.path.replace(':path', '')}" for o in OPERATIONS} == set(ROUTES)


@pytest.mark.parametrize("route", ROUTES)
def test_each_caller_gets_what_their_grants_allow_and_no_more(world, route):
    row, callers = ROUTES[route], world.callers
    answers = {name: send(world, route, who) for name, who in callers.items()}
    assert {name: answer.status_code for name, answer in answers.items()} == {
        name: expected(row, who) for name, who in callers.items()
    }
    for name, who in callers.items():
        # A refusal may repeat the path that was asked for. A list must not give it away.
        if answers[name].status_code == 200 and not (who.inside and "read" in who.scopes):
            assert world.job not in answers[name].text, name
            if route.startswith("PATCH /api/repository"):
                assert answers[name].json().keys() == {"@context", "@id", "type"}, name
                continue
            exports_it = who.inside and "export" in who.scopes
            assert exports_it or GROUP not in answers[name].text, name
