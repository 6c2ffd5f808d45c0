"""A group's PREMIS document as a tag file of a bag."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import IO

from ocfl_layout.digests import Digesting
from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.model import paths
from storage_api.model.errors import Fault
from storage_api.repository.core.task import Task
from storage_api.repository.exports.destination import OutputFile
from storage_api.repository.premis.document import XML

_PATH = "metadata/premis.xml"


def premis_tag(
    document: Iterable[bytes], algorithm: str, spool: IO[bytes], task: Task
) -> OutputFile:
    """The tag manifest needs its digest first, so the document waits in the file `spool`."""
    stream = Digesting(document, algorithm)
    for chunk in stream:
        task.check()
        spool.write(chunk)
    spool.flush()
    size = spool.tell()

    def chunks() -> Iterator[bytes]:
        for start in range(0, size, CHUNK_SIZE):
            yield os.pread(spool.fileno(), CHUNK_SIZE, start)

    return OutputFile(
        _PATH, size, algorithm, stream.digest, XML, lambda use: use(chunks(), size), stream=chunks
    )


def with_premis(
    tags: Mapping[str, OutputFile], premis: OutputFile
) -> tuple[dict[str, OutputFile], list[Fault]]:
    """Add it to the tag files that were deposited. One that is in its way gets another name."""
    # A disk may ignore case.
    taken = {path.casefold().partition("/")[0] for path in tags}
    names = (f"deposited-{n}" if n > 1 else "deposited" for n in range(1, len(tags) + 2))
    folder = next(name for name in names if name not in taken)
    kept, warnings = {}, []
    for path, tag in tags.items():
        if paths.is_within(path.casefold(), _PATH) or paths.is_within(_PATH, path.casefold()):
            moved = f"{folder}/{path}"
            cause = f"the tag file that was deposited under this name is at {moved}."
            warnings.append(Fault.at(path, "tag_file_moved", cause))
            kept[moved] = tag._replace(path=moved)
        else:
            kept[path] = tag
    return {**kept, _PATH: premis}, warnings
