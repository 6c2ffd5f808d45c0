"""Starting and stopping a process that serves the API, runs jobs, or both."""

import gc
import logging
import os
import signal
import socket
import sys
import threading

from ocfl_layout.errors import StoreError
from ocfl_layout.retries import stopping_when
from storage_api.api.app import create_app
from storage_api.api.server import create_server, listen
from storage_api.api.services import Services
from storage_api.cli.session import Session
from storage_api.digirati import routes as digirati
from storage_api.jobs.background import repeat
from storage_api.jobs.queues import Queues
from storage_api.jobs.worker import Worker
from storage_api.logs import configure_logging
from storage_api.repository.core.context import Repository
from storage_api.repository.sealing.making import seal_events
from storage_api.ui.app import with_pages

_log = logging.getLogger(__name__)

_PURGE_POLL_SECONDS = 2
_SEALING_SECONDS = 5


def run_daemon(command: Session, *, address: tuple[str, int] | None, work: bool) -> None:
    """Run until SIGTERM or SIGINT, then drain and end the process."""
    configure_logging("json" if command.as_json else command.settings.log_format)
    listener = listen(*address) if address else None
    repo = command.open(create=True)
    try:
        repo.roots.main.check().ocfl.prove_conditional_writes()
    except StoreError as error:
        _log.error("Every write will be refused until this is fixed: %s", error)
    queues = Queues(repo.database)
    worker = Worker(repo, queues) if work else None
    stopping = threading.Event()

    def stop(number: int, frame: object) -> None:
        # A second signal ends the process at once, which is safe too.
        signal.signal(number, signal.SIG_DFL)
        stopping.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    if worker:
        worker.start()
    server = serving = None
    if listener:
        services = Services(repo, queues.add, worker.wake if worker else lambda: None)
        more = digirati.OPERATIONS if repo.settings.digirati_routes else []
        server = create_server(create_app(services, with_pages, more))
        serving = threading.Thread(target=server.run, args=([listener],), name="http")
        serving.start()
        repeat("previews", services.previewer.cache.follow_purges, _PURGE_POLL_SECONDS, stopping)
    # Objects created at start-up are never freed, so the garbage collector can skip them.
    gc.freeze()
    _announce(command, listener, repo.roots.main.store.uri())
    while not stopping.wait(0.5) and (serving is None or serving.is_alive()):
        pass
    _log.info("Stopping")
    # The API stays up while jobs drain, so that their clients can still see them finish.
    if worker:
        worker.drain()
    if server and serving:
        services.job_watch.close()
        server.should_exit = True
        serving.join()
    _seal_before_stopping(repo)
    repo.database.close()
    logging.shutdown()
    sys.stdout.flush()
    # A job that outlasted the drain is still on its thread, and another worker will resume it.
    os._exit(0 if stopping.is_set() else 1)


def _seal_before_stopping(repo: Repository) -> None:
    """A root that does not answer must not keep the process alive. The next one seals the rest."""

    def seal() -> None:
        with stopping_when(lambda: True):
            seal_events(repo)

    sealing = threading.Thread(target=seal, name="seal", daemon=True)
    sealing.start()
    sealing.join(_SEALING_SECONDS)


def _announce(command: Session, listener: socket.socket | None, root: str) -> None:
    url = None
    if listener:
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    _log.info(
        f"Serving %s at {url}/api/repository/, and for people at {url}/ui/"
        if url
        else "Running jobs on %s",
        root,
    )
    command.printed({"url": url, "root": root})
