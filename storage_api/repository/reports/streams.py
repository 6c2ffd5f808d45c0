"""A report as a stream of CSV or JSON, which never looks complete unless it is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Generic, TypeVar

import orjson

from storage_api.model.report_documents import ReportDocument
from storage_api.model.spreadsheets import CUT_OFF, Cell, csv_heading, csv_lines

H = TypeVar("H", bound=ReportDocument, covariant=True)
Row = TypeVar("Row")


@dataclass(frozen=True)
class Report(Generic[H, Row]):
    """A heading, and rows that are read from the index as they are needed, once."""

    heading: H
    pages: Iterator[Sequence[Row]]
    columns: Sequence[str]
    cells: Callable[[Row], Sequence[Cell]]
    more_cells: Callable[[], Iterable[Sequence[Cell]]] = tuple
    """Rows for the end of the CSV, of what the heading says and the other rows do not."""

    def as_csv(self) -> Iterator[bytes]:
        """CSV has no end that a reader could miss, so an error adds a last row that says so."""
        pages = _begun(self.pages)

        def chunks() -> Iterator[bytes]:
            yield csv_heading(self.columns)
            try:
                for page in pages:
                    yield csv_lines(map(self.cells, page))
                yield csv_lines(self.more_cells())
            except (Exception, KeyboardInterrupt):
                yield csv_lines([[CUT_OFF]])
                raise

        return chunks()

    def as_json(self, context: str) -> Iterator[bytes]:
        """One document. The heading, each item and the total have a line each, for the client."""
        pages = _begun(self.pages)

        def chunks() -> Iterator[bytes]:
            yield orjson.dumps({"@context": context, **self.heading})[:-1] + b',"items":['
            count = 0
            for page in filter(None, pages):
                yield (b",\n" if count else b"\n") + b",\n".join(map(orjson.dumps, page))
                count += len(page)
            yield b'\n],"totalItems":%d}\n' % count

        return chunks()


def _begun(pages: Iterator[Sequence[Row]]) -> Iterator[Sequence[Row]]:
    """Read the first page now, so that an early error is an answer and not a broken stream."""
    return chain(list(islice(pages, 1)), pages)
