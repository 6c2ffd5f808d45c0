"""The manual's examples work as written, its links lead somewhere, and it leaves nothing out."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import pytest
from typer.main import get_command

from storage_api.api.app import OPERATIONS
from storage_api.cli import app
from storage_api.model.errors import Code
from storage_api.settings import Settings
from tests.support.needs import PROJECT, lacking

MANUAL = sorted((PROJECT / "docs").rglob("*.md"))
PAGES = [PROJECT / "README.md", *MANUAL, *sorted((PROJECT / "sequence-diagrams").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture
def follow(tmp_path):
    """Runs a page's examples in one shell. Gives what each printed, and what the page shows."""
    for program in ("bash", "curl", "jq"):
        if not shutil.which(program):
            lacking(program)
    # A stand-in for the checkout, whose environment is the one that runs the tests.
    activate = tmp_path / ".venv" / "bin" / "activate"
    activate.parent.mkdir(parents=True)
    activate.write_text(f'PATH="{Path(sys.executable).parent}:$PATH"\n')

    def run(text):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        text = text.replace("127.0.0.1:8000", f"127.0.0.1:{port}")
        text = text.replace("storage-api serve", f"storage-api serve --port {port}")
        steps, shown = [], {}
        for language, code in FENCE.findall(text):
            if language == "sh":
                steps.append(code)
            elif language == "python":
                steps.append(f"python - <<'END_OF_EXAMPLE'\n{code}END_OF_EXAMPLE\n")
            else:
                shown[len(steps) - 1] = code
        shell = subprocess.Popen(
            ["bash", "-euo", "pipefail", "-c", "printf '\\0'\n".join(steps)],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path)},
            stdout=(out := (tmp_path / "out").open("w")),
            stderr=(err := (tmp_path / "err").open("w")),
            start_new_session=True,
        )
        with out, err:
            try:
                status = shell.wait(timeout=300)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)
        printed = (tmp_path / "out").read_text()
        assert status == 0, printed + (tmp_path / "err").read_text()
        return printed.split("\0"), shown

    return run


def test_the_readmes_walk_through_gets_the_deposit_back(follow):
    text = (PROJECT / "README.md").read_text().partition("## A walk-through with curl")[2]
    (health, _, _, job, browsed, compared), _ = follow(text.partition("\n## ")[0])
    assert json.loads(health)["status"] == "ok"
    assert json.loads(job) == {"status": "completed", "newVersion": "v1", "errors": []}
    group, end = json.JSONDecoder().raw_decode(browsed)
    assert [version["ocflVersion"] for version in group["versions"]] == ["v1"]
    assert json.loads(browsed[end:])["size"] == len("Once upon a time\n")
    assert compared == "identical\n"


def test_the_tutorial_prints_what_it_shows(follow):
    printed, shown = follow((PROJECT / "docs" / "tutorial.md").read_text())
    assert len(shown) >= 5
    assert {step: printed[step] for step in shown} == shown


def test_the_page_on_collections_prints_what_it_shows(follow):
    printed, shown = follow((PROJECT / "docs" / "collections.md").read_text())
    assert len(shown) >= 5
    assert {step: printed[step] for step in shown} == shown


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_leads_to_a_file_and_a_heading():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)\s]+)\)", prose(page))
        if not re.match(r"[a-z]+:", link)
    ]
    broken = []
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / unquote(name) if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.relative_to(PROJECT)}: {link}")
    assert links
    assert broken == []


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        elif not command.hidden:
            yield prefix + name


def test_every_setting_error_code_route_and_command_is_documented():
    manual = "\n".join(page.read_text() for page in MANUAL)
    patterns = {
        **{f"setting {s}": rf"`{s}`|STORAGE_API_{s.upper()}\b" for s in Settings.model_fields},
        **{f"code {code}": f"`{code}`" for code in Code},
        **{f"route {o.path}": re.escape(o.path.replace(":path", "")) + "`" for o in OPERATIONS},
        **{f"command {c}": rf"`(storage-api )?{c}[ `]" for c in commands(get_command(app))},
    }
    assert [name for name, pattern in patterns.items() if not re.search(pattern, manual)] == []
