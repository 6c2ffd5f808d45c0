"""A database that refuses a statement for good, or has no room."""

import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from storage_api.index.database import Database
from storage_api.index.work import jobs
from storage_api.jobs import housekeeping, service
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.runner import Policy, Run
from storage_api.model.requests import parse
from storage_api.settings import Settings
from tests.support.judge import assert_valid_root
from tests.support.needs import lacking
from tests.support.processes import eventually
from tests.support.site import LINKS


def break_table(database, table):
    with database.writing() as connection:
        if database.file:
            refusal = "BEGIN SELECT RAISE(ABORT, 'broken'); END"
            connection.exec_driver_sql(f"CREATE TRIGGER broken BEFORE INSERT ON {table} {refusal}")
        else:
            refusal = "CONSTRAINT broken CHECK (false) NOT VALID"
            connection.exec_driver_sql(f"ALTER TABLE {table} ADD {refusal}")


@pytest.mark.parametrize("table", ["job_parts", "entries", "events"])
def test_a_permanent_database_error_fails_the_job(new_site, new_place, database_url, table):
    site = new_site(database_url=database_url)
    fields = {"archivalGroup": "group", "source": new_place().write({"a": b"1"}).uri}
    request, database, slept = parse(IMPORT.request, fields), site.repo.database, []
    job = service.submit(site.repo, site.caller, IMPORT, request, lambda *_: None)
    break_table(database, table)
    acquired = jobs.acquire(database, job, "worker")
    Run(site.repo, acquired, Policy(queued=True, sleep=slept.append)).to_the_end()
    [error] = service.show_job(site.repo, LINKS, jobs.find(database, job.id))["errors"]
    assert (error["code"], "broken" in error["message"]) == ("database_error", True)
    assert sum(slept) <= 0.5
    with database.writing() as connection:
        is_sqlite = database.file is not None
        repair = (
            "DROP TRIGGER broken" if is_sqlite else f"ALTER TABLE {table} DROP CONSTRAINT broken"
        )
        connection.exec_driver_sql(repair)
    housekeeping.sweep(site.repo)
    if table != "job_parts":
        assert site.export(new_place()) == {"a": b"1"}
    assert assert_valid_root(site.root) == (0 if table == "job_parts" else 1)


def test_health_fails_if_the_database_can_be_read_but_not_written(installation, database_url):
    installation.settings["database_url"] = database_url
    api = installation.connect(installation.serve("--no-worker"))
    assert api.get("/health").status_code == 200
    with closing(
        Database(Settings(data=installation.data, database_url=database_url).database)
    ) as database:
        break_table(database, "facts")
    eventually(lambda: api.get("/health").status_code == 503)
    assert api.get("/health").json()["database"] == "failing"


def test_health_does_not_wait_for_a_long_write(installation):
    api = installation.connect(installation.serve("--no-worker"))
    with closing(sqlite3.connect(installation.data / "storage-api.sqlite")) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert api.get("/health").status_code == 200


@pytest.mark.slow
def test_health_fails_while_the_disk_of_the_database_is_full(installation, new_place):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        lacking("a mount namespace (unshare -rm), for a small disk")
    installation.data.mkdir()
    installation.settings["root"] = new_place().uri
    script = 'mount -t tmpfs -o size=20m none "$0" && exec "$@"'
    server = installation.serve(prefix=["unshare", "-rm", "sh", "-c", script, installation.data])
    api = installation.connect(server)
    assert api.get("/health").status_code == 200
    filler = Path(f"/proc/{server.pid}/root{installation.data}/filler")
    with pytest.raises(OSError, match="space"):
        filler.write_bytes(bytes(20 * 1024 * 1024))
    eventually(lambda: api.get("/health").status_code == 503)
    assert api.get("/health").json()["database"] == "failing"
    filler.unlink()
    eventually(lambda: api.get("/health").status_code == 200)
