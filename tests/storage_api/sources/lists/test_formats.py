import base64
import hashlib
import json
import time
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from storage_api.sources.listed import Finder, is_digest
from storage_api.sources.lists.reading import ListReading, read_list

TREE = {"north, 1.tif": b"one", "d/caf\xe9's (2).txt": b"two", "d/a.zip": b"three"}
OTHER = "ab" * 16


def digest(data, algorithm="md5"):
    return hashlib.new(algorithm.removesuffix("-512"), data).hexdigest()


def rows(form, algorithm="md5"):
    text = ""
    for path, data in TREE.items():
        d = digest(data, algorithm)
        folder, _, name = path.rpartition("/")
        text += form.format(
            p=path, w=path.replace("/", "\\"), u=quote(path), y=path.replace("'", "''"),
            folder=folder, name=name, d=d, D=d.upper(), sha1=digest(data, "sha1"),
            spaced=bytes.fromhex(d).hex(" "), b64=base64.b64encode(bytes.fromhex(d)).decode(),
        ) + "\n"  # fmt: skip
    return text


def read(text, name="list", paths=TREE, inside=False):
    data = text if isinstance(text, bytes) else text.encode()
    return read_list(name, data, Finder(set(paths)), inside=inside)


def confirmed(reading):
    assert reading.faults == []
    assert all(row.digest == digest(TREE[row.found], row.algorithm) for row in reading.rows)
    return {row.found for row in reading.rows}


def wrapped(width):
    text = ""
    for path, data in TREE.items():
        text += "\nAlgorithm : SHA512\n"
        for key, value in ("Hash", digest(data, "sha512")), ("Path", f"C:/My box/{path}"):
            pieces = [value[start : start + width] for start in range(0, len(value), width)]
            text += f"{key:9} : " + ("\n" + " " * 12).join(pieces) + "\n"
    return text


DROID = '"ID","PARENT_ID","URI","FILE_PATH","NAME","TYPE","MD5_HASH","FORMAT_COUNT","PUID"\n'
DROID += '"1","","file:/C:/my.box!/","C:\\my.box!","my.box!","Folder","","",""\n'
DROID_ROW = '"2","1","file:/C:/my.box!/{u}","C:\\my.box!\\{w}","{name}","File","{d}","2","fmt/1"'
MEMBER = f'"9","2","zip:file:/C:/my.box!/d/a.zip!/x.txt","","x.txt","File","{OTHER}","1",""\n'
SF_CSV = "filename,filesize,modified,errors,md5,namespace,id\n"
SF_YAML = "---\nsiegfried   : 1.11.0\nidentifiers : \n  - name    : 'pronom'\n"
SF_ENTRY = (
    "---\nfilename : 'box/{y}'\nfilesize : 3\nerrors   : \nmd5      : {d}\nmatches  :\n  - ns : 'a'"
)
SF_FILES = [{"filename": p, "filesize": 3, "md5": digest(d)} for p, d in TREE.items()]
PS_TABLE = "\nAlgorithm Hash                             Path\n--------- ----    ----\n"
DONE = "\nCertUtil: -hashfile command completed successfully."

NAMING = {
    "droid, a row per file": DROID + rows(DROID_ROW + ',"fmt/2"') + MEMBER,
    "droid, a row per format": DROID + rows(DROID_ROW + "\n" + DROID_ROW) + MEMBER,
    "droid, uri only": "ID,URI,TYPE,MD5_HASH,PUID\n" + rows("2,file:/box/{u},File,{d},"),
    "droid, saved by a spreadsheet": (DROID + rows(DROID_ROW) + MEMBER).replace('","', '";"'),
    "siegfried csv": SF_CSV + rows('"{p}",3,,,{d},pronom,') + f"d/a.zip#x/y.txt,3,,,{OTHER},,\n",
    "siegfried csv, saved by a spreadsheet": "Box 1\n"
    + SF_CSV.upper().replace(",", ";")
    + rows("{p};3;;;{d};pronom;")
    + f"d/a.zip#y.txt;3;;;{OTHER};;\nTotal;9\n",
    "siegfried yaml": SF_YAML + rows(SF_ENTRY) + SF_ENTRY.format(y="d/a.zip#x.txt", d=OTHER),
    "siegfried json": json.dumps(
        {"siegfried": "1.11.0", "files": [*SF_FILES, {"filename": "d/a.zip#x", "md5": OTHER}]}
    ),
    "hashdeep": "%%%% HASHDEEP-1.0\n%%%% size,md5,sha1,whirlpool,filename\n## $ hashdeep -r .\n##\n"
    + rows("3,{d},{sha1}," + OTHER * 4 + ",/mnt/box/{p}"),
    "certutil": rows("C:\\>certutil -hashfile x MD5\nMD5 hash of C:\\My box\\{w}:\n{d}" + DONE),
    "certutil, old": rows("SHA1 hash of file {w}:\n{spaced}" + DONE, "sha1"),
    "certutil, german": rows("MD5-Hash von {w}:\n{d}"),
    "certutil, french": rows("Hachage MD5 de {w}\xa0:\n{d}" + DONE),
    "certutil, japanese": rows("MD5 ハッシュ (対象 {w}):\n{d}" + DONE),
    "certutil, chinese": rows("MD5 的 {w} 哈希:\n{d}" + DONE),
    "certutil, another language": rows("Skrót MD5 pliku C:\\box\\{w}:\n{d}" + DONE),
    "format-list": wrapped(200),
    "format-list, wrapped": wrapped(17),
    "format-table": PS_TABLE + rows("MD5       {D} C:\\box\\{w}   "),
    "format-table, wrapped": PS_TABLE + rows("MD5       {D} C:\\bo\n" + " " * 43 + "x\\{w}"),
    "export-csv": '"Algorithm","Hash","Path"\n' + rows('"MD5","{D}","C:\\box\\{w}"'),
    "fixity": "C:\\box;\n\n99 00:00:00 99 99\n2024-01-02 03:04:05\n||-||0\nmd5\n"
    + rows("{d}\tC:\\box\\{w}\t1234567890123"),
    "folder and name": "sep=;\nBox 1;;\n\nFolder;File name;MD5\nd;;\n"
    + rows("{folder};{name};{d}")
    + ";;\nTotal;3 files;3\nChecked by Ann\n",
    "path and name": "Path\tName\tMD5 checksum\n" + rows("C:\\box\\{folder}\t{name}\t{d}"),
    "a folder on a shelf": "Folder;File;MD5\n" + rows("Folder {sha1};{p};{d}"),
    "a name that is a title": "Name;Path;MD5\n" + rows("A letter;{p};{d}"),
    "type of checksum": "File|Checksum|Checksum type\n" + rows("{p}|{b64}|SHA-256", "sha256"),
    "joined tables": "File;MD5\n" + rows("{p};{d}") + "SHA1;File\n" + rows("{sha1};{p}"),
    "rhash --bsd": rows("CRC32 ({p}) = 1234abcd\nMD5   ({p}) = {d}"),
    "cksum --base64": rows("SHA384 ({p}) = {b64}", "sha384"),
    "b2sum --tag": rows("BLAKE2b ({p}) = {d}", "blake2b"),
    "openssl": rows("SHA3-256({p})= {d}", "sha3_256"),
    "exactfile": "; made by a tool\n" + rows("{d} ?SHA1*{w}", "sha1") + "\n; 3 files hashed.\n",
    "md5summer": "# MD5 checksums of box 1\n\n" + rows("{d} *{p}"),
    "fciv": "//\n// A verifier\n//\n\t\tMD5\t\t\tSHA-1\n------\n" + rows("{d} {sha1} .\\{w}"),
}
GUESSING = {
    "md5sum": rows("{d}  {p}"),
    "md5 -r": rows("{d} {p}"),
    "md5deep -z": rows("         3  {d}  /box/{p}"),
    "md5deep -zt": rows("  12345678  {d} 2024:01:02:03:04:05  ./{p}"),
    "md5deep -c": rows("{d},./{p}"),
    "teracopy": "; made by a tool\n\n" + rows("{D} *{w}"),
    "rclone --base64": rows("{b64}  {p}"),
    "rhash": rows("{p}  1234abcd  {d}  {sha1}"),
    "format-table, path first": "Path    Hash\n----    ----\n" + rows("{w}   {D}"),
    "json": json.dumps({path: digest(data) for path, data in TREE.items()}, indent=1),
    "folder and name, no headings": rows("{folder};{name};{d}"),
    "signed": "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n"
    + rows("{d}  {p}", "sha256")
    + "-----BEGIN PGP SIGNATURE-----\n\niQEz\n=abcd\n-----END PGP SIGNATURE-----\n",
}
FORMS = NAMING | GUESSING


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_read_and_says_whether_its_algorithm_was_guessed(form):
    for data in FORMS[form], FORMS[form].replace("\n", "\r\n").encode("utf-16"):
        reading = read(data)
        assert confirmed(reading) == set(TREE)
        assert {row.is_guessed for row in reading.rows} == {form in GUESSING}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_keeps_the_row_of_a_file_that_is_absent(form):
    for absent in TREE:
        reading = read(FORMS[form], paths=TREE.keys() - {absent})
        assert reading.faults == []
        assert {row.found for row in reading.rows} == TREE.keys() - {absent} | {None}


def test_a_code_page_is_chosen_by_the_names_that_it_finds():
    reading = read(rows("{d}  {p}").encode("cp850"))
    assert (confirmed(reading), reading.is_encoding_guessed) == (set(TREE), True)


@pytest.mark.parametrize(
    ("name", "algorithm", "is_guessed"),
    [
        ("B2SUMS", "blake2b-512", False),
        ("box.b2", "blake2b-512", False),
        ("box.sha3-256", "sha3_256", False),
        ("sha3sums.txt", "sha3_224", False),
        ("box_sha3-512.txt", "sha3_512", False),
        ("box.sha384", "sha384", False),
        ("manifest-md5.txt", "md5", False),
        ("blake3-1.0.tar.sha256", "sha256", False),
        ("checksum.md5", "sha256", True),
        ("b3.txt", "sha256", True),
        ("whirlpool_checksums.txt", "sha512", True),
    ],
)
def test_the_name_of_a_list_gives_its_algorithm_if_the_digests_fit(name, algorithm, is_guessed):
    reading = read(rows("{d}  {p}", algorithm), name)
    assert confirmed(reading) == set(TREE)
    assert {(row.algorithm, row.is_guessed) for row in reading.rows} == {(algorithm, is_guessed)}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("box.xxh", rows("{d}  {p}"), "line 1: the algorithm 'xxHash'"),
        ("list", rows("0123456789abcdef  {p}"), "xxHash"),
        ("list", rows("XXH3_0123456789abcdef  {p}"), "xxHash"),
        ("B3SUMS", rows("{d}  {p}", "sha256"), "BLAKE3"),
        ("list", "# BLAKE3\n" + rows("{d}  {p}", "sha256"), "line 2: the algorithm 'BLAKE3'"),
        ("B2SUMS", rows("{d}  {p}", "sha256"), "BLAKE2b-256"),
        ("box.sfv", "; a comment\n" + rows("{p} 12345678"), "CRC32"),
        ("list", rows("2648632822 3 {p}"), "CRC32"),
        ("list", rows("SHA512/256 ({p}) = {d}", "sha256"), "SHA-512/256"),
        ("list", rows("NEW1 ({p}) = {d}"), "NEW1"),
        ("list", "File;Whirlpool\n" + rows("{p};{d}", "sha512"), "Whirlpool"),
        (
            "list",
            PS_TABLE + f"MD5       {OTHER} C:\\box\\nor...",
            "line 4: PowerShell cut the path",
        ),
        ("list", PS_TABLE + f"SHA512    {OTHER}… C:\\a.tif", "line 4: PowerShell cut the digest"),
        ("list", NAMING["siegfried json"][:-9], "cut short"),
        ("list", DROID + rows(DROID_ROW.replace("{d}", "")), "DROID report without hashes"),
        ("list", "Fixity report\nProject name\tBox\nConfirmed File:\td/a.zip\n", "Fixity report"),
        ("box.mhl", '<?xml version="1.0"?>\n<hashlist version="1.1">', "Media Hash List"),
        ("d/a.zip.md5", f"#format: frame checksums\n0, 0, 0, 1, 9, {OTHER}\n", "FFmpeg"),
        ("list", b"PK\x03\x04", "it is a workbook or an archive"),
        ("list", OTHER, "line 1: the digest has no path"),
        ("list", "File;MD5\nd/a.zip;1.2E+31\n", "line 2: '1.2E+31' is not a whole md5"),
        ("list", "File;MD5\ngone.tif;\n", "line 2: the row 'gone.tif' has no digest"),
    ],
)
def test_what_cannot_be_checked_is_refused_once_and_by_name(name, text, cause):
    reading = read(text, name)
    assert reading.rows == []
    assert len(reading.faults) == 1
    assert cause in reading.faults[0]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (rows("{d}  {p}")[1:], 1),
        (rows("{d}  {p}") + "oops\n", 4),
        (NAMING["hashdeep"] + "3,\n", 8),
        (DROID + rows(DROID_ROW) + DROID_ROW.format(u="x", w="x", name="x", d=""), 6),
        (NAMING["certutil, german"] + OTHER, 7),
    ],
)
def test_a_broken_row_among_good_ones_is_a_fault_with_its_line(text, line):
    assert [fault.partition(":")[0] for fault in read(text).faults] == [f"line {line}"]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Dear Ann,\n\nsee d/a.zip\nThe checksums follow by post.\n",
        f"They were made at revision {OTHER} of the scripts.\n",
        "20240101 notes.txt\n",
        "File,Size\nd/a.zip,3\n",
        '{"label": "A manifest"}',
        DROID + rows(DROID_ROW.replace("{d}", "")),
        bytes(range(256)),
    ],
)
def test_a_file_in_the_source_that_has_no_digests_has_no_rows_and_no_faults(text):
    reading = read(text, "checksums.txt", inside=True)
    assert (reading.rows, reading.faults) == ([], [])


PIECES = [*' \t\n\r,;"\\/#:()[]{}*=.\0', "..", "\\ud800", OTHER, "MD5", "Path", "\n    ", *TREE]


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 60), st.sampled_from(PIECES)), max_size=6),
    st.binary(max_size=4),
    st.sampled_from(["list", "d/a.zip.md5", "d/a.b2", "metadata/checksum.md5", ".sfv"]),
    st.booleans(),
)
def test_a_damaged_list_never_raises(form, edits, noise, name, inside):
    text = FORMS[form]
    for where, removed, piece in edits:
        at = int(where * len(text))
        text = text[:at] + piece + text[at + removed :]
    reading = read(text.encode() + noise, name, inside=inside)
    assert isinstance(reading, ListReading)
    for row in reading.rows:
        assert is_digest(row.digest, row.algorithm)
        assert row.found is None or row.found in TREE


@pytest.mark.parametrize("run", [" ", "a", "a/", ",", "(", ") = ", "MD5 ", "[", "\u0315\u0300"])
def test_a_very_long_line_is_read_quickly(run):
    started = time.process_time()
    for form in "md5sum", "certutil", "format-table", "folder and name", "siegfried yaml":
        line = run * (100_000 // len(run))
        read(f"{line}x\n")
        read(FORMS[form] + f"{OTHER}  {line}x\nMD5 {line}x:\n{OTHER}\n")
    assert time.process_time() - started < 5
