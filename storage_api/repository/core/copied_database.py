"""A copy of the data folder whose settings still lead to the original's main root.

No root can tell the two apart, because their addresses are the same. Only the database has moved.
"""

import os
from contextlib import suppress

from storage_api.auth.locations import readable
from storage_api.index.database import Database
from storage_api.index.key_values import read_value, write_value
from storage_api.index.storage import roots as indexed_roots
from storage_api.model.errors import printable

_DATABASE_FILE = "database file"


def note_database_file(database: Database, main_uri: str, *, insist: bool = False) -> None:
    """Record where a SQLite database is, unless it is such a copy and nobody `insist`s."""
    if database.file is None:
        return
    here = os.fsencode(os.path.realpath(database.file)).hex()
    with database.reading() as connection:
        recorded, listed = (
            read_value(connection, _DATABASE_FILE),
            indexed_roots.read_list(connection),
        )
    is_copy = listed and listed.main.uri == main_uri and original_database(database)
    if recorded != here and (insist or not is_copy):
        with database.writing() as connection:
            write_value(connection, _DATABASE_FILE, here)


def original_database(database: Database) -> str | None:
    """The file from which this database was copied, if that is still there."""
    with database.reading() as connection:
        recorded = os.fsdecode(bytes.fromhex(read_value(connection, _DATABASE_FILE) or ""))
    with suppress(OSError):
        if recorded and database.file and not os.path.samefile(recorded, database.file):
            return recorded
    return None


def describe_copy(original: str, main_uri: str) -> str:
    """What is the matter with such a copy, and the ways out."""
    return (
        f"This database is a copy of {printable(original)}, and both use the main root at "
        f"{readable(main_uri)}, so whatever is done here is done to the original. For a rehearsal, "
        "copy that root too, and point STORAGE_API_ROOT at the copy. To replace the original, run "
        f"`storage-api root set main {readable(main_uri)}`."
    )
