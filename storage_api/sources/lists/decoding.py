"""From a list's bytes to its lines."""

import codecs
import re
from collections.abc import Iterator

from storage_api.sources.listed import LINE_END

_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"7z\xbc\xaf", b"\xfd7zXZ"): (
        "it is a workbook or an archive, not text. Save the list as CSV."
    ),
    (b"%PDF-", b"{\\rtf"): "it is a PDF or RTF document. Save the list as plain text.",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp850", "cp437", "mac_roman", "cp1250", "cp1251", "cp932", "gbk", "cp949"),
    *("cp852", "cp866"),
)
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")
_SIGNED = "-----BEGIN PGP SIGNED MESSAGE-----"


def why_not_text(data: bytes) -> str | None:
    """Say what kind of file this is, if it is one that may hold a list but is not text."""
    return next((cause for starts, cause in _NOT_TEXT.items() if data.startswith(starts)), None)


def decodings(data: bytes) -> Iterator[tuple[str, bool]]:
    """Each text that the bytes may be, and whether it is a guess at a code page."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    start = data[:4096]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if marked:
        yield data.decode(marked, errors="replace"), False
        return
    try:
        text = data.decode()
    except UnicodeDecodeError:
        for page in _CODE_PAGES:
            yield data.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace"), True
    else:
        yield text, False


def lines_of(text: str) -> list[str]:
    """A text's lines, without what terminals and signing have added. Each keeps its number."""
    text = _COLOUR.sub("", text.rstrip("\x1a"))
    if "\n" not in text and "\r" not in text:
        text = text.replace("\0", "\n")
    # Lists that were joined end to end have a byte-order mark at each join.
    lines = [line.lstrip("\ufeff") for line in LINE_END.split(text)]
    return list(_unsigned(lines)) if _SIGNED in text else lines


def _unsigned(lines: list[str]) -> Iterator[str]:
    """Blank out PGP's armour. Its `Hash:` header is about the signature, not about the rows."""
    last_of_armour = None
    for line in lines:
        if last_of_armour is not None:
            last_of_armour = None if line.strip() == last_of_armour else last_of_armour
            yield ""
        elif line.strip() in (_SIGNED, "-----BEGIN PGP SIGNATURE-----"):
            last_of_armour = "" if line.strip() == _SIGNED else "-----END PGP SIGNATURE-----"
            yield ""
        else:
            yield line.removeprefix("- ")
