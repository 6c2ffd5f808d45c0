"""What the repository knows of each storage root beside its main one."""

from typing import Literal

from pydantic import Field, TypeAdapter

from storage_api.model.requests import Body

MAIN = "main"
"""The name of the root that `STORAGE_API_ROOT` gives."""
ROOTS_FACT = "roots"
"""The fact under which the database keeps its copy of the list."""

StorageClass = Literal[
    "STANDARD",
    "STANDARD_IA",
    "ONEZONE_IA",
    "INTELLIGENT_TIERING",
    "GLACIER_IR",
    "GLACIER",
    "DEEP_ARCHIVE",
]


class RootSpec(Body):
    """One root. It names a credentials profile, and never holds a secret."""

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$")
    uri: str
    role: Literal["writable", "replica", "mount"]
    mount: str | None = None
    """The repository path under which a mounted root's objects appear."""
    default: bool = False
    """Whether new objects go here."""
    endpoint: str | None = Field(None, pattern=r"^https?://[^\s@]+$")
    profile: str | None = None
    storage_class: StorageClass | None = None


ROOT_SPECS = TypeAdapter(list[RootSpec])
