"""Serving the application."""

import socket

import uvicorn
from starlette.types import ASGIApp

from storage_api.model.errors import Code, RepositoryError

_LONGEST_HEAD = 64 * 1024


def listen(host: str, port: int) -> socket.socket:
    """Bind the port before any slow start-up, so that a busy one is reported at once."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise RepositoryError(
            Code.MISCONFIGURED, f"Cannot listen on {host}:{port}: {cause}."
        ) from error


def create_server(app: ASGIApp) -> uvicorn.Server:
    """A server to `run` on a socket until its `should_exit` is set."""
    config = uvicorn.Config(
        app,
        # httptools drops the body of a request that offers HTTP/2, and limits no header.
        http="h11",
        h11_max_incomplete_event_size=_LONGEST_HEAD,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=10,
    )
    return uvicorn.Server(config)
