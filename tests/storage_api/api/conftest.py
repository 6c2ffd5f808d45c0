"""One real server for all the tests of the API. Each test works under a path of its own."""

import uuid
from contextlib import closing

import pytest

from storage_api.auth.caller import Caller, Grants
from storage_api.auth.clients import add_client
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.support.processes import Installation
from tests.support.receiver import Receiver


@pytest.fixture(scope="session")
def served(tmp_path_factory, s3_server):
    with (
        closing(Receiver()) as receiver,
        closing(Installation(tmp_path_factory.mktemp("served"))) as installation,
    ):
        installation.receiver, installation.settings["webhook_hosts"] = receiver, receiver.host
        installation.server = installation.serve()
        with closing(Database(Settings(data=installation.data).database)) as installation.database:
            yield installation


@pytest.fixture
def connect(served):
    """Gives a client that is signed in with these grants."""

    def make(*scopes, under=(), locations=()):
        grants = Grants.typed(scopes, under, map(str, locations))
        client, secret = add_client(
            served.database, Caller.operator(), f"client-{uuid.uuid4().hex[:8]}", grants
        )
        return served.connect(served.server, (client.id, secret))

    return make


@pytest.fixture
def api(connect, tmp_path):
    """A client that may read, write and export, with the test's folder as its location."""
    return connect("read", "write", "export", locations=[tmp_path])


@pytest.fixture
def stranger(served):
    """A client with no token."""
    return served.connect(served.server)


@pytest.fixture
def top():
    """A repository path that no other test uses."""
    return f"t{uuid.uuid4().hex[:8]}"


@pytest.fixture
def book(api, top, new_place):
    """The path of a group with two versions."""
    source = new_place().write(
        {"mets.xml": b"<mets/>", "objects/p1.jpg": b"one", "objects/p2.jpg": b"two"}
    )
    path = f"{top}/book"
    api.run("import", archivalGroup=path, archivalGroupName="Big Book", source=source.uri)
    source.write({"mets.xml": b"<mets>2</mets>", "objects/p3.jpg": b"three", "cover.jpg": b"one"})
    source.remove("objects/p1.jpg")
    api.run("import", archivalGroup=path, source=source.uri, isUpdate=True, message="Second")
    return path
