"""What the repository knows of its storage roots."""

import hashlib
import re
import secrets
from enum import StrEnum
from typing import Annotated

from pydantic import AfterValidator, Field, TypeAdapter

from storage_api.model.requests import Body

MAIN = "main"
"""The name of the root that `STORAGE_API_ROOT` gives."""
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
    id: str = ""
    """Given when the root is added. It stays with the root, whatever its name, address or role."""


class RootList(Body):
    """Every root of a repository. The database and each root that we write hold a copy."""

    repository: str
    """When the repository was created, which is also its id."""
    generation: int
    """Goes up with each change, so that a copy from a backup is known to be the older."""
    roots: list[RootSpec]
    """The main root comes first."""
    former: list[RootSpec] = Field(default_factory=list)
    """Main roots that were replaced. One that comes back becomes a replica."""
    removed: list[str] = Field(default_factory=list)
    """The ids of roots that were removed, which an older list must not bring back."""
    refills: dict[str, int] = Field(default_factory=dict)
    """How often each root has been made again on an empty disk, by its id."""
    latest_purges: list[str] = Field(default_factory=list)
    """The job of the latest purge, in each list that was merged into this one."""
    has_adopted: bool = False
    """Whether an adoption has ever begun. Until then, no writer needs to look for claims."""
    copied_from: str | None = None
    """The id of the root of which the main root was made as a copy, if it was."""
    original: str | None = None
    """If this installation is a copy of another, the address of that one's main root."""
    off_limits: list[str] = Field(default_factory=list)
    """In such a copy, the addresses of the original's roots."""

    @property
    def main(self) -> RootSpec:
        return self.roots[0]

    def with_id(self, root_id: str) -> RootSpec | None:
        """The root, present or former, that has this id."""
        return next((spec for spec in (*self.roots, *self.former) if spec.id == root_id), None)

    def changed(self, **fields: object) -> "RootList":
        """The next generation, with these fields. If they change nothing, this list."""
        edited = self.model_copy(update=fields)
        if edited == self:
            return self
        return edited.model_copy(update={"generation": self.generation + 1})

    def refilling(self, root_id: str) -> "RootList":
        """The list once a root is on a new disk. Its old disk can then be told from that."""
        return self.changed(refills={**self.refills, root_id: self.refills.get(root_id, 0) + 1})

    def merged(self, other: "RootList") -> "RootList":
        """The newer of two lists (on a tie, `other`), with any root that only the older knows.

        The older knows one if the roots were changed while the newer list was out of reach.
        """
        older, newer = (other, self) if self.generation > other.generation else (self, other)
        removed = sorted({*newer.removed, *older.removed} - {newer.main.id})
        roots = [spec for spec in newer.roots if spec.id not in removed]
        former = [spec for spec in newer.former if spec.id not in removed]
        for spec in (*older.roots, *older.former):
            if newer.with_id(spec.id) or spec.id in removed:
                continue
            if spec is older.main or spec in older.former:
                former.append(spec)
            else:
                name = free_name(spec.name, roots)
                roots.append(spec.model_copy(update={"name": name, "default": False}))
        refills = {**older.refills, **newer.refills}
        refills |= {key: count for key, count in older.refills.items() if count > refills[key]}
        merged = newer.changed(
            roots=roots,
            former=former,
            removed=removed,
            refills=refills,
            latest_purges=sorted({*older.latest_purges, *newer.latest_purges}),
            has_adopted=older.has_adopted or newer.has_adopted,
        )
        if merged != older and merged.generation == older.generation:
            return merged.model_copy(update={"generation": merged.generation + 1})
        return merged


def free_name(wanted: str, roots: list[RootSpec]) -> str:
    """A name like `wanted` that none of these roots has."""
    taken = {spec.name for spec in roots}
    numbered = (f"{wanted[:56]}-{n}" for n in range(2, len(roots) + 3))
    return next(name for name in (wanted, *numbered) if name not in taken)


def new_root_id() -> str:
    """An id for a root that is being added."""
    return secrets.token_hex(16)


def upgraded_list(repository: str, main_uri: str, others: list[RootSpec]) -> RootList:
    """The list of a format 1 repository, whose roots have no ids.

    The ids are derived, not random, so that every process that upgrades it gives the same ones.
    """

    def with_id(spec: RootSpec, *distinct: str) -> RootSpec:
        digest = hashlib.sha256("\n".join((repository, *distinct)).encode()).hexdigest()
        return spec.model_copy(update={"id": digest[:32]})

    # If a replica is opened as the main root, the address of the real one is not known.
    is_replica = any(spec.uri == main_uri and spec.role.is_ours for spec in others)
    main = RootSpec(name=MAIN, uri="" if is_replica else main_uri, role=Role.WRITABLE)
    roots = [with_id(main, MAIN), *(with_id(spec, spec.name, spec.uri) for spec in others)]
    return RootList(repository=repository, generation=0, roots=roots)


ROOT_SPECS = TypeAdapter(list[RootSpec])
