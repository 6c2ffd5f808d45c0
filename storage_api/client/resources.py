"""Reading, finding and changing resources."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, cast
from urllib.parse import quote

from storage_api.client.requests import given, route_to
from storage_api.client.transport import Transport
from storage_api.model.documents import (
    ActivityDocument,
    BinaryDocument,
    ContainerDocument,
    DiffDocument,
    HistoryItem,
    SearchHit,
    Statistics,
    StorageMapDocument,
)
from storage_api.model.formats import BasisName, Risk


class ResourceMethods:
    """The part of `Client` that works on resources within one request."""

    _transport: Transport
    _url: str

    def resource(
        self, path: str = "", *, version: str | None = None, lightweight: bool = False
    ) -> ContainerDocument | BinaryDocument:
        """The root, a container, a group or a binary. Outside a group, it lists one page."""
        query = {"version": version, "view": "lightweight" if lightweight else None}
        document = self._transport.get(route_to("repository", path), query)
        return cast(ContainerDocument | BinaryDocument, document)

    def children(
        self, path: str = "", *, version: str | None = None, page_size: int | None = None
    ) -> Iterator[ContainerDocument | BinaryDocument]:
        """Everything that lies directly in a resource."""
        first = self._transport.get(
            route_to("repository", path), {"version": version, "limit": page_size}
        )
        for page in self._transport.pages(first):
            yield from page.get("containers", ())
            yield from page.get("binaries", ())

    def files(
        self, path: str = "", *, version: str | None = None, page_size: int | None = None
    ) -> Iterator[BinaryDocument]:
        """Every binary at any depth under a container, a group or a folder."""
        query = {"version": version, "limit": page_size}
        yield from self._transport.items(route_to("files", path), query)

    def storage_map(self, path: str, *, version: str | None = None) -> StorageMapDocument:
        """Where the files of one version of a group are in storage."""
        route = route_to("ocfl/storagemap", path)
        return cast(StorageMapDocument, self._transport.get(route, {"version": version}))

    def inventory(self, path: str, *, version: str | None = None) -> dict[str, Any]:
        """A group's OCFL inventory."""
        return dict(self._transport.get(route_to("ocfl/inventory", path), {"version": version}))

    def create_container(self, path: str, *, name: str | None = None) -> ContainerDocument:
        """Create a container outside any group, and any that are missing above it."""
        route, body = route_to("repository", path), given({"name": name})
        return cast(ContainerDocument, self._transport.request("PUT", route, body=body))

    def patch(self, path: str, changes: Mapping[str, object]) -> ContainerDocument | BinaryDocument:
        """Change a name, tags or limits by a JSON merge patch, in which `None` removes."""
        route = route_to("repository", path)
        document = self._transport.request("PATCH", route, body=dict(changes), repeatable=True)
        return cast(ContainerDocument | BinaryDocument, document)

    def delete(self, path: str) -> None:
        """Tombstone a group or an empty container."""
        self._transport.request("DELETE", route_to("repository", path))

    def search(
        self,
        *,
        digest: str | None = None,
        size: int | None = None,
        name: str | None = None,
        tag: str | None = None,
        external_id: str | None = None,
        content_type: str | None = None,
        puid: str | None = None,
        risk: Risk | None = None,
        basis: BasisName | None = None,
        extension_mismatch: bool = False,
        type: Literal["ArchivalGroup", "Container", "Binary"] | None = None,
        under: str | None = None,
        all_versions: bool = False,
        page_size: int | None = None,
    ) -> Iterator[SearchHit]:
        """Every resource that meets all the filters. `tag` is `key:value`, or a key alone."""
        query = {
            "digest": digest,
            "size": size,
            "name": name,
            "tag": tag,
            "externalId": external_id,
            "contentType": content_type,
            "puid": puid,
            "risk": risk,
            "basis": basis,
            "extensionMismatch": "true" if extension_mismatch else None,
            "type": type,
            "under": under,
            "allVersions": "true" if all_versions else None,
            "limit": page_size,
        }
        yield from self._transport.items("/api/search", query)

    def statistics(self, under: str | None = None) -> Statistics:
        """Totals by content type and by day, and the bytes that deduplication has saved."""
        return cast(Statistics, self._transport.get("/api/stats", {"under": under}))

    def uri(self, path: str, *, version: str | None = None) -> str:
        """A resource's URI, to give as the `source` or `origin` of a copy."""
        query = f"?version={quote(version, safe='')}" if version else ""
        return self._url + route_to("repository", path) + query

    def diff(
        self, path: str, *, from_version: str | None = None, to_version: str | None = None
    ) -> DiffDocument:
        """How two versions of a group differ. By default, what the head changed."""
        query = {"from": from_version, "to": to_version}
        return cast(DiffDocument, self._transport.get(route_to("diff", path), query))

    def history(self, path: str) -> Iterator[HistoryItem]:
        """What each version did to a file, oldest first, followed back through renames."""
        yield from self._transport.items(route_to("history", path))

    def timemap(self, path: str) -> str:
        """The Memento TimeMap of a group, or of something in one, in link format."""
        return self._transport.text(route_to("timemap", path))

    def activities(self, *, newest_first: bool = False) -> Iterator[ActivityDocument]:
        """The stream of changes to groups. To poll it, read newest first until one is known."""
        start, onward = ("last", "prev") if newest_first else ("first", "next")
        if link := self._transport.get("/api/activity/collection").get(start):
            for page in self._transport.pages(self._transport.follow(link), onward):
                yield from page["orderedItems"][:: -1 if newest_first else 1]
