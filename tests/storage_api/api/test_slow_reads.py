"""Database reads run on threads, so a slow one delays only its own request."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from storage_api.api.app import create_app
from storage_api.api.server import create_server, listen
from storage_api.api.services import Services
from storage_api.auth.caller import Caller, Grants
from storage_api.auth.clients import add_client
from storage_api.ui.app import with_pages
from tests.support.processes import Api
from tests.support.site import Site


@pytest.fixture
def api(tmp_path, new_place):
    """A client of a server in this process, which has the groups `slow` and `quick`."""
    site, source = Site(tmp_path / "data", new_place()), new_place().write({"a.txt": b"a"})
    site.import_(source, "slow")
    site.import_(source, "quick")
    client, secret = add_client(
        site.repo.database, Caller.operator(), "reader", Grants.typed(["read"], [], [])
    )
    services = Services(site.repo, dispatch=lambda *job: None, wake=lambda: None)
    server = create_server(create_app(services, with_pages))
    with listen("127.0.0.1", 0) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        connected = Api(url, (client.id, secret))
        yield connected
        connected.close()
        server.should_exit = True
        thread.join()
    site.close()


def test_a_slow_database_read_does_not_stall_other_callers(api):
    blocked, released = threading.Event(), threading.Event()

    def block(statement):
        if "slow/a.txt" in statement:
            blocked.set()
            released.wait()

    def trace(connection, *rest):
        connection.set_trace_callback(block)

    sa.event.listen(sa.Pool, "checkout", trace)
    with ThreadPoolExecutor(1) as pool:
        try:
            slow = pool.submit(api.resource, "slow/a.txt")
            assert blocked.wait(30)
            assert api.get("/api/repository/quick/a.txt", timeout=10).status_code == 200
            assert not slow.done()
        finally:
            released.set()
            sa.event.remove(sa.Pool, "checkout", trace)
    assert slow.result()["type"] == "Binary"
