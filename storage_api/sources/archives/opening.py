"""Which files are archives, and of which kind."""

from storage_api.sources.archives.archive import Archive, UnpackLimits
from storage_api.sources.archives.decompression import STREAM_FORMATS
from storage_api.sources.archives.packed import PackedFile
from storage_api.sources.archives.seven_zip import SevenZipArchive
from storage_api.sources.archives.tar import PlainTar, StreamedTar
from storage_api.sources.archives.zip import ZipArchive

ENDINGS = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".7z")
_NOT_UNPACKED = (
    ".tbz",
    ".tbz2",
    ".txz",
    ".tzst",
    ".tar.zst",
    ".tar.lz",
    ".tar.lzma",
    ".tar.z",
    ".rar",
)
_TAR_MARK = slice(257, 262)


def is_archive_name(name: str) -> bool:
    """Whether a source of this name is unpacked."""
    return name[-8:].lower().endswith(ENDINGS)


def without_ending(name: str) -> str:
    """An archive's name without `.zip`, `.tar.gz` or the like. Any other name as it is."""
    ending = next((ending for ending in ENDINGS if name[-8:].lower().endswith(ending)), "")
    return name[: len(name) - len(ending)] or name


def may_hold_files(name: str) -> bool:
    """Whether this is the name of an archive, even of a kind that is not unpacked."""
    return name[-9:].lower().endswith(ENDINGS + _NOT_UNPACKED)


def open_archive(packed: PackedFile, limits: UnpackLimits) -> Archive:
    """Its first bytes tell its kind, since a browser may unzip a download and keep the name."""
    name, start = packed.name.lower(), packed.read(0, _TAR_MARK.stop)
    if start[_TAR_MARK] != b"ustar" or start.startswith((b"PK\3\4", *STREAM_FORMATS)):
        for mark, new_decompressor in STREAM_FORMATS.items():
            if start.startswith(mark):
                return StreamedTar(packed, limits, new_decompressor)
        if start.startswith(b"7z\xbc\xaf\x27\x1c") or name.endswith(".7z"):
            return SevenZipArchive(packed, limits)
        if start.startswith(b"PK\3\4") or name.endswith(".zip"):
            return ZipArchive(packed, limits)
    return StreamedTar(packed, limits, None) if packed.is_remote else PlainTar(packed, limits)
