"""An empty SQLite database, migrated once and then copied for each test."""

import functools
import tempfile
from pathlib import Path

from storage_api.index.database import Database


def copy_template(url):
    """Create the database, if the URL names a SQLite file that does not exist."""
    file = Path(url.removeprefix("sqlite:///"))
    if url.startswith("sqlite:") and not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(0o600)
        file.write_bytes(_migrated())


@functools.cache
def _migrated():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "template.sqlite")
        # Closing the last connection moves the write-ahead log into the file.
        Database(f"sqlite:///{file}").close()
        return file.read_bytes()
