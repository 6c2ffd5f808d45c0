"""The manual's examples work as written, its links lead somewhere, and it leaves nothing out.

A page's `sh` and `python` blocks run in order, in one shell. A `text` or `json` block that comes
straight after one of them is what it must print.
"""

import json
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote

import pytest
from typer.main import get_command

from storage_api.api.app import OPERATIONS
from storage_api.cli import app
from storage_api.model.errors import Code
from storage_api.settings import Settings
from tests.support.needs import PROJECT, lacking, public_data
from tests.support.receiver import Receiver

README = PROJECT / "README.md"
MANUAL = sorted((PROJECT / "docs").rglob("*.md"))
PAGES = [README, *MANUAL, *sorted((PROJECT / "sequence-diagrams").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

A_BOOK = """
mkdir -p book/pages
echo "Once upon a time" > book/pages/1.txt
storage-api import book Library/book
echo "The end" > book/pages/2.txt
storage-api import book Library/book --update
"""
"""Leaves what the README's first steps leave."""

A_SERVER = """
export URL=http://127.0.0.1:8000 CLIENT_ID=reader
export CLIENT_SECRET=$(storage-api client add reader --scope {} --json | jq -r .client_secret)
storage-api serve 2> server.log &
curl -s --retry 30 --retry-delay 1 --retry-connrefused $URL/health
"""


def page(name):
    return (PROJECT / "docs" / name).read_text()


def examples(text):
    """Each example as a shell script, and the output that the page shows, by example."""
    scripts, shown, end_of_example = [], {}, None
    for block in FENCE.finditer(text):
        language, code = block.groups()
        if language == "sh":
            scripts.append(code)
        elif language == "python":
            scripts.append(f"python - <<'END_OF_EXAMPLE'\n{code}END_OF_EXAMPLE\n")
        elif language in ("text", "json") and end_of_example == block.start() - len("\n\n"):
            shown[len(scripts) - 1] = code
        end_of_example = block.end() if language in ("sh", "python") else None
    return scripts, shown


@pytest.fixture
def follow(tmp_path):
    """Runs `given` and then a page's examples, and gives what each example printed.

    `instead` replaces the page's imaginary buckets, hosts and folders with the test's own.
    """

    def run(text, given="", instead=None):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        text = f"```sh\n{given}\n```\n{text}"
        replacements = {
            "127.0.0.1:8000": f"127.0.0.1:{port}",
            "storage-api serve": f"storage-api serve --port {port}",
            **(instead or {}),
        }
        for written, real in replacements.items():
            text = text.replace(written, str(real))
        scripts, shown = examples(text)
        assert len(scripts) > 1, "the page has no examples"
        script = "printf '\\0'\n".join(scripts)
        for program in ("bash", *re.findall(r"\b(curl|jq|sqlite3|pg_dump|sha256sum) ", script)):
            if not shutil.which(program):
                lacking(program)
        search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        shell = subprocess.Popen(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path), "PATH": search_path},
            stdout=(out := (tmp_path / "stdout").open("w")),
            stderr=(err := (tmp_path / "stderr").open("w")),
            start_new_session=True,
        )
        with out, err:
            try:
                status = shell.wait(timeout=300)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)
        output = (tmp_path / "stdout").read_text()
        assert status == 0, output + (tmp_path / "stderr").read_text()
        printed = output.split("\0")
        assert {step: printed[step] for step in shown} == shown
        return printed[1:]

    return run


@pytest.fixture
def buckets(s3):
    """A new bucket for each one that the pages name."""
    names = ("preservation", "transfer", "vault")
    return {f"s3://{name}/": f"s3://{s3.new_bucket()}/" for name in names}


def test_the_readmes_first_steps_get_the_first_version_back(follow, tmp_path):
    steps = README.read_text().partition("## First steps")[2].partition("\n## ")[0]
    (printed,) = follow(steps)
    assert re.search(r"^v2 .* Add the last page\nv1 ", printed, re.MULTILINE)
    assert "v1 to v2: 1 file added." in printed
    assert "0 open problems" in printed
    (exported,) = tmp_path.glob("*/first-edition/pages/*")
    assert (exported.name, exported.read_text()) == ("1.txt", "Once upon a time\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "outputs"),
    [
        ("curl.md", 4),
        ("tutorial.md", 5),
        ("collections.md", 5),
        ("importing.md", 2),
        ("sources.md", 4),
        ("archives.md", 2),
        ("library.md", 1),
    ],
)
def test_a_page_that_starts_from_nothing_prints_what_it_shows(follow, name, outputs):
    assert len(examples(page(name))[1]) >= outputs
    follow(page(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["history.md", "batches.md", "formats.md", "reports.md"])
def test_a_page_that_starts_from_a_book_prints_what_it_shows(follow, name):
    follow(page(name), A_BOOK)


@pytest.mark.slow
def test_the_page_on_status_prints_what_it_shows(follow):
    follow(page("status.md"), A_BOOK)


@pytest.mark.slow
def test_the_page_on_provenance_gives_premis_alone_and_in_a_bag(follow, tmp_path):
    follow(page("provenance.md"), A_BOOK)
    for name in ("premis.xml", "book-bag/metadata/premis.xml"):
        assert ">fixity check<" in (tmp_path / name).read_text()


@pytest.mark.slow
def test_the_page_on_deleting_ends_with_the_group_erased(follow, tmp_path):
    *_, purged = follow(page("deleting.md"), A_BOOK)
    assert "Purged Library/book." in purged
    assert list((tmp_path / "storage-api-data").rglob("1.txt")) == []


@pytest.mark.slow
def test_the_page_on_fixity_audits_exports_and_logs(follow, buckets, tmp_path):
    *_, events = follow(page("fixity.md"), A_BOOK, buckets)
    assert "audit" in events
    assert (tmp_path / "restored-book" / "pages" / "2.txt").read_text() == "The end\n"
    assert "fixity check" in (tmp_path / "events.csv").read_text()


@pytest.mark.slow
def test_the_page_on_roots_ends_with_the_replica_as_the_main_root(follow, buckets, tmp_path):
    given = f"""{A_BOOK}
    STORAGE_API_DATA=legacy storage-api import book letters
    export AWS_SHARED_CREDENTIALS_FILE=$PWD/credentials
    printf '[vault]\\naws_access_key_id=test\\naws_secret_access_key=test\\n' > credentials
    """
    legacy = {"/srv/legacy/ocfl-root": tmp_path / "legacy" / "ocfl"}
    mounted, *_, recovered = follow(page("roots.md"), given, buckets | legacy)
    assert "letters" in mounted
    assert re.search(r"^v2 .*\nv1 ", recovered, re.MULTILINE)


@pytest.mark.slow
def test_the_page_on_fedora_moves_the_sample_and_continues_it(follow, tmp_path):
    old = shutil.copytree(public_data("fedora6-root"), tmp_path / "ocfl-root")
    *_, carried_on = follow(page("fedora.md"), instead={"/srv/fcrepo/data/ocfl-root": old})
    assert "v4" in carried_on
    assert "<info:fedora/1711.dl:FEG6WWJ664RHQ8X>" in carried_on
    assert [file.name for file in (tmp_path / "first").iterdir()] == ["DS1"]


@pytest.mark.slow
def test_the_page_on_recovery_refills_a_root_and_keeps_both_histories(follow):
    _, refilled, diverged, resolved = follow(page("recovery.md"), A_BOOK)
    assert "Copied 2 objects to main." in refilled
    assert "The copies differ." in diverged
    assert resolved.count("book-diverged-") == 2


@pytest.mark.slow
def test_the_page_on_deployment_backs_up_both_databases(follow, buckets, postgres, tmp_path):
    given = f"{A_BOOK}\nexport STORAGE_API_DATABASE_URL='{postgres.new_database()}'"
    (backups := tmp_path / "saved").mkdir()
    folders = {"/backups": backups, "/var/lib/storage-api": tmp_path / "storage-api-data"}
    follow(page("deployment.md"), given, buckets | folders)
    saved = sorted(file.suffix for file in backups.iterdir() if file.stat().st_size)
    assert saved == [".dump", ".sqlite"]


@pytest.mark.slow
def test_the_page_on_upgrading_upgrades_a_repository_of_the_first_release(follow, tmp_path):
    sample, data = PROJECT / "tests" / "released" / "format-1", tmp_path / "storage-api-data"
    shutil.copytree(sample / "ocfl", data / "ocfl")
    with closing(sqlite3.connect(data / "storage-api.sqlite")) as database:
        database.executescript((sample / "database.sql").read_text(encoding="utf-8"))
    # The sample's audits grow older, and would one day be overdue.
    (printed,) = follow(page("upgrading.md"), "export STORAGE_API_FIXITY_DAYS=0")
    assert "Nothing needs attention." in printed
    assert json.loads((data / "ocfl" / "storage-api.json").read_text())["format"] == 2


@pytest.mark.slow
def test_the_page_on_access_registers_a_client(follow, buckets):
    added, rotated = follow(page("access.md"), instead=buckets)
    first, second = (re.search(r"\b[0-9a-f]{64}\b", text)[0] for text in (added, rotated))
    assert first != second


@pytest.mark.slow
def test_the_page_on_the_web_interface_reaches_the_sign_in_page(follow, tmp_path):
    sign_in = "curl -sfL --retry 30 --retry-delay 1 --retry-connrefused http://127.0.0.1:8000/ui/"
    text = page("web-interface.md") + f"\n```sh\n{sign_in}\n```\n"
    added, *_, served = follow(text, instead={"/mnt/exports": tmp_path / "exports"})
    assert "reading-room" in added
    assert 'type="password"' in served


@pytest.mark.slow
def test_the_page_on_deposits_gets_an_uploaded_file_back(follow, tmp_path):
    given = """
    mkdir -p scans/big-book
    echo '<mets/>' > scans/big-book/mets.xml
    """
    follow(page("deposits.md"), given + A_SERVER.format("read,write,export"))
    assert (tmp_path / "mets.xml").read_text() == "<mets/>\n"
    assert (tmp_path / "collected/bag/data/mets.xml").read_text() == "<mets/>\n"


@pytest.mark.slow
def test_the_page_on_webhooks_registers_a_hook(follow):
    with closing(Receiver()) as receiver:
        given = f"export STORAGE_API_WEBHOOK_HOSTS={receiver.host}" + A_SERVER.format("admin")
        instead = {"https://catalogue.example.org": receiver.url}
        (secret,) = follow(page("webhooks.md"), given, instead)
    assert secret.startswith("whsec_")


@pytest.mark.slow
def test_ocfl_py_extracts_a_version_as_the_stored_format_describes(follow, tmp_path):
    follow(page("rfcs/stored-format.md"), A_BOOK)
    extracted = tmp_path / "extracted"
    files = {str(file.relative_to(extracted)) for file in extracted.rglob("*") if file.is_file()}
    assert files == {".storage-api/object.json", "pages/1.txt"}


def test_every_how_to_says_what_it_needs_and_is_followed_by_a_test():
    table = README.read_text().partition("| How-to |")[2].partition("\n\n")[0]
    names = set(re.findall(r"\(docs/([\w-]+\.md)\)", table)) - {"contributing.md"}
    assert names
    for name in names:
        assert "**Before you start,**" in page(name).partition("\n## ")[0], name
        assert f'"{name}"' in Path(__file__).read_text(), name


def test_every_example_of_settings_or_json_is_valid():
    for file in MANUAL:
        text = file.read_text()
        outputs = examples(text)[1].values()
        for language, code in FENCE.findall(text):
            if language == "toml":
                Settings(**tomllib.loads(code))
            elif language == "json" and code not in outputs:
                json.loads(code)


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
