import hashlib
from dataclasses import replace

import pytest

from storage_api.model.errors import RepositoryError
from tests.support.places import DiskPlace
from tests.support.site import faults

TREE = {"#1, a.txt": b"one", "d/caf\xe9.txt": b"two"}


def listing(form, head="", algorithm="md5", tree=TREE):
    rows = []
    for path, data in tree.items():
        digest = hashlib.new(algorithm, data).hexdigest()
        windows = path.replace("/", "\\")
        rows.append(form.format(p=path, w=windows, P=path.upper(), d=digest, D=digest.upper()))
    return head + "\n".join(rows) + "\n"


CLEAN = listing("{d}  {p}")
FORMS = {
    "md5sum": CLEAN.encode(),
    "binary mode": listing("{d} *./{p}", algorithm="sha512").encode(),
    "from above": listing("{d}  book/{p}", "Checksums of box 1\n\n").encode(),
    "windows": listing("{D}\t{w}\r").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp850"),
    "nfd": CLEAN.replace("\xe9", "e\u0301").encode("utf-8-sig"),
    "upper case": listing("{D}  {P}").encode(),
    "bsd": listing("SHA256 ({p}) = {d}", algorithm="sha256").encode(),
    "openssl": listing("SHA2-256({p})= {d}", algorithm="sha256").encode(),
    "excel": listing("3;{p};{d}\n;;", "sep=;\nBox 1;;\nSize;File Name;MD5\n").encode("cp1252"),
    "no heading": listing('"{p}",{d}').encode(),
    "foreign heading": listing("{d};3;{p}", "Pr\xfcfsumme;Bytes;Datei\n").encode(),
    "get-filehash": listing(
        '"SHA1","{D}","C:\\Users\\me\\book\\{w}"',
        '#TYPE Microsoft.Powershell.Utility.FileHash\n"Algorithm","Hash","Path"\n',
        "sha1",
    ).encode(),
    "get-filehash printed": listing(
        "MD5       {D}   C:\\book\\{w}   ", "\nAlgorithm Hash   Path\n--------- ----   ----\n"
    ).encode("utf-16"),
}


@pytest.fixture
def check(site, new_place):
    def run(data, tree=TREE, kind="disk", **fields):
        sums = new_place(kind).write({"sums": data}) / "sums"
        return site.try_import(new_place(kind).write(tree), checksums=sums.uri, **fields)

    return run


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_list_finds_damage_and_passes_sound_files(check, form):
    damaged = check(FORMS[form], TREE | {"d/caf\xe9.txt": b"TWO"})
    assert faults(damaged) == {"d/caf\xe9.txt": "digest_mismatch"}
    job = check(FORMS[form])
    assert (job["errors"], job["warnings"], job["filesChecked"]) == ([], [], 2)


def test_files_that_the_list_omits_are_warned_of(check, kind):
    job = check(CLEAN.encode(), TREE | {"extra": b"x"}, kind)
    assert (job["filesChecked"], faults(job, "warnings")) == (2, {"extra": "not_in_checksums"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "oops\n", "line 3: 'oops'"),
        (CLEAN[1:], "line 1:"),
        (CLEAN + "0" * 32 + "  gone.txt\n", "gone.txt: it is listed on line 3"),
        (CLEAN + listing("{d}  {P}"), "it is listed on line 3"),
        (CLEAN + "0" * 32 + "  #1, a.txt\n", "line 3 of sums gives it a second"),
        ("0" * 32 + "  other.txt\n", "matches no file to be imported: line 1"),
        ("path,md5\nd/caf\xe9.txt,1.2E+31\n", "line 2: '1.2E+31'"),
        ("path,md5\nd/caf\xe9.txt,\n", "line 2: the row"),
        ("", "no line has a digest"),
    ],
)
def test_a_list_that_cannot_be_trusted_fails_with_the_line(check, text, cause):
    job = check(text.encode())
    assert cause in job["errors"][0]["message"]
    assert job["newVersion"] is None


def test_names_that_md5sum_escapes_are_read(check):
    tree = {"a\\b\nc": b"x"}
    assert check(listing("\\{d}  a\\\\b\\nc", tree=tree).encode(), tree)["filesChecked"] == 1


def test_a_list_inside_the_source_may_start_at_its_own_folder(site, new_place):
    sums = CLEAN + "0" * 32 + "  sums.md5\n"
    source = new_place()
    (source / "box").write(TREE | {"sums.md5": sums.encode()})
    job = site.import_(source, checksums=(source / "box/sums.md5").uri)
    assert (job["filesChecked"], job["warnings"]) == (2, [])


def test_a_list_needs_a_location_grant(site, new_place):
    source = new_place().write(TREE)
    sums = new_place().write({"sums": CLEAN.encode()}) / "sums"
    grants = replace(site.caller.grants, locations=(source.path.as_uri(),))
    site.caller = replace(site.caller, grants=grants)
    with pytest.raises(RepositoryError, match="sums is outside the locations granted"):
        site.try_import(source, checksums=sums.uri)


def test_the_commands_take_a_list_globs_and_bagit(installation):
    DiskPlace(installation.folder).write({"sums": CLEAN.encode()})
    DiskPlace(installation.folder / "book").write(TREE | {"x.tmp": b"x"})
    said = installation.run("import", "book", "g", "--checksums", "sums", "--exclude", "*.tmp")
    assert "Checked 2 files" in said.stdout
    assert "x.tmp" in said.stdout
    installation.run("export", "g", "out", "--bagit")
    assert (installation.folder / "out/bagit.txt").exists()
