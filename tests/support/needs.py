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
    folder = Path(os.environ.get("TEST_DATA") or PROJECT.parent / "shared" / "data", name)
    if not folder.is_dir():
        pytest.skip(f"needs the public test files in {folder} (set TEST_DATA)")
    return folder
