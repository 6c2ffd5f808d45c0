"""Lists about one file, which they are named after."""

from collections.abc import Sequence

from storage_api.model.paths import join, last_name, parent_of
from storage_api.sources.listed import Finder, folded_name
from storage_api.sources.lists.matching import Match, tidy
from storage_api.sources.lists.names import is_list_name, subject_of
from storage_api.sources.lists.rows import Row

_MOST_SIBLINGS = 50


def subjects(rows: Sequence[Row], finder: Finder, name: str, *, inside: bool) -> list[Match]:
    """The file that a sidecar is about, each if several may be meant, or none if it is a list."""
    subject = subject_of(name)
    # Two digests of one algorithm are those of two files.
    is_about_one = len({row.algorithm for row in rows}) == len({row.digest for row in rows})
    if subject is None or len({row.path for row in rows}) != 1 or not is_about_one:
        return []
    if spelt := rows[0].path:
        if not inside or folded_name(spelt) != folded_name(subject):
            return []
        if found := finder.find(join(parent_of(name), tidy(spelt))):
            return [Match(found, found)]
        if "/" in tidy(spelt) and (found := finder.find(tidy(spelt))):
            return [Match(found, found)]
    if found := finder.find(subject) or finder.find_in_any_case(subject):
        return [Match(subject, found)]
    siblings = [] if spelt else finder.with_stem(subject)[:_MOST_SIBLINGS]
    files = sorted(path for path in siblings if not is_list_name(path))
    # `a.tif.gz` is not the absent `a.tif`, though `v1.2.tif` is what `v1.2.md5` is about.
    extension = last_name(subject).rpartition(".")[2] if "." in last_name(subject) else ""
    if extension[:1].isalpha() and len(extension) <= 4:
        files = []
    return [Match(path, path) for path in files] or [Match(subject, None)]
