"""The queries behind search."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from storage_api.index import formats, queries
from storage_api.index.queries import IS_FILE, within, within_any
from storage_api.index.tables import STILL_THERE, digests, entries, objects, tags, versions
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.formats import Risk
from storage_api.model.search import Search

_LONGEST_TAG_KEY = 128


_Condition = sa.ColumnElement[bool]

_LIVE = objects.join(versions, sa.and_(queries.AT_HEAD, ~versions.c.deleted))


class Hit(NamedTuple):
    """An object, or a file or folder in a group."""

    id: int
    holder: str
    """The path of the object."""
    inner: str
    """The logical path in the group. Empty for the object itself."""
    last: int
    """The last version that has it, or `STILL_THERE`."""
    first: int
    type: Literal["ArchivalGroup", "Container", "Binary"]
    name: str | None
    size: int
    digest: str
    content_type: str
    properties: str | None
    modified: str

    @property
    def cursor(self) -> str:
        """The `after` of the page that follows this hit."""
        return f"{self.holder}//{self.inner}//{self.last}"


class Hits(NamedTuple):
    """One page of hits, and how many there are on all pages."""

    page: list[Hit]
    total: int
    has_more: bool


def find(
    connection: sa.Connection,
    wanted: Search,
    subtrees: Collection[str],
    inner: str,
    risks: Mapping[str, Risk],
) -> Hits:
    """A page of the hits in these subtrees. `inner` limits them to one folder of a group."""
    hits = _matches(wanted, subtrees, inner, formats.matching(wanted, risks)).subquery()
    order = hits.c.holder, hits.c.inner, hits.c.last
    page = sa.select(hits).order_by(*order).limit(wanted.limit + 1)
    if wanted.after:
        page = page.where(sa.tuple_(*order) > _parse_cursor(wanted.after))
    rows = list(map(Hit._make, connection.execute(page)))
    total, has_more = len(rows), len(rows) > wanted.limit
    if wanted.after or has_more:
        total = connection.scalar(sa.select(sa.func.count()).select_from(hits)) or 0
    return Hits(rows[: wanted.limit], total, has_more)


def past_version_names(
    connection: sa.Connection, hits: Sequence[Hit]
) -> dict[tuple[int, int], str]:
    """For hits that the head lacks, the name of their last version, by `id` and `last`."""
    past = {(hit.id, hit.last) for hit in hits if hit.last != STILL_THERE}
    if not past:
        return {}
    statement = sa.select(versions.c.object, versions.c.number, versions.c.ocfl_version).where(
        versions.c.object.in_({object_id for object_id, _ in past}),
        sa.tuple_(versions.c.object, versions.c.number).in_(past),
    )
    return {(object_id, number): name for object_id, number, name in connection.execute(statement)}


def _matches(
    wanted: Search, subtrees: Collection[str], inner: str, of_format: Sequence[_Condition]
) -> sa.CompoundSelect[*tuple[Any, ...]]:
    """The statement that finds every hit, among objects and among the entries of groups."""
    only_files = (
        wanted.type == "Binary" or wanted.digest or wanted.content_type or wanted.size is not None
    )
    only_groups = wanted.type == "ArchivalGroup" or wanted.external_id is not None
    branches = []
    if not (inner or only_files or of_format):
        branches.append(_objects(wanted))
    if not only_groups:
        branches.append(_entries(wanted, inner).where(*of_format))
    if not branches:
        branches.append(_objects(wanted).where(sa.false()))
    visible = within_any(objects.c.path, subtrees)
    return sa.union_all(*(branch.where(visible) for branch in branches))


def _objects(wanted: Search) -> sa.Select[*tuple[Any, ...]]:
    conditions: list[_Condition] = []
    if wanted.type:
        conditions.append(objects.c.type == wanted.type)
    if wanted.external_id is not None:
        ids = objects.c.external_id, objects.c.ocfl_id
        conditions.append(sa.or_(*(column == wanted.external_id for column in ids)))
    if wanted.name:
        is_named = objects.c.folded.contains(paths.folded(wanted.name), autoescape=True)
        conditions.append(sa.or_(is_named, objects.c.ocfl_id == wanted.name))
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
    if wanted.type:
        conditions.append(IS_FILE if wanted.type == "Binary" else ~IS_FILE)
    if not wanted.all_versions:
        conditions.append(entries.c.last == STILL_THERE)
    if wanted.digest:
        conditions += _with_digest(wanted.digest)
    if wanted.size is not None:
        conditions += [entries.c.size == wanted.size, IS_FILE]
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
            sa.case((IS_FILE, "Binary"), else_="Container").label("type"),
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


def _with_digest(value: str) -> list[_Condition]:
    """The first condition lets the index of digests be used, and the second makes it exact."""
    other = digests.alias()
    stored_as = sa.select(other.c.digest).where(other.c.value == value)
    came_with_it = sa.exists().where(
        digests.c.object == entries.c.object,
        digests.c.value == value,
        digests.c.digest == entries.c.digest,
    )
    return [
        entries.c.digest.in_(sa.union_all(sa.select(sa.literal(value, sa.Text)), stored_as)),
        sa.or_(entries.c.digest == value, came_with_it),
    ]


def _tagged(tag: str) -> _Condition:
    """A key may hold colons too, so each colon is tried as the one that ends it."""
    colons = [at for at, character in enumerate(tag[: _LONGEST_TAG_KEY + 1]) if character == ":"]
    splits = [(tag[:at], tag[at + 1 :]) for at in colons]
    pairs = (sa.and_(tags.c.key == key, tags.c.value == value) for key, value in splits)
    return sa.or_(tags.c.key == tag, *pairs)


def _of_type(wanted: str) -> _Condition:
    column, wanted = entries.c.content_type, wanted.removesuffix("*")
    if wanted.endswith("/"):
        return within(column, wanted[:-1]) if wanted != "*/" else column.is_not(None)
    # With or without parameters. "<" is the character after ";".
    exact = sa.or_(column == wanted, column.startswith(wanted + ";", autoescape=True))
    return sa.and_(column >= wanted, column < wanted + "<", exact)


def _parse_cursor(after: str) -> tuple[str, str, int]:
    # No path holds "//", and an object's own hit has an empty inner path.
    holder, _, rest = after.partition("//")
    inner, _, last = rest.rpartition("//")
    # The slice keeps a huge number from being converted.
    number = int(last[:11]) if last.isascii() and last.isdigit() else None
    if number is None or number > STILL_THERE:
        raise RepositoryError(Code.INVALID_REQUEST, "after: take it from a page's `next`.")
    return holder, inner, number
