"""Which export put a file in a deposit, so that its download is an event of that group."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

import orjson

from storage_api.auth.caller import Caller
from storage_api.index.log import events
from storage_api.index.work import deposits
from storage_api.index.work.deposits import DepositRow
from storage_api.model import paths
from storage_api.repository.core.context import Repository


class Export(NamedTuple):
    """An export job, and the group that it was of."""

    job: str
    group: str


class ExportsInto:
    """The exports into one deposit. Of several with one destination, the latest counts."""

    def __init__(self, repo: Repository, row: DepositRow) -> None:
        self._database = repo.database
        with repo.database.reading() as connection:
            self._by_destination = {
                path_within(row, orjson.loads(heading)["destination"]): Export(job, group)
                for job, group, heading in deposits.exports_into(connection, row.id)
            }

    def holding(self, path: str) -> Export | None:
        """The export whose destination is a path of the deposit, or lies nearest above it."""
        places = (path, *reversed(paths.ancestors(path)), "")
        return next(filter(None, map(self._by_destination.get, places)), None)

    def record_links(self, caller: Caller, files: Iterable[str]) -> None:
        """Log that links on S3 were given, since the downloads themselves are not seen."""
        for export, count in Counter(filter(None, map(self.holding, files))).items():
            detail = f"Gave links that download an export from S3. Files: {count:,}."
            with self._database.writing() as connection:
                events.record(
                    connection, "download", export.group, caller.name, detail, job=export.job
                )


def path_within(row: DepositRow, uri: str) -> str:
    """The path in a deposit that a canonical URI stands for."""
    return unquote(uri[len(row.location) :]).strip("/")
