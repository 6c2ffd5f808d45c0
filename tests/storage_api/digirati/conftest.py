"""One real server with Digirati's routes. Each test works under a path of its own."""

import uuid
from contextlib import ExitStack, closing

import pytest

from tests.support.digirati import StorageClient
from tests.support.processes import Installation


@pytest.fixture(scope="session")
def leeds(tmp_path_factory, s3_server):
    folder = tmp_path_factory.mktemp("leeds")
    with closing(Installation(folder, digirati_routes=True, max_request_bytes=2**20)) as made:
        made.server = made.serve()
        yield made


@pytest.fixture
def sign_in(tmp_path):
    """Gives their client, with `api`, a client of `/api/` that has the same token."""
    with ExitStack() as stack:

        def make(installation, *options, scopes="read,write,export,purge"):
            grants = "--scope", scopes, "--location", tmp_path, *options
            api = installation.connect(installation.server, installation.add_client(*grants))
            client = stack.enter_context(StorageClient(api.url, api.tokens["access_token"]))
            client.api = api
            return client

        yield make


@pytest.fixture
def top():
    return f"t{uuid.uuid4().hex[:8]}"


@pytest.fixture
def theirs(leeds, sign_in, top):
    """Their client, confined to the test's own path."""
    return sign_in(leeds, "--under", top)


@pytest.fixture
def group(theirs, top):
    """The URI of a group that does not exist yet."""
    return f"{theirs.url}/repository/{top}/book"
