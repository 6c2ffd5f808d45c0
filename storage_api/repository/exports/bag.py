"""A version of a group as a BagIt 1.0 bag. The same version always gives the same bytes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ocfl_layout.digests import digest_of
from ocfl_layout.stores import Store
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.exports.destination import OutputFile
from storage_api.sources import tag_files
from storage_api.sources.tag_files import DECLARATION, FETCH, INFO, MANIFEST, PAYLOAD, Field


class Bag(NamedTuple):
    """What to deliver."""

    files: list[OutputFile]
    empty_folders: list[str]
    declaration: OutputFile
    """What makes the folder a bag, and so comes last."""


def bag_of(
    files: Sequence[OutputFile],
    empty_folders: Sequence[str],
    tags: Mapping[str, OutputFile],
    algorithm: str,
    defaults: Sequence[Field],
) -> Bag:
    """Bag some files. `tags` are the tag files that they came with, by path in that bag.

    `defaults` are the fields of `bag-info.txt` if there was none.
    """

    def written(path: str, data: bytes) -> OutputFile:
        digest = digest_of(data, algorithm)
        return OutputFile(
            path, len(data), algorithm, digest, "text/plain", lambda use: use([data], len(data))
        )

    def manifest(kind: str, listed: Sequence[OutputFile]) -> OutputFile:
        data = tag_files.write_manifest({file.path: file.digest for file in listed})
        return written(f"{kind}-{algorithm}.txt", data)

    payload = [
        file._replace(path=f"{PAYLOAD}/{file.path}", feed=partial(_feed_of_its_size, file))
        for file in files
    ]
    folders = [f"{PAYLOAD}/{path}" for path in empty_folders]
    info, fields = _original_info(tags)
    declaration = written(DECLARATION, tag_files.OUR_DECLARATION)
    described = [
        written(INFO, tag_files.write_info(_measured(fields or defaults, payload))),
        manifest("manifest", payload),
        *(tag for path, tag in tags.items() if path != info and not _is_structural(path)),
    ]
    # A manifest cannot name a path that begins with blank space: that reads as the separator.
    listed = [tag for tag in described if not tag.path.startswith((" ", "\t"))]
    outputs = [*payload, *described, manifest("tagmanifest", [declaration, *listed])]
    return Bag(outputs, folders if payload or folders else [PAYLOAD], declaration)


def _feed_of_its_size(file: OutputFile, use: Callable[[Iterable[bytes], int], None]) -> None:
    """`bag-info.txt` states the sum of the sizes."""
    file.feed(lambda chunks, size: use(file.of_its_size(chunks), size))


def refuse_strays(outputs: Sequence[OutputFile], destination: Store) -> None:
    """Refuse a destination with files that would make the bag invalid. They are never deleted."""
    top = destination.stat("")
    if top and top.kind != "folder":
        return
    there = []
    for entry in destination.list(recursive=False):
        if entry.kind == "folder" and entry.key == PAYLOAD:
            there += [inner.key for inner in destination.list(PAYLOAD) if inner.kind != "folder"]
        elif _is_structural(entry.key):
            there.append(entry.key)
    if strays := set(there) - {DECLARATION, *(file.path for file in outputs)}:
        cause = "it is in the destination, and would make the bag invalid. Choose an empty folder."
        code = Code.DESTINATION_CONFLICT
        raise RepositoryError.listing([Fault.at(path, code, cause) for path in strays])


def _is_structural(path: str) -> bool:
    """Whether a path describes one bag's own files, and so cannot serve another."""
    top = path.partition("/")[0]
    return top in (DECLARATION, INFO, FETCH) or MANIFEST.fullmatch(top) is not None


def _original_info(tags: Mapping[str, OutputFile]) -> tuple[str, list[Field]]:
    if DECLARATION not in tags:
        return INFO, []
    declaration = tag_files.parse_declaration(tags[DECLARATION].read())
    name = INFO if INFO in tags else declaration.info
    data = tags[name].read() if name in tags else b""
    return name, tag_files.parse_info(name, data, declaration)


def _measured(fields: Sequence[Field], payload: Sequence[OutputFile]) -> list[Field]:
    """The fields in their order, with Payload-Oxum and Bag-Size updated for this payload."""
    size = sum(file.size for file in payload)
    oxum = Field("Payload-Oxum", f"{size}.{len(payload)}")
    changed = any(label.lower() == "payload-oxum" and was != oxum.value for label, was in fields)
    kept = [
        Field(label, f"{size} bytes" if changed and label.lower() == "bag-size" else value)
        for label, value in fields
        if label.lower() != "payload-oxum"
    ]
    labels = [*(label.lower() for label, _ in fields), "payload-oxum"]
    kept.insert(labels.index("payload-oxum"), oxum)
    return kept
