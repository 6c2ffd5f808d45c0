import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest

from storage_api.auth.accounts import authenticate
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.support.judge import assert_valid_root
from tests.support.needs import PROJECT, lacking
from tests.support.places import DiskPlace


def demo(folder, *arguments, status=0, **variables):
    command = [sys.executable, PROJECT / "scripts/demo.py", "--folder", folder, *arguments]
    return finished(command, status, env=os.environ | variables)


def finished(command, status, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@pytest.fixture
def checkout(tmp_path):
    """The files that make needs, with no `.venv`."""
    if not shutil.which("make"):
        lacking("make")
    folder = tmp_path / "a checkout"
    shutil.copytree(PROJECT / "scripts", folder / "scripts")
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(PROJECT / name, folder)
    return folder


def make(checkout, *arguments, status=0):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "MFLAGS"))}
    return finished(["make", *arguments], status, cwd=checkout, env=inherited)


def test_the_demo_runs_twice_and_leaves_the_users_own_repository_alone(tmp_path):
    folder, theirs = tmp_path / "demo", tmp_path / "theirs"
    variables = {"STORAGE_API_ROOT": str(theirs), "storage_api_misspelt": "1"}
    for run in ("run-1", "run-2"):
        out = demo(folder, **variables).stdout
        assert "v2: 1 added, 1 changed" in out
        (stored,) = (line.strip() for line in out.splitlines() if "/data/ocfl/" in line)
        assert os.path.isfile(f"{stored}/v2/inventory.json")
        sample = DiskPlace(folder / run / "sample").read()
        assert len(sample) == 5
        *_, name, _, _, _, password = out.split()
        with closing(Database(Settings(data=folder / "data").database)) as database:
            assert authenticate(database, name, password)
        assert DiskPlace(folder / run / "exported-v1").read() == sample
        shutil.rmtree(folder / run)
    assert assert_valid_root(DiskPlace(folder / "data/ocfl")) == 3
    assert not theirs.exists()


@pytest.mark.slow
def test_make_demo_preserves_a_read_only_folder_with_an_awkward_name(checkout, tmp_path):
    tree = {"a b/é.txt": b"one", "addendum-1.txt": b"mine", "empty/": b""}
    source = DiskPlace(tmp_path / "it's $HOME, 100% #1").write(tree)
    paths = [source.path, *source.path.rglob("*")]
    for path in paths:
        path.chmod(0o555 if path.is_dir() else 0o444)
    before = [path.stat().st_ctime_ns for path in paths]

    programs = f"BIN='{os.path.dirname(sys.executable)}'"
    make(checkout, "--assume-old=setup", "demo", programs, f"SOURCE=../{source.path.name}")

    assert DiskPlace(checkout / "demo/run-1/exported-v1").read() == source.read() == tree
    assert [path.stat().st_ctime_ns for path in paths] == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent", "is not a folder"), ("file", "is not a folder"), (".", "where the demo writes")],
)
def test_a_bad_source_is_refused_before_anything_is_written(tmp_path, name, cause):
    (tmp_path / "file").touch()
    assert cause in demo(tmp_path / "demo", "--source", tmp_path / name, status=1).stderr
    assert os.listdir(tmp_path) == ["file"]


@pytest.mark.slow
def test_the_demo_names_a_file_that_cannot_be_preserved(tmp_path):
    source = DiskPlace(tmp_path / "source").write({"a.txt": b"a"}).path
    (source / "shortcut").symlink_to("a.txt")
    failed = demo(tmp_path / "demo", "--source", source, status=1)
    assert "shortcut: it is a symbolic link" in failed.stderr


@pytest.mark.slow
def test_setup_says_which_python_it_needs(checkout):
    assert "needs Python 3.11" in make(checkout, "setup", "PYTHON=./absent", status=2).stderr
    assert not (checkout / ".venv").exists()
