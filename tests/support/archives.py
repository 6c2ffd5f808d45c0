"""Archives of a tree, made in memory by the standard library and py7zr."""

import io
import stat
import struct
import tarfile
import zipfile
import zlib

import inflate64
import py7zr

ENDINGS = ("zip", "tar", "tar.gz", "tar.bz2", "tar.xz", "7z")
YEAR_2000 = 946_684_800


def packed(tree, ending):
    if ending == "zip":
        return zipped(tree)
    return seven_zipped(tree) if ending == "7z" else tarred(tree, ending.partition(".")[2])


def delivered(place, tree, ending, name="delivery"):
    """The place of a new archive. `tree` may be its bytes."""
    data = tree if isinstance(tree, bytes) else packed(tree, ending)
    return place.write({f"{name}.{ending}": data}) / f"{name}.{ending}"


def under(folder, tree):
    return {f"{folder}/{name}": data for name, data in tree.items()}


def zipped(tree, method=zipfile.ZIP_DEFLATED, **options):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method, **options) as archive:
        for name, data in tree.items():
            archive.writestr(zipfile.ZipInfo(name, (2000, 1, 1, 0, 0, 0)), data, method)
    return file.getvalue()


def tarred(members, compression="", form=tarfile.PAX_FORMAT):
    """`members` is a tree, or pairs in which a name may be a `TarInfo`."""
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=f"w:{compression}", format=form) as archive:
        for name, data in members.items() if isinstance(members, dict) else members:
            info = name if isinstance(name, tarfile.TarInfo) else tarfile.TarInfo(name)
            info.size, info.mtime = len(data), info.mtime or YEAR_2000
            if info.name.endswith("/"):
                info.type = tarfile.DIRTYPE
            archive.addfile(info, io.BytesIO(data))
    return file.getvalue()


def seven_zipped(tree, **options):
    file = io.BytesIO()
    with py7zr.SevenZipFile(file, "w", **options) as archive:
        for name, data in tree.items():
            if not name.endswith("/"):
                archive.writestr(data, name)
    return file.getvalue()


def raw_zip(*members):
    """A zip as other programs write it. Each member is the arguments of `_zip_member`."""
    body = directory = b""
    for member in members:
        local, central = _zip_member(len(body), **member)
        body, directory = body + local, directory + central
    counts = len(members), len(members), len(directory), len(body)
    return body + directory + struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, *counts, 0)


def _zip_member(start, name, data=b"text", method=0, flags=0, extra=b"", mode=0, size=None):
    stored = data
    if method == 8:
        stored = zlib.compress(data, wbits=-15)
    elif method == 9:
        deflater = inflate64.Deflater()
        stored = deflater.deflate(data) + deflater.flush()
    sizes = (
        zlib.crc32(data),
        len(stored),
        len(data) if size is None else size,
        len(name),
        len(extra),
    )
    shared = struct.pack("<5H3L2H", 20, flags, method, 0, 33, *sizes)
    made_by = struct.pack("<2B", 20, 3 if stat.S_IFMT(mode) else 0)
    central = b"PK\1\2" + made_by + shared + struct.pack("<3H2L", 0, 0, 0, mode << 16, start)
    return b"PK\3\4" + shared + name + extra + stored, central + name + extra
