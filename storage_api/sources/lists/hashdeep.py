"""hashdeep's lists. They look like CSV, but a name is never quoted and may hold commas."""

from storage_api.sources.listed import excerpt
from storage_api.sources.lists.rows import ListText, Parsed


def read(text: ListText) -> Parsed:
    """Read the rows under each `%%%% size,md5,…,filename` line."""
    parsed = Parsed(text)
    headings: list[str] = []
    for number, line in enumerate(text.lines, 1):
        if line.startswith("%%%%"):
            headings = line.removeprefix("%%%%").strip().split(",")
        elif headings and line.strip() and not line.startswith("#"):
            *cells, path = line.split(",", len(headings) - 1)
            if not cells or len(cells) != len(headings) - 1:
                parsed.fault(number, f"{excerpt(line)} does not have hashdeep's columns.")
                continue
            for heading, cell in zip(headings, cells, strict=False):
                if heading != "size":
                    parsed.add(number, path, cell.strip(), heading)
    return parsed
