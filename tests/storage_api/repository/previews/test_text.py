from difflib import SequenceMatcher

import pytest
from hypothesis import given
from hypothesis import strategies as st

from storage_api.repository.previews.line_diff import Row, line_diff
from storage_api.repository.previews.text import read_text

WORDS = "Brontë, née Branwell"


def xml(encoding, body=WORDS):
    return f'<?xml version="1.0" encoding="{encoding}"?><a>{body}</a>'


@pytest.mark.parametrize(
    ("text", "encoding", "named"),
    [
        (WORDS, "utf-8", "UTF-8"),
        (WORDS, "utf-8-sig", "UTF-8 with a byte-order mark"),
        (WORDS, "utf-16", "UTF-16LE with a byte-order mark"),
        (WORDS, "utf-32", "UTF-32LE with a byte-order mark"),
        (WORDS, "utf-16-be", "UTF-16BE"),
        (f"“{WORDS}”", "cp1252", "Windows-1252 (a guess)"),
        (xml("UTF-16", "源氏物語" * 99), "utf-16-le", "UTF-16LE"),
        (xml("Shift_JIS", "源氏物語"), "shift_jis", "SHIFT_JIS"),
        ('<meta charset="koi8-r">Чехов', "koi8-r", "KOI8-R"),
        *((xml(wrong), "utf-8", "UTF-8") for wrong in ("UTF-16", "zlib", "punycode", "x", "ascii")),
    ],
)
def test_text_is_read_in_its_own_encoding(text, encoding, named):
    read = read_text(text.encode(encoding), "text/plain", is_cut=False)
    assert (read.content, read.encoding) == (text, named)


def test_a_stated_charset_a_cut_character_a_bad_byte_and_controls_do_not_spoil_the_text():
    def content(data, content_type="text/plain", is_cut=False):
        return read_text(data, content_type, is_cut=is_cut).content

    assert content("Чехов".encode("cp1251"), "text/plain; charset=windows-1251") == "Чехов"
    assert content("Brontë".encode()[:-1], is_cut=True) == "Bront"
    assert content("Чехов".encode() + b"\xff") == "Чехов\ufffd"
    assert content(b"a\r\nb\rc\x1b\x00") == "a\nb\nc␛␀"


@given(st.binary(max_size=60), st.sampled_from(["", "utf-16", "utf-7", "hex", "unicode_escape"]))
def test_any_bytes_give_text_that_a_page_can_hold_or_none(data, charset):
    text = read_text(data, f"text/plain; charset={charset}", is_cut=False)
    assert text is None or b"\0" not in text.content.encode()


def diff(old, new):
    return line_diff(
        old, new, lambda a, b: list(SequenceMatcher(None, a, b).get_grouped_opcodes(1))
    )


def test_a_diff_numbers_its_lines_and_marks_what_changed_within_them():
    assert diff("a\nb\nsize 10 cm\nc\n", "new\na\nb\nsize 12 cm\nc\n").hunks == [
        [
            Row("added", None, 1, "new"),
            Row("same", 1, 2, "a"),
            Row("same", 2, 3, "b"),
            Row("removed", 3, None, "size 1", "0", " cm"),
            Row("added", None, 4, "size 1", "2", " cm"),
            Row("same", 4, 5, "c"),
        ]
    ]


def test_changes_are_found_far_along_a_very_long_line():
    old = "".join(f"<p>{n}</p>" for n in range(3000))
    found = diff(old, old.replace(">100<", ">x<").replace(">2900<", ">y<"))
    assert [row.marked for hunk in found.hunks for row in hunk if row.change == "added"] == [*"xy"]
    assert (found.removed, found.added) == (1, 1)
    [[_, added]] = diff("a" * 99_999 + "b" + "c" * 9999, "a" * 99_999 + "B" + "c" * 9999).hunks
    assert (added.marked, len(added.start), len(added.end)) == ("B", 201, 201)


def test_a_long_diff_is_cut_but_counted_in_full():
    found = diff("", "line\n" * 5000)
    assert (len(found.hunks[0]), found.added, found.is_cut) == (2000, 5000, True)
    assert not diff("", "line\n" * 2000).is_cut
