"""What the kernel is told, as strace sees it, held against what a power cut would keep."""

import os
import re
import shutil

import pytest

from tests.support.needs import lacking

CALLS = "openat,write,pwrite64,mkdir,mkdirat,rename,renameat,renameat2,fsync,fdatasync,syncfs"


def traced(installation, *arguments):
    """Run a command, and yield each successful call as its name and the paths that it names."""
    if not shutil.which("strace"):
        lacking("strace")
    log = installation.folder / "strace.log"
    prefix = [
        "strace",
        "-f",
        "-y",
        "-s",
        "0",
        "--seccomp-bpf",
        "-z",
        "-e",
        f"trace={CALLS}",
        "-o",
        log,
    ]
    installation.run(*arguments, prefix=map(str, prefix))
    for line in log.read_text().splitlines():
        if call := re.match(r"\d+ +(\w+)\((.*)", line):
            name, rest = call.groups()
            if name == "openat" and "O_CREAT" not in rest:
                continue
            if name == "write" and rest.startswith("1<"):
                yield "acknowledge", []
            elif re.match("openat|mkdir|rename", name):
                yield name.removesuffix("2").removesuffix("at"), re.findall(r'"([^"]+)"', rest)
            else:
                yield name, re.findall(r"^\d+<([^>]*)>", rest)


class PowerCut:
    """Follows the calls, and knows which files and folders hold changes that a cut would lose."""

    def __init__(self):
        self.unsynced = set()

    def follow(self, name, paths):
        if name in ("write", "pwrite64"):
            self.unsynced.update(paths)
        elif name in ("open", "mkdir"):
            self.unsynced |= {paths[0], os.path.dirname(paths[0])}
        elif name in ("fsync", "fdatasync"):
            self.unsynced.difference_update(paths)
        elif name == "syncfs":
            self.unsynced.clear()
        elif name == "rename":
            self.unsynced.add(os.path.dirname(paths[1]))

    def at_risk(self, folder):
        return {path for path in self.unsynced if (path + "/").startswith(f"{folder}/")}


@pytest.mark.parametrize("files", [3, 200], ids=["each synced", "filesystem synced"])
@pytest.mark.slow
def test_everything_is_synced_before_it_is_renamed_in_and_before_success_is_reported(
    installation, new_place, files
):
    root, out = installation.data / "ocfl", installation.folder / "out"
    source = new_place().write({f"d{n % 3}/e/f{n}": b"%d" % n for n in range(files)})
    changed = new_place().write({f"new/f{n}": b"new %d" % n for n in range(files)})
    for folder, arguments in (
        (root, ("import", source.uri, "top/group")),
        (root, ("import", changed.uri, "top/group", "--update")),
        (root, ("import", "--each", source.uri, "top/batch")),
        (out, ("export", "top/group", out, "--version", "v1")),
    ):
        cut, renames, acknowledged = PowerCut(), 0, False
        for name, paths in traced(installation, *arguments):
            if name == "rename" and paths[1].startswith(str(folder)) and "/spent-" not in paths[1]:
                assert cut.at_risk(paths[0]) == set(), f"renamed to {paths[1]} unsynced"
                renames += 1
            if name == "acknowledge":
                scaffolding = ("/extensions/storage-api", "/.storage-api-export-")
                lost = {p for p in cut.at_risk(folder) if not any(s in p for s in scaffolding)}
                assert lost <= {f"{root}/extensions"}
                assert str(folder.parent) not in cut.unsynced or folder == root
                acknowledged = True
            cut.follow(name, paths)
        assert renames
        assert acknowledged
