import os
import pty
import socket
import time

import pytest

from tests.support.places import DiskPlace


@pytest.fixture
def book(installation):
    source = DiskPlace(installation.folder / "book").write({"a.txt": b"a", "d/b.jpg": b"bb"})
    assert (
        "Made v1 of Leeds/book"
        in installation.run("import", "book/", "Leeds/book", "--name", "A Book").stdout
    )
    source.write({"[bold]c\x1b[2J.txt": b"c", "d/e.jpg": b"bb"}).remove("d/b.jpg")
    installation.run("import", "./book", "/Leeds/book/", "--update", "--message", "Second")
    return "Leeds/book"


def test_browsing_commands_print_readable_tables_with_names_as_text(installation, book):
    listing = installation.run("ls", book).stdout
    assert [line.split()[-1] for line in listing.splitlines()] == [
        "PATH",
        r"[bold]c\x1b[2J.txt",
        "a.txt",
        "d/",
        "d/e.jpg",
    ]
    assert "d/b.jpg" in installation.run("ls", book, "--version", "v1").stdout
    assert "v2 of 2" in installation.run("show", book).stdout
    assert installation.run("log", book).stdout.splitlines()[1].endswith("Second")
    assert "renamed  d/b.jpg -> d/e.jpg" in installation.run("diff", book).stdout


def test_json_output_is_what_the_api_serves(installation, book):
    server = installation.serve("--no-worker")
    api = installation.connect(server, installation.add_client())
    installation.settings["base_url"] = server.url
    assert installation.json("show", book, "--version", "v1") == api.resource(book, version="v1")
    assert installation.json("ls") == api.resource("")
    job = installation.json("export", book, "out", "--path", "d")
    assert job == api.get(job["@id"]).json()
    assert DiskPlace(installation.folder / "out").read() == {"d/e.jpg": b"bb"}


def test_failure_exits_1_and_wrong_usage_2(installation, book):
    assert "--update" in installation.run("import", "book", book, status=1).stderr
    assert (
        installation.json("show", book, "--version", "v9", status=1)["code"] == "version_not_found"
    )
    assert installation.json("import", "nowhere", "x", status=1)["status"] == "completedWithErrors"
    assert "storage root" in installation.run("export", book, "data/ocfl/x", status=1).stderr
    assert "No such option" in installation.run("ls", "--nonsense", status=2).stderr
    assert "'..'" in installation.run("import", "book", "a/../b", status=2).stderr
    assert (
        "scope wrote" in installation.run("client", "add", "x", "--scope", "wrote", status=2).stderr
    )


def test_reading_creates_nothing(installation):
    assert "no repository" in installation.run("ls", status=1).stderr
    assert not installation.data.exists()


def test_a_busy_port_is_reported_plainly(installation):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        failure = installation.run("serve", "--port", taken.getsockname()[1], status=1)
    assert "already in use" in failure.stderr


@pytest.mark.slow
def test_progress_is_drawn_on_a_terminal_only(installation, new_place, s3):
    source = new_place("s3").write({"a": b"a"})
    s3.hook = lambda seen, forward: time.sleep(1) if seen.key else None
    assert installation.run("import", source.uri, "piped").stderr == ""
    ours, theirs = pty.openpty()
    process = installation.start(
        "import", source.uri, "watched", stderr=theirs, prefix=["env", "TERM=xterm"]
    )
    assert process.wait() == 0
    assert b"0 of 1 files" in os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
