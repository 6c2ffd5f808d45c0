"""A command run in the test's own process, which saves the second that a new one takes to start."""

import logging
import os
from contextlib import chdir, contextmanager
from unittest import mock

from typer.testing import CliRunner

from storage_api.cli import app


def run_in_process(arguments, folder, variables):
    """Give a command's exit status, stdout and stderr. An exception that it lets out is raised."""
    with chdir(folder), mock.patch.dict(os.environ, variables), _logging_restored():
        result = CliRunner().invoke(app, arguments, prog_name="storage-api", catch_exceptions=False)
    return result.exit_code, result.stdout, result.stderr


@contextmanager
def _logging_restored():
    """A command replaces the log handlers, pytest's among them, and sets the levels."""
    loggers = [logging.getLogger(name) for name in (None, "storage_api", "ocfl_layout")]
    levels, handlers = [logger.level for logger in loggers], logging.root.handlers
    logging.root.handlers = []
    try:
        yield
    finally:
        logging.root.handlers = handlers
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
