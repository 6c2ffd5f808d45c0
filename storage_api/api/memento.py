"""Memento (RFC 7089). A resource is its own TimeGate, and answers with the memento itself."""

from collections.abc import Sequence

from storage_api.api.conditions import http_date
from storage_api.index.queries import VersionRow
from storage_api.model import paths
from storage_api.model.paths import Links

LINK_FORMAT = "application/link-format"


def headers(
    links: Links, path: str, memento: VersionRow | None, *, negotiated: bool
) -> dict[str, str]:
    """The headers of a versioned resource or, with `memento`, of one of its versions."""
    timemap_link = f'<{_timemap_uri(links, path)}>; rel="timemap"; type="{LINK_FORMAT}"'
    sent = {"Link": f'<{links.resource(path)}>; rel="original timegate", {timemap_link}'}
    if memento is None or negotiated:
        sent["Vary"] = "Accept-Datetime"
    if memento:
        sent["Memento-Datetime"] = http_date(memento.made)
        if negotiated:
            sent["Content-Location"] = links.resource(path, memento.ocfl_version)
    return sent


def timemap(links: Links, path: str, versions: Sequence[VersionRow]) -> bytes:
    """The TimeMap of a resource that these versions hold."""
    first, last = versions[0], versions[-1]
    span = f'from="{http_date(first.made)}"; until="{http_date(last.made)}"'
    lines = [
        f'<{links.resource(path)}>; rel="original timegate"',
        f'<{_timemap_uri(links, path)}>; rel="self"; type="{LINK_FORMAT}"; {span}',
    ]
    for version in versions:
        ends = [name for name, end in (("first", first), ("last", last)) if version is end]
        relation = " ".join([*ends, "memento"])
        uri = links.resource(path, version.ocfl_version)
        lines.append(f'<{uri}>; rel="{relation}"; datetime="{http_date(version.made)}"')
    return (",\n".join(lines) + "\n").encode()


def _timemap_uri(links: Links, path: str) -> str:
    return f"{links.base}/api/timemap/{paths.encode(path)}"
