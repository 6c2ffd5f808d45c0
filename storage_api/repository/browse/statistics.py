"""Totals of what is held: by content type, by day, and against what is stored."""

from storage_api.auth.caller import Caller, Scope
from storage_api.index.reading.statistics import by_content_type, growth_by_day, version_totals
from storage_api.model import paths
from storage_api.model.documents import Statistics
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import refuse_part_of_group, stored_path


def statistics(repo: Repository, caller: Caller, links: Links, under: str = "") -> Statistics:
    """Totals of the groups under a path that the caller may see. This reads a row for each file."""
    caller.require(Scope.READ)
    under = stored_path(repo, caller, paths.from_reference(under))
    # Stored bytes are counted per group, so a folder inside one has no totals.
    refuse_part_of_group(repo, caller, under)
    subtrees = caller.visible_within(under)
    with repo.database.reading() as connection:
        formats = by_content_type(connection, subtrees)
        totals = version_totals(connection, subtrees)
        growth = growth_by_day(connection, subtrees)
    return {
        "@id": f"{links.base}/api/stats" + (f"?under={paths.encode(under)}" if under else ""),
        "type": "Statistics",
        "groupCount": totals.live_groups,
        "versionCount": totals.versions,
        "binaryCount": sum(total["binaryCount"] for total in formats),
        "size": sum(total["size"] for total in formats),
        "sizeOfAllVersions": totals.size,
        "storedSize": totals.stored,
        "savedSize": max(0, totals.size - totals.stored),
        "formats": formats,
        "growth": growth,
    }
