import re
import subprocess
import sys
from importlib.metadata import version

from typer.main import get_command

from storage_api.cli import app


def test_version_prints_the_installed_version_and_creates_nothing(installation):
    assert installation.run("--version").stdout == f"storage-api {version('storage-api')}\n"
    assert not installation.data.exists()


def test_help_lists_every_command_once_under_a_heading(installation):
    _, _, commands = installation.run("--help").stdout.partition("Import and export:")
    assert sorted(re.findall(r"^  (\w+) ", commands, re.M)) == sorted(get_command(app).commands)
    assert "\nStorage roots:\n  root " in commands


def test_help_loads_none_of_the_slow_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "storage_api", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not re.findall(r"\| +(boto3|pydantic|rich|sqlalchemy|starlette)$", imported, re.M)
