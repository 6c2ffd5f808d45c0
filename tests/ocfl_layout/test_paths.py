"""Where objects and their content lie."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ocfl_layout import StorageRoot, layout, open_store
from ocfl_layout.paths import LONGEST_CONTENT_PATH, ContentPaths, path_fault

NAMES = st.one_of(
    st.sampled_from(["a", "A", "a.", "a ", "CON", "nul.txt", "Lpt1", "~long", "\u00e9", "e\u0301"]),
    st.sampled_from(["x" * 255, "X" * 255, "x" * 256, "\u6f22" * 80, "a\\b", "...", "a\n"]),
    st.text(min_size=1),
)
PATHS = st.lists(NAMES, min_size=1, max_size=6).map("/".join).filter(lambda p: not path_fault(p))


@given(st.lists(PATHS, unique=True, max_size=20))
@example(["a", "A/b", "A/B", "/".join(["d" * 200] * 5), "/".join(["D" * 200] * 5)])
def test_content_paths_suit_any_disk(logical_paths):
    paths = ContentPaths()
    assigned = [paths.assign(path).lower() for path in logical_paths]
    assert len(set(assigned)) == len(assigned)
    for path in assigned:
        assert len(path) <= LONGEST_CONTENT_PATH
        assert not any(other.startswith(path + "/") for other in assigned)
        for name in path.split("/"):
            assert re.fullmatch(r"[a-z0-9()_.~-]{1,255}", name, re.ASCII)
            assert not name.endswith(".")
            assert not re.fullmatch(r"con|prn|aux|nul|(com|lpt)[0-9]", name.partition(".")[0])


def test_a_plain_path_is_kept():
    assert ContentPaths().assign("Box_1/.page-(2).tar.gz") == "Box_1/.page-(2).tar.gz"


def test_the_longest_staged_key_fits_s3_under_a_prefix_of_200_bytes(s3):
    root = StorageRoot(open_store(f"s3://{s3.new_bucket()}/{'p' * 200}"))
    path = "/".join(["a" * 200, "b" * 200, "c" * (LONGEST_CONTENT_PATH - 402)])
    with root.new_version("urn:a", None, owner="o" * 36) as version:
        version.add(path, [b"1"], size=1)
    (key,) = {seen.key for seen in s3.requests if seen.key.endswith(path)}
    assert len(key.replace("v1", "v999999999")) <= 1024


@pytest.mark.parametrize("path", ["", "/a", "a/", "a//b", ".", "a/../b", "a\0", "caf\udce9"])
def test_what_cannot_be_a_logical_path_is_told_apart(path):
    assert path_fault(path)


def test_the_layout_puts_the_rfcs_example_where_the_rfc_does():
    path = layout.path_of_id("info:fedora/Leeds/big-book")
    assert re.fullmatch("667/f65/777/667f6577[0-9a-f]{48}cab12469", path)
