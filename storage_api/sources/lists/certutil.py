"""The output of `certutil -hashfile`: a sentence that names the file, and then its digest."""

import re

from storage_api.sources.listed import excerpt
from storage_api.sources.lists.rows import HEX_RUN, LONGEST_PATH, ListText, Parsed

_ALGORITHM = r"(?P<algorithm>MD[245]|SHA(?:1|256|384|512))"
_DIGEST = r"[0-9a-fA-F]{2}(?: ?[0-9a-fA-F]{2}){9,63}"
OPENING = re.compile(
    rf"^CertUtil: -hashfile|^.{{0,20}}{_ALGORITHM}.{{4,}}: *+\n *+{_DIGEST} *+$", re.MULTILINE
)

_SENTENCE = re.compile(rf".{{0,20}}?{_ALGORITHM}(?P<rest>.+):", re.IGNORECASE)
_WORDINGS = [
    re.compile(wording, re.IGNORECASE)
    for wording in (
        r" ?\S{1,8} ?\(\S{1,8} (?P<path>.+)\)",  # Japanese, and older Chinese and Korean
        r"(?: 的|의) (?P<path>.+) \S{1,4}",  # Chinese, Korean
        r"(?:[- ]hash)?(?: (?:of|von|der|van|de|du|di|del|do))?"
        r" (?P<noun>(?:file|datei|bestand|fichier|archivo|arquivo|файла) )?(?P<path>.+)",
    )
]
_ROOTED = re.compile(r"(?<!\S)(?:[A-Za-z]:|\.{1,2}|\\)\\")


def read(text: ListText) -> Parsed:
    """Read any number of runs, in any language. Prompts and closing remarks are passed over."""
    parsed = Parsed(text)
    sentence = None
    for number, line in enumerate(map(str.strip, text.lines), 1):
        if not line:
            continue
        if sentence:
            path = _path(sentence["rest"].rstrip(), text)
            parsed.add(number, path, line, sentence["algorithm"])
            sentence = None
        elif not (sentence := _SENTENCE.fullmatch(line)):
            has_digest = HEX_RUN.search(line) or re.fullmatch(_DIGEST, line)
            if has_digest and "certutil" not in line.lower():
                parsed.fault(number, f"{excerpt(line)} does not follow the name of a file.")
    if sentence:
        parsed.fault(len(text.lines), "the list ends before the last file's digest.")
    return parsed


def _path(words: str, text: ListText) -> str:
    """The path in what follows the algorithm."""
    match = next(filter(None, (wording.fullmatch(words) for wording in _WORDINGS)), None)
    path = match["path"] if match else words
    if len(path) > LONGEST_PATH:
        return path
    if rooted := _ROOTED.search(path):
        return path[rooted.start() :]
    noun = match and match.groupdict().get("noun")
    if noun and "\\" not in path and text.is_file_name(noun + path):
        return noun + path
    # "hash of" was found, or else the first words may be those of a language that is not listed.
    if match and match.start("path") > len("-hash "):
        return path
    endings = (path.split(" ", dropped)[-1] for dropped in range(5))
    return next(filter(text.is_file_name, endings), path if text.may_be_file(path) else "")
