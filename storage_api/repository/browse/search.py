"""Search: resources by digest, identifier, tag, content type or name, from the index."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import sqlalchemy as sa
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.queries import within, within_any
from storage_api.index.tables import STILL_THERE, entries, objects, tags, versions
from storage_api.model import paths, properties
from storage_api.model.documents import SearchHit, SearchResults
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import Digest
from storage_api.model.paths import Links
from storage_api.model.requests import storable
from storage_api.repository.core.context import Repository

_Condition = sa.ColumnElement[bool]
_Words = Annotated[str, AfterValidator(storable)]
_LIVE = objects.join(versions, sa.and_(queries.AT_HEAD, ~versions.c.deleted))


class Search(BaseModel):
    """A hit meets every filter that is given."""

    model_config = ConfigDict(alias_generator=to_camel, extra="forbid", frozen=True)

    digest: Digest | None = None
    size: Annotated[int, Field(ge=0, le=2**53)] | None = None
    name: _Words | None = Field(
        None, description="Part of a name, in any case, with or without accents."
    )
    tag: _Words | None = Field(None, description="key:value, or a key alone.")
    external_id: _Words | None = None
    content_type: _Words | None = Field(None, description="Such as image/tiff, or image/*.")
    type: Literal["ArchivalGroup", "Container", "Binary"] | None = None
    under: _Words | None = Field(
        None, description="A repository path, which may lead into a group."
    )
    all_versions: bool = Field(False, description="Find what is in past versions too.")
    after: _Words | None = Field(None, description="Where a page starts; `next` supplies it.")
    limit: int = Field(100, ge=1, le=1000)


def search(repo: Repository, caller: Caller, links: Links, wanted: Search) -> SearchResults:
    """A page of hits within the caller's subtrees, in path order."""
    caller.require(Scope.READ)
    with repo.database.reading() as connection:
        hits = _matches(connection, caller, wanted).subquery()
        order = hits.c.holder, hits.c.inner, hits.c.last
        page = sa.select(hits).order_by(*order).limit(wanted.limit + 1)
        if wanted.after:
            page = page.where(sa.tuple_(*order) > _position(wanted.after))
        rows = connection.execute(page).all()
        total = len(rows)
        if wanted.after or total > wanted.limit:
            total = connection.scalar(sa.select(sa.func.count()).select_from(hits)) or 0
        items = _describe(connection, links, rows[: wanted.limit])

    def uri(after: str | None) -> str:
        query = wanted.model_copy(update={"after": after}).model_dump(
            by_alias=True, exclude_defaults=True
        )
        spelt = {name: "true" if value is True else value for name, value in query.items()}
        return f"{links.base}/api/search?{urlencode(spelt)}"

    last = rows[wanted.limit - 1] if len(rows) > wanted.limit else None
    return {
        "@id": uri(wanted.after),
        "items": items,
        "totalItems": total,
        "next": uri(f"{last.holder}//{last.inner}//{last.last}") if last else None,
    }


def _matches(
    connection: sa.Connection, caller: Caller, wanted: Search
) -> sa.CompoundSelect[*tuple[Any, ...]]:
    """The statement that finds every hit: objects, and what is in groups."""
    under = paths.from_reference(wanted.under or "")
    group = queries.nearest_object(connection, under) if under else None
    inner = ""
    if group and group.type == "ArchivalGroup":
        under, inner = group.path, under[len(group.path) + 1 :]
    where = within_any(objects.c.path, caller.visible_within(under))
    of_files = (
        wanted.type == "Binary" or wanted.digest or wanted.content_type or wanted.size is not None
    )
    among_objects = not (inner or of_files)
    among_entries = wanted.type != "ArchivalGroup" and wanted.external_id is None
    branches = [_objects(wanted)] * among_objects + [_entries(wanted, inner)] * among_entries
    chosen = [branch.where(where) for branch in branches] or [_objects(wanted).where(sa.false())]
    return sa.union_all(*chosen)


def _objects(wanted: Search) -> sa.Select[*tuple[Any, ...]]:
    conditions: list[_Condition] = []
    if wanted.type:
        conditions.append(objects.c.type == wanted.type)
    if wanted.external_id is not None:
        conditions.append(objects.c.external_id == wanted.external_id)
    if wanted.name:
        conditions.append(objects.c.folded.contains(paths.folded(wanted.name), autoescape=True))
    if wanted.tag:
        tagged = sa.select(tags.c.object).where(_tagged(wanted.tag), tags.c.path == "")
        conditions.append(objects.c.id.in_(tagged))
    nothing = sa.cast(sa.null(), sa.Text)
    return (
        sa.select(
            objects.c.id,
            objects.c.path.label("holder"),
            sa.literal("", entries.c.path.type).label("inner"),
            sa.literal(STILL_THERE).label("last"),
            sa.literal(1).label("first"),
            objects.c.type,
            versions.c.name,
            versions.c.size,
            nothing.label("digest"),
            nothing.label("content_type"),
            versions.c.properties,
            versions.c.made.label("modified"),
        )
        .select_from(_LIVE)
        .where(*conditions)
    )


def _entries(wanted: Search, inner: str) -> sa.Select[*tuple[Any, ...]]:
    conditions: list[_Condition] = [within(entries.c.path, inner)]
    is_file = entries.c.binary_count.is_(None)
    if wanted.type:
        conditions.append(is_file if wanted.type == "Binary" else ~is_file)
    if not wanted.all_versions:
        conditions.append(entries.c.last == STILL_THERE)
    if wanted.digest:
        conditions.append(entries.c.digest == wanted.digest)
    if wanted.size is not None:
        conditions += [entries.c.size == wanted.size, is_file]
    if wanted.content_type:
        # A type is stored as it was stated, which is nearly always in lower case.
        spellings = sorted({wanted.content_type, wanted.content_type.lower()})
        conditions.append(sa.or_(*map(_of_type, spellings)))
    if wanted.name:
        conditions.append(entries.c.folded.contains(paths.folded(wanted.name), autoescape=True))
    source = _LIVE.join(entries, entries.c.object == objects.c.id)
    if wanted.tag:
        same = (tags.c[name] == entries.c[name] for name in ("object", "path", "first"))
        source = source.join(tags, sa.and_(*same, _tagged(wanted.tag)))
    return (
        sa.select(
            objects.c.id,
            objects.c.path.label("holder"),
            entries.c.path.label("inner"),
            entries.c.last,
            entries.c.first,
            sa.case((is_file, "Binary"), else_="Container").label("type"),
            entries.c.name,
            entries.c.size,
            entries.c.digest,
            entries.c.content_type,
            entries.c.properties,
            entries.c.modified,
        )
        .select_from(source)
        .where(*conditions)
    )


def _tagged(tag: str) -> _Condition:
    """A key may hold colons too, so each colon is tried as the one that ends it."""
    splits = [(tag[:index], tag[index + 1 :]) for index, c in enumerate(tag[:129]) if c == ":"]
    pairs = (sa.and_(tags.c.key == key, tags.c.value == value) for key, value in splits)
    return sa.or_(tags.c.key == tag, *pairs)


def _of_type(wanted: str) -> _Condition:
    column, wanted = entries.c.content_type, wanted.removesuffix("*")
    if wanted.endswith("/"):
        return within(column, wanted[:-1]) if wanted != "*/" else column.is_not(None)
    # With or without parameters. "<" is the character after ";".
    exact = sa.or_(column == wanted, column.startswith(wanted + ";", autoescape=True))
    return sa.and_(column >= wanted, column < wanted + "<", exact)


def _position(after: str) -> tuple[str, str, int]:
    # No path holds "//", and an object's own hit has an empty inner path.
    holder, _, rest = after.partition("//")
    inner, _, last = rest.rpartition("//")
    if not (last.isascii() and last.isdigit() and int(last[:11]) <= STILL_THERE):
        raise RepositoryError(Code.INVALID_REQUEST, "after: take it from a page's `next`.")
    return holder, inner, int(last[:11])


def _describe(
    connection: sa.Connection, links: Links, rows: Sequence[sa.Row[*tuple[Any, ...]]]
) -> list[SearchHit]:
    past = {(row.id, row.last) for row in rows if row.last != STILL_THERE}
    key = sa.tuple_(versions.c.object, versions.c.number)
    named = sa.select(versions.c.object, versions.c.number, versions.c.ocfl_version).where(
        versions.c.object.in_({held for held, _ in past}), key.in_(past)
    )
    names = (
        {(held, number): name for held, number, name in connection.execute(named)} if past else {}
    )
    containers = [row.holder for row in rows if row.type == "Container" and not row.inner]
    sizes = (
        {c.object.path: c.totals.size for c in queries.objects_among(connection, containers)}
        if containers
        else {}
    )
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
        elif row.type == "ArchivalGroup":
            hit["externalId"] = described.get("externalId")
        hits.append(hit)
    return hits
