"""Which of a table's columns hold the paths and the digests, by their headings or contents."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from storage_api.model.import_job import ALGORITHM_BY_LENGTH
from storage_api.sources.listed import is_digest
from storage_api.sources.lists.algorithms import is_algorithm
from storage_api.sources.lists.rows import ListText

# Each in order of preference, in lower case and with only its ASCII letters and digits.
_PATHS = (
    *("relativepath", "filepath", "fullpath", "fullname", "path", "pathname"),
    *("pfad", "dateipfad", "chemin", "ruta", "pad"),
)
_NAMES = (
    *("filename", "file", "name", "dateiname", "datei", "nomdufichier", "fichier"),
    *("nombredelarchivo", "archivo", "bestandsnaam", "bestand", "uri"),
)
_FOLDERS = (
    *("folderpath", "directorypath", "directoryname", "directory", "dir", "foldername", "folder"),
    *(
        "parentfolder",
        "subfolder",
        "location",
        "ordner",
        "verzeichnis",
        "dossier",
        "carpeta",
        "map",
    ),
)
_MOST_DIGESTS = 32
"""Every row is searched for each, so a wider table would take quadratic time."""

_DIGEST = re.compile("checksum|digest|hash|fixity|prfsumme|pruefsumme|empreinte")
_FILLER = re.compile(rf"{_DIGEST.pattern}|sum|value|file|hex|base64")
_ALGORITHM = re.compile(rf".*algorithm.*|algo?|(?:{_DIGEST.pattern})(?:type|method)")


class Columns(NamedTuple):
    """Indexes of cells."""

    path: int
    digests: dict[int, str | None]
    """Each with the algorithm that its heading names."""
    algorithm: int | None = None
    folder: int | None = None
    """The folder that `path` is in, unless it is a folder on a shelf."""
    name: int | None = None
    """The file's name, in case `path` is only its folder."""
    kind: int | None = None
    """Says whether the row is a file's or a folder's."""
    is_headed: bool = True


def heading(cell: str) -> str:
    """A heading in the form in which headings are compared."""
    return re.sub("[^a-z0-9]", "", cell[:80].lower())


def bare(cell: str) -> str:
    """A digest without what keeps a spreadsheet from reading it as a number."""
    return cell.strip().lstrip("=").strip("'\"")


def by_headings(cells: Sequence[str]) -> Columns | None:
    """The columns that a row of headings names, if it names a path and a digest."""
    headings = [heading(cell) for cell in cells]

    def first(choices: Sequence[str]) -> int | None:
        return next((headings.index(choice) for choice in choices if choice in headings), None)

    whole, name = first(_PATHS), first(_NAMES)
    path = name if whole is None else whole
    if path is None:
        return None
    digests: dict[int, str | None] = {}
    for index, text in enumerate(headings):
        rest = text if is_algorithm(text) else _FILLER.sub("", text)
        if is_algorithm(rest) or (not rest and _DIGEST.search(text)):
            digests[index] = rest or None
    if not 0 < len(digests) <= _MOST_DIGESTS:
        return None
    return Columns(
        path,
        digests,
        algorithm=next((i for i, text in enumerate(headings) if _ALGORITHM.fullmatch(text)), None),
        folder=first(_FOLDERS) if whole is None else None,
        name=None if whole is None else name,
        kind=first(("type", "kind")),
    )


def by_contents(cells: Sequence[str], text: ListText) -> Columns | None:
    """The columns of a table without headings that we know, going by its first row."""
    digests: dict[int, str | None] = {}
    named, others = None, []
    for index, cell in enumerate(cells):
        algorithm = ALGORITHM_BY_LENGTH.get(len(bare(cell)))
        if algorithm and is_digest(bare(cell), algorithm) and not text.is_file_name(cell):
            digests[index] = None
        elif is_algorithm(cell) and not text.is_file_name(cell):
            named = index
        elif cell.strip():
            others.append(index)
    if not others or not 0 < len(digests) <= _MOST_DIGESTS:
        return None

    def likelihood(index: int) -> tuple[bool, bool, int]:
        return text.is_file_name(cells[index]), text.may_be_file(cells[index]), len(cells[index])

    path = max(others, key=likelihood)
    folder = path - 1 if path and path - 1 not in (*digests, named) else None
    return Columns(path, digests, named, folder, is_headed=False)
