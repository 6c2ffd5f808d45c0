"""A one-node Ceph of the tests' own, with its S3 gateway, on loopback.

It has no authentication between its daemons, no redundancy and no manager, and needs neither root
nor /etc/ceph.
"""

import configparser
import http.client
import os
import shutil
import subprocess
import tempfile
import time
import uuid
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.needs import lacking
from tests.support.postgres import free_port
from tests.support.s3 import S3Service, new_client

PROGRAMS = ("ceph", "ceph-mon", "ceph-osd", "monmaptool", "radosgw", "radosgw-admin", "setpriv")
CEPH = pytest.param("ceph", marks=pytest.mark.slow)
"""The kind of place, for a test's parameters."""

_PATIENCE = 180
_GIB = 2**30


class User(NamedTuple):
    name: str
    access_key: str
    secret_key: str

    @property
    def arn(self):
        """How a bucket policy names this user."""
        return f"arn:aws:iam:::user/{self.name}"

    @property
    def variables(self):
        """The environment that makes a program act as this user."""
        return {"AWS_ACCESS_KEY_ID": self.access_key, "AWS_SECRET_ACCESS_KEY": self.secret_key}


def is_installed():
    return all(map(shutil.which, PROGRAMS))


class Ceph(S3Service):
    """`client` acts as `owner`. `guest`, with `guest_client`, may do only what a policy grants.

    The data lies in a sparse file of `gibibytes`, in a new folder under `parent`. Without
    `tcp_nodelay`, which Ceph leaves off by default, a GET of a small file takes about 40 ms.
    """

    owner = User("owner", "test", "test")
    guest = User("guest", "guest", "guest-secret")

    def __init__(self, parent=None, gibibytes=8, tcp_nodelay=True):
        if not is_installed():
            lacking("Ceph (ceph-mon, ceph-osd and radosgw)")
        with ExitStack() as self._cleanup:
            self._folder = Path(tempfile.mkdtemp(prefix="ceph-", dir=parent))
            self._cleanup.callback(shutil.rmtree, self._folder)
            self._daemons = {}
            self._start_cluster(gibibytes)
            self._start_gateway(tcp_nodelay)
            self.client = self._add_user(self.owner)
            self.guest_client = self._add_user(self.guest)
            self._cleanup = self._cleanup.pop_all()

    def close(self):
        self._cleanup.close()

    def _start_cluster(self, gibibytes):
        cluster, disk = str(uuid.uuid4()), str(uuid.uuid4())
        monitor, monitor_map = f"v2:127.0.0.1:{free_port()}", self._folder / "monmap"
        self._configure(cluster, monitor, gibibytes)
        self._run(
            "monmaptool", "--create", "--fsid", cluster, "--addv", "a", f"[{monitor}]", monitor_map
        )
        self._run("ceph-mon", "--id", "a", "--mkfs", "--monmap", monitor_map)
        self._launch("ceph-mon", "--id", "a")
        # This waits for the monitor by itself.
        self._run("ceph", "osd", "new", disk, "0")
        self._run("ceph-osd", "--id", "0", "--mkfs", "--osd-uuid", disk)
        self._launch("ceph-osd", "--id", "0")

    def _configure(self, cluster, monitor, gibibytes):
        folder, settings = self._folder, configparser.ConfigParser(interpolation=None)
        for name in ("mon", "osd", "rgw"):
            (folder / name).mkdir()
        (folder / "keyring").touch()
        settings["global"] = {
            "fsid": cluster,
            "mon_host": f"[{monitor}]",
            "public_addr": "127.0.0.1",
            "cluster_addr": "127.0.0.1",
            "ms_bind_msgr1": False,
            "ms_mon_client_mode": "crc",
            **{f"auth_{party}_required": "none" for party in ("cluster", "service", "client")},
            "keyring": folder / "keyring",
            "run_dir": folder,
            "crash_dir": folder,
            "admin_socket": "",
            "log_file": folder / "$name.log",
            "mon_cluster_log_file": folder / "cluster.log",
            # One copy of everything, in few placement groups, which are quick to create.
            "mon_allow_pool_size_one": True,
            "osd_crush_chooseleaf_type": 0,
            "osd_pool_default_size": 1,
            "osd_pool_default_min_size": 1,
            "osd_pool_default_pg_num": 4,
            "osd_pool_default_pgp_num": 4,
            "osd_pool_default_pg_autoscale_mode": "off",
        }
        settings["mon"] = {
            "mon_data": folder / "mon",
            "public_addr": monitor,
            # By default a monitor stops when under 5% of its disk is free.
            "mon_data_avail_crit": 1,
            # The gateway creates several pools, and each waits for a few proposals.
            "paxos_propose_interval": 0.05,
        }
        settings["osd"] = {
            "osd_data": folder / "osd",
            "osd_objectstore": "bluestore",
            "bluestore_block_create": True,
            "bluestore_block_size": gibibytes * _GIB,
            "osd_memory_target": _GIB,
            "osd_mon_report_interval": 1,
        }
        settings["client.rgw"] = {
            "rgw_data": folder / "rgw",
            "rgw_thread_pool_size": 32,
            "rgw_override_bucket_index_max_shards": 1,
        }
        with (folder / "ceph.conf").open("w") as file:
            settings.write(file)

    def _start_gateway(self, tcp_nodelay):
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        frontend = f"beast endpoint={address} tcp_nodelay={int(tcp_nodelay)}"
        self._launch("radosgw", "--name", "client.rgw", "--rgw-frontends", frontend)
        deadline = time.monotonic() + _PATIENCE
        while not _answers(address):
            for program, daemon in self._daemons.items():
                if daemon.poll() is not None:
                    raise self._failure(f"{program} ended with status {daemon.returncode}")
            if time.monotonic() > deadline:
                raise self._failure(f"radosgw did not answer in {_PATIENCE} s")
            time.sleep(0.1)

    def _add_user(self, user):
        names = "--uid", user.name, "--display-name", user.name
        keys = "--access-key", user.access_key, "--secret", user.secret_key
        self._run("radosgw-admin", "user", "create", *names, *keys)
        client = new_client(self.url, user.access_key, user.secret_key)
        return self._cleanup.enter_context(closing(client))

    def _run(self, program, *arguments):
        process = self._spawn(program, *arguments)
        try:
            status = process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            raise self._failure(f"{program} did not finish in {_PATIENCE} s") from None
        if status:
            raise self._failure(f"{program} ended with status {status}")

    def _launch(self, program, *arguments):
        self._daemons[program] = self._spawn(program, "--foreground", *arguments)

    def _spawn(self, program, *arguments):
        """Start a process that is killed on `close`, or else when the calling thread ends."""
        configured = program, "--conf", self._folder / "ceph.conf", *arguments
        with (self._folder / f"{program}.log").open("a") as log:
            process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *configured],
                # CEPH_ARGS could name a developer's own cluster.
                env={k: v for k, v in os.environ.items() if not k.startswith("CEPH_")},
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)
        return process

    def _failure(self, cause):
        """An error that quotes the logs, since their folder is about to be removed."""
        ends = [
            f"{log.name}:\n{log.read_text(errors='replace')[-1500:]}"
            for log in sorted(self._folder.glob("*.log"))
        ]
        return RuntimeError("\n\n".join([f"Ceph did not start: {cause}.", *ends]))


def _answers(address):
    with closing(http.client.HTTPConnection(address, timeout=5)) as connection:
        try:
            connection.request("GET", "/")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
