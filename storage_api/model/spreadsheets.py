"""CSV that a spreadsheet opens as it is meant, and never runs."""

import csv
import io
from collections.abc import Iterable, Sequence

Cell = str | int | bool | None

CUT_OFF = "INCOMPLETE: an error stopped this report here. Rows are missing. Ask for it again."
"""The last row of a report that failed."""


def csv_heading(columns: Sequence[str]) -> bytes:
    """The first line. Without a byte-order mark, Excel reads a file in the machine's code page."""
    return ("\ufeff" + ",".join(columns) + "\r\n").encode()


def csv_lines(rows: Iterable[Iterable[Cell]]) -> bytes:
    """Some rows, with every cell quoted."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_text_of, row) for row in rows)
    return text.getvalue().encode()


def _text_of(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell).lower()
    # An apostrophe keeps a spreadsheet from running the cell as a formula.
    is_risky = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r", "\n"))
    return f"'{cell}" if is_risky else cell
