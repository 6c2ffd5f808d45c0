"""One thing that needs attention, and the wording that all kinds share."""

from typing import NamedTuple

from storage_api.model.status import IssueCode


class Issue(NamedTuple):
    """Its message says what is wrong, and what to do next."""

    code: IssueCode
    message: str
    path: str | None = None
    root: str | None = None
    subject: str = ""
    """Tells it from others of its code. It stays the same while counts and causes change."""
    items: int = 1
    """How many issues it stands for, if it ends a list that was cut short."""
    may_pass: bool = False
    """Whether a running worker normally clears it within moments."""


def the_rest(code: IssueCode, count: int, what: str) -> list[Issue]:
    """The issue that ends a list, if `count` were left out of it."""
    if count <= 0:
        return []
    return [Issue(code, f"And {count:,} more: {what}", subject="/the rest", items=count)]


def sentence(text: str) -> str:
    """Text that ends with one full stop."""
    return text if text.endswith("?") else text.rstrip(". ") + "."
