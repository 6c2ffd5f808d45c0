"""How two texts differ, line by line."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

Opcode = tuple[str, int, int, int, int]
Matcher = Callable[[list[str], list[str]], list[list[Opcode]]]
"""Gives hunks of difflib's opcodes."""

_MOST_ROWS = 2000
_LONG_LINE = 1000
_AROUND_A_CHANGE = 200
# XML and JSON are often all one line, which is compared an element or a member at a time.
_BREAK = re.compile(r"(?<=>)(?=<[^/])|(?<=,)(?= ?[\"{\[])|(?<=\. )")


class Row(NamedTuple):
    """One line, or one piece of a very long line."""

    change: Literal["same", "removed", "added"]
    old_number: int | None
    new_number: int | None
    start: str
    marked: str = ""
    """The part that is not in the line which it replaces, or which replaces it."""
    end: str = ""


class LineDiff(NamedTuple):
    """Each hunk is some changed lines, with a few unchanged ones around them."""

    hunks: list[list[Row]]
    removed: int
    added: int
    is_cut: bool
    """Whether changes are left out of the hunks. The counts include them."""


class _Piece(NamedTuple):
    number: int
    text: str


def line_diff(before: str, after: str, match: Matcher) -> LineDiff:
    """Compare two texts whose lines end in LF."""
    old, new = _pieces(before), _pieces(after)
    matched = match([piece.text for piece in old], [piece.text for piece in new])
    hunks, room, is_cut = [], _MOST_ROWS, False
    removed, added = set[int](), set[int]()
    for opcodes in matched:
        rows: list[Row] = []
        for tag, old_from, old_to, new_from, new_to in opcodes:
            gone, came = old[old_from:old_to], new[new_from:new_to]
            if tag != "equal":
                removed.update(piece.number for piece in gone)
                added.update(piece.number for piece in came)
            for row in _same(gone, came) if tag == "equal" else _replaced(gone, came):
                if is_cut := len(rows) == room:
                    break
                rows.append(row)
        room -= len(rows)
        hunks += [rows] if rows else []
    return LineDiff(hunks, len(removed), len(added), is_cut)


def _pieces(text: str) -> list[_Piece]:
    lines = text.removesuffix("\n").split("\n") if text else []
    return [
        _Piece(number, piece)
        for number, line in enumerate(lines, 1)
        for piece in (_BREAK.split(line) if len(line) > _LONG_LINE else (line,))
    ]


def _same(old: Sequence[_Piece], new: Sequence[_Piece]) -> Iterator[Row]:
    for was, now in zip(old, new, strict=True):
        yield Row("same", was.number, now.number, _start_of(now.text, _LONG_LINE))


def _replaced(old: Sequence[_Piece], new: Sequence[_Piece]) -> Iterator[Row]:
    """Where as many lines came as went, each is marked against the one in its place."""
    is_paired = len(old) == len(new)
    for at, piece in enumerate(old):
        yield Row("removed", piece.number, None, *_marked(piece, new[at] if is_paired else None))
    for at, piece in enumerate(new):
        yield Row("added", None, piece.number, *_marked(piece, old[at] if is_paired else None))


def _marked(piece: _Piece, other: _Piece | None) -> tuple[str, str, str]:
    """A line's shared start, its own middle and its shared end. A long one is shortened."""
    text = piece.text
    if other is None:
        return _start_of(text, _LONG_LINE), "", ""
    first = _shared_length(text, other.text)
    last = len(text) - _shared_length(text[first:][::-1], other.text[first:][::-1])
    start, marked, end = text[:first], text[first:last], text[last:]
    if len(text) <= _LONG_LINE:
        return start, marked, end
    start = _start_of(start[::-1], _AROUND_A_CHANGE)[::-1]
    return start, _start_of(marked, _LONG_LINE), _start_of(end, _AROUND_A_CHANGE)


def _shared_length(one: str, other: str) -> int:
    differing = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _start_of(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "…"
