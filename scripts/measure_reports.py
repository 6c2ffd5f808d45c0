"""Measures the reports on a synthetic SQLite index. Linux only.

    python scripts/measure_reports.py EMPTY_FOLDER [FILES]

Half the files are in one group, and half in groups of five. Each has an MD5 and a format, and each
group two audited copies. Storage holds none of them, since no report reads it.
"""

import json
import os
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import httpx

PROGRAM = [sys.executable, "-m", "storage_api"]
TIME = "2026-01-01T00:00:00.000000Z"
FILL = """
CREATE TEMP TABLE n AS WITH RECURSIVE c(i) AS
  (SELECT 0 UNION ALL SELECT i + 1 FROM c WHERE i + 1 < {files})
  SELECT i, CASE WHEN i < {half} THEN 10 ELSE 11 + (i - {half}) / 5 END AS object,
    lower(hex(randomblob(32))) AS digest FROM c;
CREATE TEMP TABLE g AS SELECT object, printf('shelf/%07d', object) AS path, count(*) AS files
  FROM n GROUP BY object;
INSERT INTO objects (id, path, parent, type, ocfl_id, root, location, digest_algorithm, head,
    inventory_digest, stored, stored_files, created, folded, indexed)
  SELECT object, path, 'shelf', 'ArchivalGroup', path, 'main', path, 'sha256', 1, '', files, files,
    '{time}', path, 0 FROM g;
INSERT INTO versions (object, number, ocfl_version, made, size, binary_count, deleted)
  SELECT object, 1, 'v1', '{time}', files, files, 0 FROM g;
INSERT INTO copies (path, root, version, behind, retry, since, checked, checked_version)
  SELECT path, column1, 1, 0, 0, {now}, {now}, 1 FROM g, (VALUES ('main'), ('offsite'));
INSERT INTO entries (object, path, last, first, size, digest, content_type, content_path, created,
    modified, folded)
  SELECT object, printf('pages/%07d.tif', i), 2147483647, 1, 1, digest, 'image/tiff',
    printf('v1/content/pages/%07d.tif', i), '{time}', '{time}', '' FROM n;
INSERT INTO digests SELECT object, substr(digest, 1, 32), digest FROM n;
INSERT INTO formats SELECT digest, 'tif', 'fmt/' || (353 + i % 20), 'Tagged Image File Format',
  NULL, 'signature', 0, '{time}', 'Siegfried', 1 FROM n ORDER BY digest;
"""


def main(folder: Path, files: int) -> None:
    os.environ.update(STORAGE_API_DATA=str(folder), STORAGE_API_IDENTIFY_FORMATS="false")
    subprocess.run([*PROGRAM, "mkdir", "shelf"], check=True, capture_output=True)
    database = folder / "storage-api.sqlite"
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("PRAGMA cache_size = -400000")
        connection.executescript(
            FILL.format(files=files, half=files // 2, time=TIME, now=time.time())
        )
    for report in ("files", "formats", "fixity"):
        measure(f"report {report} --csv", database, lambda name=report: by_command(name))
    measure("GET /api/reports/files", database, by_server)


def measure(name: str, database: Path, run: Callable[[], tuple[int, float, int]]) -> None:
    """Run it while another connection takes the write lock ten times a second."""
    done, waits = threading.Event(), [0.0]

    def write() -> None:
        with closing(sqlite3.connect(database, timeout=600, isolation_level=None)) as connection:
            while not done.wait(0.1):
                began = time.monotonic()
                connection.executescript("BEGIN IMMEDIATE; COMMIT")
                waits.append(time.monotonic() - began)

    writer = threading.Thread(target=write)
    writer.start()
    began = time.monotonic()
    try:
        lines, cpu, peak = run()
    finally:
        done.set()
        writer.join()
    print(
        f"{name}: {lines:,} lines, {time.monotonic() - began:.0f} s, {cpu:.0f} s of CPU, "
        f"{peak / 1e6:.0f} MB, longest wait to write {max(waits) * 1000:.0f} ms",
        flush=True,
    )


def by_command(report: str) -> tuple[int, float, int]:
    with subprocess.Popen([*PROGRAM, "report", report, "--csv"], stdout=subprocess.PIPE) as process:
        lines, cpu, peak = 0, 0.0, 0
        while chunk := process.stdout.read1(2**20):
            lines += chunk.count(b"\n")
            cpu, peak = usage_of(process.pid) or (cpu, peak)
    if process.returncode:
        sys.exit(f"report {report} failed")
    return lines, cpu, peak


def by_server() -> tuple[int, float, int]:
    client = json.loads(subprocess.check_output([*PROGRAM, "client", "add", "reader", "--json"]))
    command = [*PROGRAM, "serve", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            url = next(line for line in server.stdout if b'"url"' in line).split(b'"')[3].decode()
            with httpx.Client(base_url=url, timeout=600, trust_env=False) as http:
                token = http.post(
                    "/oauth/token",
                    data={"grant_type": "client_credentials"},
                    auth=(client["client_id"], client["client_secret"]),
                ).json()["access_token"]
                http.headers["Authorization"] = f"Bearer {token}"
                with http.stream("GET", "/api/reports/files") as response:
                    lines = sum(chunk.count(b"\n") for chunk in response.iter_bytes())
            return lines, *usage_of(server.pid)
        finally:
            server.terminate()


def usage_of(pid: int) -> tuple[float, int] | None:
    """A process's seconds of CPU and its peak resident bytes, unless it has ended."""
    peak = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(peak[0]) * 1024) if peak else None


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1_000_000)
