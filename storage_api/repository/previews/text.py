"""Reading bytes as text, whatever their encoding."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

# UTF-32's mark begins with UTF-16's. Each may also be known by how XML's first "<" is encoded.
_WIDE = ("UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE")
_DECLARED = re.compile(
    rb"""\A<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]{1,40})|<meta[^>]*?charset=["']?([\w.:-]{1,40})""",
    re.IGNORECASE,
)
_CHARSET = re.compile(r';\s*charset="?([\w.:-]{1,40})', re.IGNORECASE | re.ASCII)
# Python has these among its encodings, but they are escapes, and some take quadratic time.
_NOT_ENCODINGS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}
_SAMPLE = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")
_LINE_END = re.compile(r"\r\n?")
_LINE_ENDINGS = {"CR LF": r"\r\n", "LF": r"(?<!\r)\n", "CR": r"\r(?!\n)"}


class Text(NamedTuple):
    """A text file, or its start. Lines end in LF, and control characters are shown as symbols."""

    content: str
    encoding: str
    line_endings: str
    """Those that the file has, such as "CR LF"."""
    is_cut: bool


def read_text(data: bytes, content_type: str, *, is_cut: bool) -> Text | None:
    """The text that these bytes hold, or `None` if they are not text."""
    content, encoding = _decode(data, content_type, is_cut)
    sample = content[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > max(2, len(sample) // 20):
        return None
    endings = [name for name, pattern in _LINE_ENDINGS.items() if re.search(pattern, content)]
    # Unicode's pictures of the control characters are in the same order, from U+2400.
    visible = _CONTROL.sub(lambda control: chr(0x2400 + ord(control[0])), content)
    return Text(_LINE_END.sub("\n", visible), encoding, " and ".join(endings), is_cut)


def _decode(data: bytes, content_type: str, is_cut: bool) -> tuple[str, str]:
    for encoding in ("UTF-8", *_WIDE):
        if data.startswith(mark := "\ufeff".encode(encoding)):
            content = _as(encoding, data[len(mark) :], is_cut, "replace")
            return content, f"{encoding} with a byte-order mark"
    for encoding in _candidates(data[:_SAMPLE], content_type):
        try:
            return _as(encoding, data, is_cut, "strict"), encoding
        except UnicodeError:
            continue
    # A few bad bytes among many good characters are faults in UTF-8, not another encoding.
    content = _as("UTF-8", data, is_cut, "replace")
    not_ascii = len(content) - len(content.encode("ascii", "ignore"))
    if not_ascii > 4 * content.count("\ufffd"):
        return content, "UTF-8, with invalid bytes"
    return _as("Windows-1252", data, is_cut, "replace"), "Windows-1252 (a guess)"


def _candidates(start: bytes, content_type: str) -> Iterator[str]:
    for encoding in _WIDE:
        if start.startswith("<?xml".encode(encoding)):
            yield encoding
    # In UTF-16, every second byte of Latin text is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and not min(even, odd):
        yield "UTF-16LE" if odd else "UTF-16BE"
    stated, declared = _CHARSET.search(content_type), _DECLARED.search(start)
    if stated and _is_encoding(stated[1]):
        yield stated[1].upper()
    name = (declared[1] or declared[2]).decode() if declared else "UTF-8"
    # The declaration was read as ASCII, so it is wrong if it names UTF-16, for example.
    if _is_encoding(name) and b"<?xml".decode(name, "replace") == "<?xml":
        yield name.upper()
    yield "UTF-8"


def _is_encoding(name: str) -> bool:
    try:
        b"text".decode(name, "replace")
    except (LookupError, UnicodeError):
        return False
    return codecs.lookup(name).name not in _NOT_ENCODINGS


def _as(encoding: str, data: bytes, is_cut: bool, errors: str) -> str:
    """The cut may have come in the middle of a character."""
    return codecs.getincrementaldecoder(encoding)(errors).decode(data, final=not is_cut)
