"""The other tools and the baselines. Each gives a sample once its work has been checked."""

import json
import os
import shutil
import sys
from importlib import metadata
from pathlib import Path

from benchmarks.bench import CEPH, OCFL_FS, OCFL_PY, RCLONE, Bench, Sample, require
from benchmarks.processes import PROGRAMS, SCRIPTS, timed
from benchmarks.workloads import Workload, reclaim
from tests.support import ceph
from tests.support.places import S3Place

_OCFL_FS = PROGRAMS.parent / "node_modules" / "@ocfl" / "ocfl-fs" / "package.json"
_RCLONE = "rclone", "--config", os.devnull


def installed() -> dict[str, str]:
    """The version of each peer that can be run."""
    versions = {}
    if (SCRIPTS / "ocfl-object.py").exists():
        versions[OCFL_PY] = metadata.version("ocfl-py")
    if _OCFL_FS.exists() and shutil.which("node"):
        node = timed("node", "--version").output.strip()
        versions[OCFL_FS] = f"{json.loads(_OCFL_FS.read_text())['version']} on Node.js {node}"
    if ceph.is_installed():
        versions[CEPH] = timed("radosgw", "--version").output.split()[2]
    if shutil.which("rclone"):
        versions[RCLONE] = timed(*_RCLONE, "version").output.split()[1].removeprefix("v")
    return versions


def hash_baseline(workload: Workload, *target: Path) -> Sample:
    sample = timed(sys.executable, PROGRAMS / "baseline.py", workload.folder, *target)
    expected = sum(int(digest, 16) for digest in workload.digests.values())
    require(sum(map(int, sample.output.split())) == expected, "The baseline's digests are wrong.")
    return sample


def copy_baseline(bench: Bench, workload: Workload) -> Sample:
    sample = hash_baseline(workload, target := bench.path())
    workload.check_copy(target)
    reclaim(workload, target)
    return sample


def ocfl_py_create(workload: Workload, target: Path) -> Sample:
    options = ["--id", "urn:benchmark:object", "--digest", "sha256", "--srcdir", workload.folder]
    sample = timed(SCRIPTS / "ocfl-object.py", "create", *options, "--objdir", target)
    workload.check_object(target)
    return sample


def ocfl_py_validate(folder: Path) -> Sample:
    sample = timed(SCRIPTS / "ocfl-validate.py", "--quiet", folder)
    require(" is VALID" in sample.output, f"ocfl-py does not accept {folder}: {sample.output}")
    return sample


def ocfl_fs_add(workload: Workload, target: Path, path: str | None = None) -> Sample:
    """Make the object's next version, from all of a workload or from one path in it."""
    source = [workload.folder / path, path] if path else [workload.folder]
    sample = timed("node", PROGRAMS / "ocfl-fs.js", target, *source)
    workload.check_object(target)
    return sample


def rclone_copy(workload: Workload, target: S3Place) -> Sample:
    """Copy a workload to a prefix on Ceph. The caller checks what arrived."""
    variables = {
        "RCLONE_S3_PROVIDER": "Ceph",
        "RCLONE_S3_ENDPOINT": target.server.url,
        "RCLONE_S3_ACCESS_KEY_ID": target.server.owner.access_key,
        "RCLONE_S3_SECRET_ACCESS_KEY": target.server.owner.secret_key,
    }
    remote = f":s3:{target.bucket}/{target.prefix}"
    return timed(*_RCLONE, "copy", "--transfers=16", workload.folder, remote, variables=variables)
