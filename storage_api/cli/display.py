"""Tables, messages and progress bars for people. A name is always shown as text."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.filesize import decimal

from storage_api.model.phrases import for_command_line
from storage_api.repository.core.task import Progress

_QUIET_SECONDS = 0.3
_MAX_MESSAGES = 200


def size(count: int) -> str:
    """A number of bytes, as a person would say it."""
    return decimal(count)


def when(time: str) -> str:
    """A stored time, to the second."""
    return f"{time[:10]} {time[11:19]} UTC"


def say(text: str) -> None:
    """Print a line of the result."""
    print(_escaped(text))


def write_csv(pages: Iterable[bytes]) -> None:
    """Print CSV exactly, unless it goes to a terminal, which would obey its control characters."""
    if not sys.stdout.isatty():
        sys.stdout.buffer.writelines(pages)
        return
    for page in pages:
        for line in page.decode("utf-8-sig").removesuffix("\r\n").split("\r\n"):
            say(line)


def write_xml(chunks: Iterable[bytes]) -> None:
    """The same for XML, in chunks of whole lines."""
    if not sys.stdout.isatty():
        sys.stdout.buffer.writelines(chunks)
        return
    for chunk in chunks:
        for line in chunk.decode().removesuffix("\n").split("\n"):
            say(line)


def complain(level: str, messages: Sequence[str]) -> None:
    """Print errors or warnings on stderr, in the command line's wording."""
    for message in messages[:_MAX_MESSAGES]:
        print(f"{level}: {_escaped(for_command_line(message))}", file=sys.stderr)
    if len(messages) > _MAX_MESSAGES:
        more = len(messages) - _MAX_MESSAGES
        print(f"{level}: and {more:,} more, which --json lists.", file=sys.stderr)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. A heading that starts with `>` aligns right. Headings may be empty.

    No cell is cut or wrapped, so that a digest or a path can be copied, and piped to grep.
    """
    lines = [[_escaped("" if cell is None else str(cell)) for cell in row] for row in rows]
    if any(headings):
        lines.insert(0, [heading.removeprefix(">").upper() for heading in headings])
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for heading, width, cell in zip(headings, widths, line, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(padding + cell if heading.startswith(">") else cell + padding)
        print("  ".join(cells).rstrip())


@contextmanager
def progress_bar(label: str, progress: Progress, noun: str = "files") -> Iterator[None]:
    """Show a bar on stderr, if that is a terminal and the work is not over in a moment."""
    done = threading.Event()
    thread = threading.Thread(target=_draw, args=(label, progress, noun, done), daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield
    finally:
        done.set()
        if thread.is_alive():
            thread.join()


def _draw(label: str, progress: Progress, noun: str, done: threading.Event) -> None:
    if done.wait(_QUIET_SECONDS):
        return
    from rich import progress as bars
    from rich.console import Console

    columns = label, bars.BarColumn(), "{task.fields[counts]}", bars.TimeRemainingColumn()
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        bar = display.add_task(label, total=None, counts="")
        while True:
            counts = f"{progress.files_done:,} of {progress.files_total:,} {noun}"
            if progress.bytes_total:
                counts += f", {size(progress.bytes_done)} of {size(progress.bytes_total)}"
            if total := progress.bytes_total or progress.files_total:
                completed = progress.bytes_done if progress.bytes_total else progress.files_done
                display.update(bar, total=total, completed=completed, counts=counts)
            if done.wait(0.1):
                return


def _escaped(text: str) -> str:
    """Escape what would move the cursor or start a line, and what this terminal cannot encode."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c in "\xa0\u200d" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, errors="backslashreplace").decode(encoding)
