"""What a presigned URL is made of, whether S3 honours it or a server that stands in for S3."""

import re
import unicodedata
from typing import NamedTuple
from urllib.parse import quote


class SignedPut(NamedTuple):
    """A PUT that S3 accepts only with these headers."""

    url: str
    headers: dict[str, str]


class Part(NamedTuple):
    """A part that has arrived."""

    number: int
    size: int
    tag: str


def attachment(name: str) -> str:
    """A Content-Disposition (RFC 6266) that saves a file under its name, whatever is in it."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    # The plain form is for agents that ignore `filename*`. Some of them decode "%" or "\".
    plain = re.sub(r'[^ -~]|["%/;\\]', "_", "".join(letters))
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
