"""Serving the application."""

import socket

import uvicorn
from starlette.types import ASGIApp

from storage_api.model.errors import Code, RepositoryError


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
        http="httptools",
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=10,
    )
    return uvicorn.Server(config)
