"""Looking at containers, groups, their versions and their files."""

from collections.abc import Iterable, Iterator
from typing import Any

from starlette.responses import Response

from storage_api.model import paths
from storage_api.model.documents import BinaryDocument, ContainerDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.natural_order import natural_key
from storage_api.model.search import Search
from storage_api.repository.browse import history, sorted_pages
from storage_api.repository.browse.limits import limits_over
from storage_api.repository.browse.resources import View, browse
from storage_api.repository.browse.search import search
from storage_api.repository.fixity.report import report
from storage_api.repository.previews.files import Kind, kind_of, may_preview
from storage_api.ui.visits import Page, Visit

Document = ContainerDocument | BinaryDocument

# A group with no more than this many files is shown as a whole tree; a larger, a folder at a time.
_WHOLE_TREE = 60


def resource(
    visit: Visit, path: str | None = None, *, whole: bool = False, version: str | None = None
) -> Document:
    """The resource in the URL, at the version in the query unless another is given."""
    view = View(version or visit.text("version"), lightweight=not whole)
    return browse(visit.repo, visit.caller, visit.links, visit.path if path is None else path, view)


def page_context(visit: Visit, item: Document, version: str | None = None) -> dict[str, Any]:
    """What every page shows around a resource: breadcrumbs, its group and the version."""
    group: Any = item if item["type"] == "ArchivalGroup" else None
    if item["isPartOf"]:
        group = resource(visit, paths.from_reference(item["isPartOf"]), version=version)
    past = group and group["version"] != group["versions"][-1]
    path = item["objectPath"]
    return {
        "item": item,
        "path": path,
        "group": group,
        "past": group["version"]["ocflVersion"] if past else None,
        "trail": sorted_pages.names_along(visit.repo, path),
        "read_only": visit.repo.roots.mount_over(path) is not None,
        "limits_over": limits_over(visit.repo, visit.caller, path),
    }


def destination(visit: Visit) -> dict[str, Any]:
    """The `page_context` of the resource. `item` is `None` for a granted subtree not yet made."""
    try:
        return page_context(visit, resource(visit))
    except RepositoryError as error:
        path = visit.path
        if error.code != Code.NOT_FOUND or error.state or path not in visit.caller.grants.under:
            raise
        trail = sorted_pages.names_along(visit.repo, path)
        return {"item": None, "path": path, "group": None, "trail": trail}


def _browse_page(visit: Visit) -> Response:
    try:
        context = destination(visit)
    except RepositoryError as error:
        if error.state != "deleted":
            raise
        trail = sorted_pages.names_along(visit.repo, visit.path)
        path = next((step for step, _, kind in trail if kind == "ArchivalGroup"), visit.path)
        return visit.render(
            "deleted",
            410,
            path=path,
            trail=sorted_pages.names_along(visit.repo, path),
            last=sorted_pages.last_version(visit.repo, path),
        )
    item, order = context["item"], visit.order()
    if item is None:
        return visit.render("vacant", **context)
    if item["type"] == "Binary":
        return _file_page(visit, item, context)
    repo, caller, links, path = visit.repo, visit.caller, visit.links, item["objectPath"]
    if context["group"] is None:
        deleted = sorted_pages.list_container(repo, caller, links, path, order, deleted=True)
        shown = (
            deleted
            if visit.text("deleted")
            else sorted_pages.list_container(repo, caller, links, path, order)
        )
        return visit.render(
            "container", **context, listing=shown, order=order, deleted=deleted.total
        )
    rows: list[tuple[int, Document]] = []
    if item["binaryCount"] <= _WHOLE_TREE and not visit.text("sort") and order.page == 1:
        rows = list(_tree(resource(visit, path, whole=True), 0))
    total = len(rows)
    if not rows or total > order.size:
        children, total = sorted_pages.list_folder(
            repo, caller, links, path, context["past"], order
        )
        rows = [(0, child) for child in children]
    images = [child for _, child in rows if _preview_kind(visit, child) is Kind.IMAGE]
    return visit.render("files", **context, rows=rows, images=images, total=total, order=order)


def _preview_kind(visit: Visit, item: Document) -> Kind:
    if item["type"] != "Binary" or not may_preview(visit.repo, visit.caller):
        return Kind.NONE
    return kind_of(item["objectPath"], item["contentType"], item["size"])


def _versions(visit: Visit) -> Response:
    order = visit.order(size=10)
    summaries = sorted_pages.summarise_versions(visit.repo, visit.caller, visit.path, order)
    return visit.render(
        "versions", **page_context(visit, resource(visit)), summaries=summaries, order=order
    )


def _storage(visit: Visit) -> Response:
    order = visit.order()
    try:
        files = sorted_pages.list_stored(
            visit.repo, visit.caller, visit.links, visit.path, visit.text("version"), order
        )
    except RepositoryError as error:
        # The problems of containers, and of groups that are deleted, purged or lost, link here too.
        is_audited = error.code == Code.NOT_A_GROUP or error.state == "deleted"
        if error.code == Code.NOT_FOUND:
            found = report(visit.repo, visit.caller, visit.links, visit.path)["problems"]
            is_audited = any(problem["objectPath"] == visit.path for problem in found)
        if not is_audited:
            raise
        return visit.redirect(visit.url("fixity", under=visit.path))
    return visit.render(
        "storage",
        **page_context(visit, resource(visit)),
        files=files,
        order=order,
        problems=report(visit.repo, visit.caller, visit.links, visit.path)["problems"],
    )


def _file_page(visit: Visit, item: BinaryDocument, context: dict[str, Any]) -> Response:
    repo, caller, links, path = visit.repo, visit.caller, visit.links, item["objectPath"]
    twins = search(repo, caller, links, Search(digest=item["digest"], limit=21))
    return visit.render(
        "file",
        **context,
        has_preview=_preview_kind(visit, item) is not Kind.NONE,
        history=history.file_history(repo, caller, links, path)["items"][::-1],
        # Read only on request, so that ordinary browsing never touches storage.
        digests=sorted_pages.other_digests(repo, caller, path, visit.text("version"))
        if visit.text("checksums")
        else None,
        twins=[hit for hit in twins["items"] if hit["objectPath"] != path][:20],
        more_twins=twins["next"] is not None,
    )


def _by_path(items: Iterable[Any]) -> list[Any]:
    return sorted(items, key=lambda item: natural_key(item["objectPath"]))


def _tree(folder: Document, depth: int) -> Iterator[tuple[int, Document]]:
    if folder["type"] != "Binary":
        children: list[Document] = [*_by_path(folder["containers"]), *_by_path(folder["binaries"])]
        for child in children:
            yield depth, child
            yield from _tree(child, depth + 1)


PAGES = [
    Page("GET", "browse/{path:path}", _browse_page),
    Page("GET", "versions/{path:path}", _versions),
    Page("GET", "storage/{path:path}", _storage),
]
