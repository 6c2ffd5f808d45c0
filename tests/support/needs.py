"""What some tests need from the machine."""

import os
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]


def lacking(what):
    """Skip for want of a program. CI installs them all, so there this is a failure."""
    if os.environ.get("CI"):
        pytest.fail(f"CI may not skip this test, which needs {what}")
    pytest.skip(f"needs {what}")


def public_data(name):
    """A folder of other people's test files, which the project does not hold."""
    folder = _data_folder() / name
    if not folder.is_dir():
        pytest.skip(f"needs the public test files in {folder} (set TEST_DATA)")
    return folder


def shared_tool(name):
    """A script that the project does not hold, from the folder `tools` beside the test files."""
    script = _data_folder().parent / "tools" / name
    if not script.is_file():
        pytest.skip(f"needs {script} (set TEST_DATA to the folder of test files beside it)")
    return script


def _data_folder():
    return Path(os.environ.get("TEST_DATA") or PROJECT.parent / "shared" / "data")
