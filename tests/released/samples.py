"""The sample repositories with several roots, which earlier releases made."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.support.places import DiskPlace

MADE_AT = "/srv/sample"
OURS = ("main", "replica", "second")


def lay_out(name, folder):
    """Copy a sample to a folder, as if it had been made there."""
    shutil.copytree(Path(__file__).parent / name, folder)
    script = (folder / "database.sql").read_text()
    (folder / "data").mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / "data" / "storage-api.sqlite")) as database:
        database.executescript(script.replace(MADE_AT, str(folder)))
        for job, part, data in database.execute("SELECT * FROM job_parts").fetchall():
            moved = data.replace(MADE_AT.encode(), bytes(folder))
            database.execute("REPLACE INTO job_parts VALUES (?, ?, ?)", (job, part, moved))
        database.commit()
    return DiskPlace(folder)
