"""What a report covers: as much of a path as its caller may see."""

import time
from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.model import paths
from storage_api.model.paths import Links
from storage_api.model.report_documents import ReportDocument, ReportName
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path


class Extent(NamedTuple):
    """The subtrees of a report, in order."""

    path: str
    subtrees: list[str]
    inner: str
    """The logical path of a folder or a file, if the one subtree is its group."""
    is_confined: bool
    """Whether the caller's grants may leave some of the path out."""

    def heading(self, links: Links, name: ReportName, notes: list[str]) -> ReportDocument:
        """What every report has."""
        query = f"?under={paths.encode(self.path)}" if self.path else ""
        if self.is_confined:
            seen = ", ".join(self.subtrees) or "nothing"
            notes = [*notes, f"This covers only what you may see: {seen}."]
        return {
            "@id": f"{links.base}/api/reports/{name}{query}",
            "under": links.resource(self.path),
            "generated": time_of(time.time()),
            "notes": notes,
        }


def extent_of(repo: Repository, caller: Caller, under: str) -> Extent:
    """Refuse a path that is absent or hidden: an empty report would pass for a clean one."""
    caller.require(Scope.READ)
    path = stored_path(repo, caller, paths.from_reference(under))
    if not caller.may_pass(path) or path.count("/") > paths.MOST_LEVELS:
        raise not_found(path)
    with repo.database.reading() as connection:
        found = queries.nearest_object(connection, path) if path else None
        if found and found.type == "ArchivalGroup":
            inner = path[len(found.path) + 1 :]
            is_there = not inner or queries.entry_at(connection, found, found.head, inner)
            if not (is_there and caller.covers(found.path)):
                raise not_found(path)
            return Extent(path, [found.path], inner, is_confined=False)
    if path and (found is None or found.path != path):
        raise not_found(path)
    return Extent(path, sorted(caller.visible_within(path)), "", not caller.covers(path))
