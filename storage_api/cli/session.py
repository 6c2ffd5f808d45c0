"""What all commands share: opening the repository, printing JSON, and reporting errors."""

import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager

import orjson
import typer
from sqlalchemy.exc import SQLAlchemyError

from ocfl_layout.errors import OcflError
from storage_api.auth.caller import Caller
from storage_api.cli.display import complain, progress_bar
from storage_api.index.database import Database, database_error
from storage_api.logs import configure_logging
from storage_api.model.errors import RepositoryError
from storage_api.model.paths import Links, from_reference
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path
from storage_api.repository.core.task import Progress, Task
from storage_api.repository.opening import ensure_index, open_repository
from storage_api.repository.roots import replication
from storage_api.repository.sealing.making import seal_events
from storage_api.settings import Settings, load_settings


class Session:
    """One command's view of the repository."""

    def __init__(self, settings: Settings, as_json: bool, stack: ExitStack) -> None:
        self.settings, self.as_json, self._stack = settings, as_json, stack
        self.caller = Caller.operator()
        self.links = Links(settings.base_url or "http://127.0.0.1:8000")

    def open(
        self, *, create: bool = False, indexed: bool = True, checked: bool = False
    ) -> Repository:
        """Open the repository. Only a command that writes may `create` it.

        With `checked`, every root is looked at first, since one may know of a later purge.
        """
        repo = open_repository(self.settings, create=create)
        self._stack.callback(repo.database.close)
        if checked:
            repo.roots.check_ours()
        if indexed:
            progress = Progress()
            with progress_bar("Indexing", progress, "objects"):
                ensure_index(repo, progress)
        return repo

    def path(self, repo: Repository, reference: str) -> str:
        """The repository path that an argument names, as it is stored."""
        return stored_path(repo, self.caller, from_reference(reference))

    def replicate(self, repo: Repository, path: str, *, and_under: bool = False) -> None:
        """Copy what the command has written to the replicas, since no worker may be running."""
        task = Task()
        with progress_bar("Replicating", task.progress, "copies"):
            result = replication.catch_up(repo, task, path, and_under=and_under)
        complain("warning", [fault.message for fault in result.failures])
        seal_events(repo, only_if_due=True)

    def database(self) -> Database:
        """Open the database alone."""
        return self._stack.enter_context(closing(Database(self.settings.database)))

    def printed(self, document: Mapping[str, object]) -> bool:
        """Print a document if JSON was asked for, and say whether it was."""
        if self.as_json:
            _print_json(
                {"@context": self.links.context, **document} if "@id" in document else document
            )
        return self.as_json

    def printed_list(self, items: Sequence[Mapping[str, object]]) -> bool:
        """Like `printed`, for a whole list in the form of one of the API's pages."""
        return self.printed({"items": items, "totalItems": len(items), "next": None})


@contextmanager
def session(as_json: bool) -> Iterator[Session]:
    """Run a command, turning each error into a message and an exit status."""
    configure_logging("text", logging.WARNING)
    try:
        with ExitStack() as stack:
            yield Session(load_settings(), as_json, stack)
            return
    except (RepositoryError, OcflError) as error:
        failure = RepositoryError.of(error)
    except SQLAlchemyError as error:
        failure = database_error(error)
    if as_json:
        _print_json(failure.problem())
    complain("error", [fault.message for fault in failure.all_faults()])
    raise typer.Exit(failure.code.exit_status)


def _print_json(document: Mapping[str, object]) -> None:
    sys.stdout.buffer.write(orjson.dumps(document, option=orjson.OPT_INDENT_2) + b"\n")
    sys.stdout.buffer.flush()
