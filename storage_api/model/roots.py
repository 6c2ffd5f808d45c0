"""What the repository knows of each storage root beside its main one."""

import re
from enum import StrEnum
from typing import Annotated

from pydantic import AfterValidator, Field, TypeAdapter

from storage_api.model.requests import Body

MAIN = "main"
"""The name of the root that `STORAGE_API_ROOT` gives."""
ROOTS_KEY = "roots"
"""The fact under which the database keeps its copy of the list."""
BUCKET_NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{1,254}"

_AWS_CLASSES = (
    "STANDARD",
    "STANDARD_IA",
    "ONEZONE_IA",
    "INTELLIGENT_TIERING",
    "GLACIER_IR",
    "GLACIER",
    "DEEP_ARCHIVE",
)


def _as_aws_spells_it(name: str) -> str:
    return name.upper() if name.upper() in _AWS_CLASSES else name


def _http_address(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s@]+", url):
        raise ValueError("must begin with http:// or https://, and hold no user name")
    return url


StorageClass = Annotated[
    str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$"), AfterValidator(_as_aws_spells_it)
]
"""One of AWS's classes, or an operator's own. The probe finds out whether the store has it."""
Endpoint = Annotated[str, AfterValidator(_http_address)]
Region = Annotated[str, Field(pattern=r"^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$")]


class Role(StrEnum):
    """What a root is for."""

    WRITABLE = "writable"
    """Objects have their home there, and their new versions go there."""
    REPLICA = "replica"
    MOUNT = "mount"
    """Another system's root, which is only ever read."""

    @property
    def is_ours(self) -> bool:
        """Whether this repository writes to it, in its own format."""
        return self is not Role.MOUNT


class RootSpec(Body):
    """One root. It names a credentials profile, and never holds a secret."""

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$")
    uri: str
    role: Role = Field(strict=False)
    mount: str | None = None
    """The repository path under which a mounted root's objects appear."""
    default: bool = False
    """Whether new objects go here."""
    endpoint: Endpoint | None = None
    profile: str | None = None
    region: Region | None = None
    storage_class: StorageClass | None = None


ROOT_SPECS = TypeAdapter(list[RootSpec])
