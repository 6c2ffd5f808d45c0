"""A PostgreSQL cluster of the tests' own, on loopback."""

import glob
import os
import shutil
import socket
import subprocess
import tempfile
import uuid

import psycopg

from tests.support.needs import lacking


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Postgres:
    def __init__(self, *, fsync=False):
        self._fsync = "on" if fsync else "off"
        found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb")) or [shutil.which("initdb")]
        if not found[-1]:
            lacking("PostgreSQL's server (initdb)")
        self._programs = os.path.dirname(os.path.realpath(found[-1]))
        self._folder, self._port = tempfile.mkdtemp(prefix="postgres-"), free_port()
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        # A locale that does not sort by bytes, as most installations have.
        options = "--auth=trust", "--username=test", "--no-sync", "-E", "UTF8", "--locale=C"
        try:
            self._run("initdb", *options, "--locale-provider=icu", "--icu-locale=en")
        except subprocess.CalledProcessError:
            self._run("initdb", *options)
        self.start()

    def start(self):
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder} -N 300 -c fsync={self._fsync}"
        self._run("pg_ctl", "start", "--wait", "-l", f"{self._folder}/log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "-m", "fast")

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self):
        name, server = f"t{uuid.uuid4().hex}", f"postgresql://test@127.0.0.1:{self._port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    def _run(self, program, *arguments):
        subprocess.run(
            [f"{self._programs}/{program}", "-D", f"{self._folder}/data", *arguments],
            user=self._user,
            cwd=self._folder,
            check=True,
            capture_output=True,
        )
