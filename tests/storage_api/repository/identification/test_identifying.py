"""Identification on request, with the real Siegfried."""

import hashlib
import io
import os
import tempfile
import zipfile
from contextlib import closing

import pytest
import sqlalchemy as sa

from storage_api.auth.locations import canonical
from storage_api.index import formats, tables
from storage_api.model.roots import RootSpec
from storage_api.model.search import Search
from storage_api.repository.browse.search import search
from storage_api.repository.core.task import Progress
from storage_api.repository.identification import scanner
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.mounts import mount
from tests.support.audits import add_replica, stored
from tests.support.formats import NOISE, formats_in, identify, picture, puids_in, wrap_pygfried
from tests.support.needs import public_data
from tests.support.site import LINKS, faults, succeeded

JPEG, PNG = picture(), picture("PNG")


def kept(site):
    with site.repo.database.reading() as connection:
        rows = connection.execute(sa.select(tables.formats.c.digest, tables.formats.c.extension))
        return set(map(tuple, rows))


def test_content_decides_the_format_and_each_doubt_is_shown(new_site, new_place, database_url):
    site = new_site(database_url=database_url, format_risks={"fmt/11": "high"})
    files = {
        "scan.pdf": JPEG,
        "scan.csv": JPEG,
        "v1.0/scan": JPEG,
        "SCAN.JPG": JPEG,
        "a.png": PNG,
        "notes.txt": b"foxed\n",
        "table.csv": b"a,b\n1,2\n",
        "noise.xyzzy": NOISE,
        "empty": b"",
    }
    site.import_(new_place().write(files))
    assert set(puids_in(site).values()) == {None}

    assert succeeded(identify(site))["filesIdentified"] == 6

    shown = {
        name: (found["puid"], found["basis"], found["extensionMismatch"], found["risk"])
        for name, found in formats_in(site).items()
    }
    assert shown == {
        "scan.pdf": ("fmt/43", "signature", True, "moderate"),
        "scan.csv": ("fmt/43", "signature", True, "moderate"),
        "scan": ("fmt/43", "signature", False, "moderate"),
        "SCAN.JPG": ("fmt/43", "signature", False, "moderate"),
        "a.png": ("fmt/11", "signature", False, "high"),
        "notes.txt": ("x-fmt/111", "text", False, "low"),
        "table.csv": ("x-fmt/18", "extension", False, "low"),
        "noise.xyzzy": (None, "none", False, "unknown"),
        "empty": (None, "none", False, "unknown"),
    }
    misnamed = site.get("group/scan.pdf")
    assert misnamed["format"]["name"] == "JPEG File Interchange Format"
    assert (misnamed["contentType"], len(site.get()["versions"])) == ("application/pdf", 1)

    site.update(new_place().write({**files, "later.gif": JPEG}))

    def found(**filters):
        hits = search(site.repo, site.caller, LINKS, Search(**filters))["items"]
        return {hit["name"] for hit in hits}

    assert found(puid="fmt/43") == {"scan.pdf", "scan.csv", "scan", "SCAN.JPG"}
    assert found(puid="fmt/43", extensionMismatch=True) == {"scan.pdf", "scan.csv"}
    assert found(risk="high") == {"a.png"}
    assert found(risk="low") == {"notes.txt", "table.csv"}
    assert found(basis="extension") == {"table.csv"}
    assert found(puid="unknown") == found(risk="unknown") == {"noise.xyzzy", "empty"}
    assert found(puid="pending") == {"later.gif"}
    assert found(puid="fmt/43", type="ArchivalGroup") == set()


def test_the_database_and_python_take_the_same_extension(new_site, database_url):
    names = [
        "a.PDF",
        "a",
        "a.",
        ".rc",
        "d.x/a",
        "a.tar.gz",
        "é.é",
        "é.Jpg",
        "a.b c",
        "a." + "x" * 21,
    ]
    expected = ["pdf", "", "", "rc", "", "gz", "", "jpg", "", ""]
    with new_site(database_url=database_url).repo.database.reading() as connection:
        in_sql = [connection.scalar(sa.select(formats._extension_in(sa.literal(n)))) for n in names]
    assert in_sql == list(map(formats.extension_of, names)) == expected


def test_bytes_on_s3_are_read_once_whatever_holds_them_and_cold_ones_wait(new_site, new_place, s3):
    site = new_site("s3")
    site.import_(new_place().write({"a.jpg": JPEG, "a.pdf": JPEG, "cold.png": PNG}))
    site.import_(new_place().write({"b.tif": JPEG}), "other")
    place = stored(site).write({"v1/content/cold.png": PNG}, StorageClass="GLACIER")
    s3.requests.clear()

    job = succeeded(identify(site))

    read = [seen.key.rpartition("/")[2] for seen in s3.requests if "/content/" in seen.key]
    assert read == ["a.jpg", "cold.png"]
    assert faults(job, "warnings") == {"group/cold.png": "archived"}
    assert puids_in(site) == {"a.jpg": "fmt/43", "a.pdf": "fmt/43", "cold.png": None}
    assert puids_in(site, "other") == {"b.tif": "fmt/43"}
    place.write({"v1/content/cold.png": PNG})
    assert succeeded(identify(site))["filesIdentified"] == 1
    assert puids_in(site)["cold.png"] == "fmt/11"


def test_a_damaged_copy_gives_no_answer_and_an_intact_one_stands_in(site, new_place):
    site.import_(new_place().write({"a.jpg": JPEG}))
    replica = stored(site, root=add_replica(site, new_place()))
    for place in (stored(site), replica):
        place.write({"v1/content/a.jpg": PNG})

    assert faults(identify(site)) == {"group/a.jpg": "damaged"}
    assert kept(site) == set()

    replica.write({"v1/content/a.jpg": JPEG})
    succeeded(identify(site))
    assert puids_in(site) == {"a.jpg": "fmt/43"}


def test_a_root_that_is_away_is_not_taken_for_damage(site, new_place):
    site.import_(new_place().write({"a.jpg": JPEG, "b.png": PNG}))
    site.root.path.rename(site.root.path.with_name("away"))
    assert set(faults(identify(site)).values()) == {"storage_error"}


def test_a_mounted_root_that_uses_sha512_is_identified(site):
    root = public_data("fedora6-root")
    spec = RootSpec(name="old", uri=canonical(root.as_uri()), role="mount", mount="old")
    mount(site.repo, site.caller, spec, Progress())
    succeeded(identify(site, "old"))
    hits = search(site.repo, site.caller, LINKS, Search(type="Binary"))["items"]
    assert {len(hit["digest"]) for hit in hits} == {128}
    assert all(hit["format"] for hit in hits)
    assert any(hit["format"]["puid"] for hit in hits)


@pytest.mark.slow
def test_a_crash_or_a_hang_costs_only_its_own_file(site, new_place, tmp_path, monkeypatch):
    site.import_(new_place().write({"a.txt": b"CRASH", "b.txt": b"HANG!", "c.jpg": JPEG}))
    (scratch := tmp_path / "scratch").mkdir()
    with monkeypatch.context() as patched:
        patched.setattr(tempfile, "tempdir", str(scratch))
        patched.setattr(scanner, "_SECONDS_FOR_A_FILE", 5)
        wrap_pygfried(tmp_path / "wrapped", patched)
        job = identify(site)

    assert faults(job) == {"group/a.txt": "scanner_failed", "group/b.txt": "scanner_failed"}
    bases = {name: found["basis"] for name, found in formats_in(site).items()}
    assert bases == {"a.txt": "failed", "b.txt": "failed", "c.jpg": "signature"}
    assert list(scratch.iterdir()) == []
    assert succeeded(identify(site))["filesIdentified"] == 2


def test_a_large_file_takes_room_only_for_its_two_ends(monkeypatch):
    monkeypatch.setattr(scanner, "_KEPT_AT_EACH_END", 2**16)
    data, kinds = io.BytesIO(), "application/vnd.openxmlformats-officedocument.wordprocessingml"
    with zipfile.ZipFile(data, "w") as document:
        document.writestr("[Content_Types].xml", f'<a ContentType="{kinds}.document.main+xml"/>')
        document.writestr("word/media/film", NOISE * 2**15)
    size = data.tell()
    data.seek(0)
    with closing(scanner.Scanner(lambda: None)) as running:
        running.load(iter(lambda: data.read(2**16), b""), size)
        assert os.fstat(running._file.fileno()).st_blocks * 512 < size / 10
        assert running.scan("docx").puid == "fmt/412"


def test_a_purge_drops_the_formats_that_nothing_else_has(new_estate, new_place):
    estate = new_estate()
    site = estate.site
    site.import_(new_place().write({"old.png": PNG}))
    site.update(new_place().write({"a.jpg": JPEG, "a.secret": JPEG}))
    site.import_(new_place().write({"b.jpg": JPEG}), "other")
    succeeded(identify(site))
    assert puids_in(site, version="v1") == {"old.png": "fmt/11"}
    assert len(kept(site)) == 3

    estate.delete()
    succeeded(estate.purge())

    assert kept(site) == {(hashlib.sha256(JPEG).hexdigest(), "jpg")}
    # A worker that read the file before the purge records nothing after it.
    late = formats.Format("fmt/11", "PNG", None, "signature", False, "2026", "Siegfried")
    with site.repo.database.writing() as connection:
        formats.record(connection, {(hashlib.sha256(PNG).hexdigest(), "png"): late}, 1)
    assert len(kept(site)) == 1


def test_a_history_that_no_longer_has_some_bytes_loses_their_format(site, new_place):
    site.import_(new_place().write({"a.jpg": JPEG}))
    place = stored(site)
    first = place.read()
    site.update(new_place().write({"a.jpg": JPEG, "b.png": PNG}))
    succeeded(identify(site))
    assert len(kept(site)) == 2

    place.clear()
    place.write(first)
    reindex(site.repo, Progress())

    assert kept(site) == {(hashlib.sha256(JPEG).hexdigest(), "jpg")}
