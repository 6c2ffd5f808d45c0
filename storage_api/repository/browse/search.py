"""Search: resources by digest, identifier, tag, content type or name, from the index."""

from collections.abc import Sequence
from urllib.parse import urlencode

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.formats import formats_of
from storage_api.index.reading.search import Hit, find, past_version_names
from storage_api.model import paths, properties
from storage_api.model.documents import SearchHit, SearchResults
from storage_api.model.paths import Links
from storage_api.model.search import Search
from storage_api.repository.browse.formats import describe_format
from storage_api.repository.core.context import Repository
from storage_api.repository.core.format_risks import all_risks
from storage_api.repository.core.lookup import stored_path


def search(repo: Repository, caller: Caller, links: Links, wanted: Search) -> SearchResults:
    """A page of hits within the caller's subtrees, in path order."""
    caller.require(Scope.READ)
    under, inner = stored_path(repo, caller, paths.from_reference(wanted.under or "")), ""
    with repo.database.reading() as connection:
        group = queries.nearest_object(connection, under) if under else None
        if group and group.type == "ArchivalGroup":
            under, inner = group.path, under[len(group.path) + 1 :]
        hits = find(
            connection, wanted, caller.visible_within(under), inner, all_risks(repo.settings)
        )
        items = describe_hits(repo, connection, links, hits.page)

    def uri(after: str | None) -> str:
        query = wanted.model_copy(update={"after": after}).model_dump(
            by_alias=True, exclude_defaults=True
        )
        encoded = {name: "true" if value is True else value for name, value in query.items()}
        return f"{links.base}/api/search?{urlencode(encoded)}"

    return {
        "@id": uri(wanted.after),
        "items": items,
        "totalItems": hits.total,
        "next": uri(hits.page[-1].cursor) if hits.has_more else None,
    }


def describe_hits(
    repo: Repository, connection: sa.Connection, links: Links, rows: Sequence[Hit]
) -> list[SearchHit]:
    """Hits as clients see them."""
    names = past_version_names(connection, rows)
    containers = [row.holder for row in rows if row.type == "Container" and not row.inner]
    sizes = (
        {c.object.path: c.totals.size for c in queries.objects_among(connection, containers)}
        if containers
        else {}
    )
    formats = formats_of(connection, {row.digest for row in rows if row.type == "Binary"})
    hits = []
    for row in rows:
        path, version = paths.join(row.holder, row.inner), names.get((row.id, row.last))
        described = properties.load(row.properties)
        hit: SearchHit = {
            "@id": links.resource(path, version),
            "type": row.type,
            "name": row.name or paths.last_name(path),
            "objectPath": path,
            "isPartOf": links.resource(row.holder, version) if row.inner else None,
            "size": sizes.get(path, row.size),
            "lastModified": row.modified,
            "tags": described.get("tags", {}),
            "ocflVersion": version,
        }
        if row.type == "Binary":
            hit["digest"], hit["contentType"] = row.digest, row.content_type
            hit["format"] = describe_format(repo.settings, formats.of(row.digest, row.inner))
        elif row.type == "ArchivalGroup":
            hit["externalId"] = described.get("externalId")
        hits.append(hit)
    return hits
