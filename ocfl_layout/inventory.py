"""The inventory: an object's own record of its versions and its content."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

import orjson

from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError
from ocfl_layout.paths import path_fault

INVENTORY = "inventory.json"
_TYPES = ("https://ocfl.io/1.1/spec/#inventory", "https://ocfl.io/1.0/spec/#inventory")
_VERSION_NAME = re.compile(r"v[0-9]{1,18}")

PathsByDigest = Mapping[str, list[str]]


class _Stated(str):
    """A `contentDirectory` that an inventory gave. Every other version must then give it too."""

    __slots__ = ()


class User(NamedTuple):
    """Who made a version. The address should be a URI."""

    name: str
    address: str | None = None


@dataclass(frozen=True)
class Version:
    """One version block."""

    name: str
    created: str
    """As the inventory has it, so that rewriting the inventory changes no past version."""
    state: PathsByDigest
    message: str | None = None
    user: User | None = None

    def __eq__(self, other: object) -> bool:
        """Another system may list one content's paths in a different order in each inventory."""
        if not isinstance(other, Version):
            return NotImplemented
        described = self.name, self.created, self.message, self.user
        return described == (other.name, other.created, other.message, other.user) and (
            self.state == other.state or _sorted(self.state) == _sorted(other.state)
        )

    @property
    def time(self) -> datetime:
        """When the version was made, in UTC."""
        return _parse_time(self.created).astimezone(UTC)

    def files(self) -> dict[str, str]:
        """The digest of each logical path, as the manifest spells it."""
        return {path: digest for digest, paths in self.state.items() for path in paths}


@dataclass(frozen=True)
class Inventory:
    """An inventory. `versions[0]` is version 1; with no versions, the object is yet to be made."""

    id: str
    versions: tuple[Version, ...] = ()
    manifest: PathsByDigest = field(default_factory=dict)
    fixity: Mapping[str, PathsByDigest] = field(default_factory=dict)
    digest_algorithm: str = "sha256"
    content_directory: str = "content"
    type: str = _TYPES[0]

    @property
    def head(self) -> Version:
        """The latest version."""
        return self.versions[-1]

    @property
    def next_name(self) -> str:
        """The name of the version after the head, padded as the others are."""
        return self.name_of(len(self.versions) + 1)

    def name_of(self, number: int) -> str:
        """The name that a version has, or would have."""
        is_padded = bool(self.versions) and self.versions[0].name.startswith("v0")
        digits = len(self.head.name.removeprefix("v")) if is_padded else 0
        return "v" + str(number).zfill(digits)

    @property
    def sidecar_name(self) -> str:
        """The name of the file that holds this inventory's digest."""
        return f"{INVENTORY}.{self.digest_algorithm}"

    @property
    def declaration(self) -> str:
        """The name of the file that declares an object with this inventory."""
        return "0=ocfl_object_" + self.type.split("/")[3]

    @property
    def declaration_text(self) -> bytes:
        """What that file holds."""
        return self.declaration.removeprefix("0=").encode() + b"\n"

    def sidecar_for(self, data: bytes) -> bytes:
        """The text of the sidecar for this inventory's bytes."""
        return f"{digest_of(data, self.digest_algorithm)} {INVENTORY}\n".encode()

    def extended(
        self, version: Version, content: Mapping[str, str], fixity: Mapping[str, PathsByDigest]
    ) -> "Inventory":
        """This inventory with one more version, its new content (path by digest) and fixity."""
        manifest = {**self.manifest, **{digest: [path] for digest, path in content.items()}}
        merged = {algorithm: dict(block) for algorithm, block in self.fixity.items()}
        for algorithm, block in fixity.items():
            known = merged.setdefault(algorithm, {})
            spellings = {digest.lower(): digest for digest in known}
            for digest, paths in block.items():
                spelt = spellings.get(digest.lower(), digest)
                known[spelt] = sorted({*known.get(spelt, ()), *paths})
        return replace(self, versions=(*self.versions, version), manifest=manifest, fixity=merged)

    def to_bytes(self) -> bytes:
        """The text of `inventory.json`."""
        document: dict[str, object] = {
            "id": self.id,
            "type": self.type,
            "digestAlgorithm": self.digest_algorithm,
            "head": self.head.name,
        }
        if isinstance(self.content_directory, _Stated) or self.content_directory != "content":
            document["contentDirectory"] = self.content_directory
        document["manifest"] = self.manifest
        document["versions"] = {version.name: _version_block(version) for version in self.versions}
        if self.fixity:
            document["fixity"] = self.fixity
        return orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)

    @classmethod
    def parse(cls, data: bytes, origin: str) -> "Inventory":
        """Read an OCFL 1.0 or 1.1 inventory, or raise a `CorruptError` that names `origin`.

        This checks what a reader relies on. It is not a validator.
        """
        try:
            return _inventory(orjson.loads(data))
        except KeyError as error:
            raise CorruptError(f"{origin}: the inventory lacks {error}") from error
        except (ValueError, OverflowError) as error:
            raise CorruptError(f"{origin}: the inventory is not usable: {error}") from error


def sidecar_agrees(sidecar: bytes, data: bytes, algorithm: str) -> bool:
    """Whether a sidecar, however it is spaced, holds the digest of an inventory's bytes."""
    return sidecar.lower().split() == [digest_of(data, algorithm).encode(), INVENTORY.encode()]


def version_number(name: str) -> int | None:
    """The number in a name such as `v3` or `v003`, or `None` if it is no version's name."""
    return int(name[1:]) if _VERSION_NAME.fullmatch(name) else None


def timestamp(time: datetime) -> str:
    """A time in UTC, to the microsecond. These strings sort in the order of their times."""
    return time.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def _sorted(state: PathsByDigest) -> PathsByDigest:
    return {digest: sorted(paths) for digest, paths in state.items()}


def _parse_time(text: str) -> datetime:
    # RFC 3339 allows a leap second, which Python has no way to hold.
    is_leap_second = text[16:19] == ":60"
    if is_leap_second:
        text = text[:17] + "59" + text[19:]
    return datetime.fromisoformat(text.upper())


def _version_block(version: Version) -> dict[str, object]:
    block: dict[str, object] = {"created": version.created}
    if version.message is not None:
        block["message"] = version.message
    if version.user is not None:
        name, address = version.user
        block["user"] = {"name": name, "address": address} if address else {"name": name}
    block["state"] = version.state
    return block


def _inventory(document: Any) -> Inventory:
    _require(isinstance(document, dict), "it is not a JSON object")
    _require(isinstance(document["id"], str) and document["id"], "its id is not a string")
    _require(document["type"] in _TYPES, "its type is neither OCFL 1.0's nor 1.1's")
    _require(document["digestAlgorithm"] in ("sha256", "sha512"), "unknown digestAlgorithm")
    blocks = document["versions"]
    _require(isinstance(blocks, dict) and blocks, "it has no versions")
    names = sorted(blocks, key=lambda name: version_number(name) or 0)
    numbers = [version_number(name) for name in names]
    _require(numbers == list(range(1, len(names) + 1)), "its versions do not count up from 1")
    _require(document["head"] == names[-1], "its head is not its last version")
    checked: set[str] = set()
    manifest = _paths_by_digest(document["manifest"], "the manifest", checked)
    fixity = document.get("fixity", {})
    _require(isinstance(fixity, dict), "its fixity block is not a JSON object")
    directory = document.get("contentDirectory", "content")
    _require(isinstance(directory, str) and not path_fault(directory), "bad contentDirectory")
    return Inventory(
        document["id"],
        tuple(_version(name, blocks[name], manifest, checked) for name in names),
        manifest,
        {name: _paths_by_digest(block, "fixity", checked) for name, block in fixity.items()},
        document["digestAlgorithm"],
        _Stated(directory) if "contentDirectory" in document else directory,
        document["type"],
    )


def _version(name: str, block: Any, manifest: PathsByDigest, checked: set[str]) -> Version:
    _require(isinstance(block, dict), f"{name} is not a JSON object")
    state = _paths_by_digest(block["state"], f"the state of {name}", checked)
    _require(state.keys() <= manifest.keys(), f"{name} has a digest that the manifest lacks")
    created, message, user = block["created"], block.get("message"), block.get("user")
    _require(isinstance(created, str), f"the time of {name} is not a string")
    time = _parse_time(created)
    _require(time.tzinfo and time.astimezone(UTC), f"the time of {name} has no zone")
    _require(isinstance(message, str | None), f"the message of {name} is not a string")
    if user is not None:
        _require(isinstance(user, dict), f"the user of {name} is not a JSON object")
        user = User(user["name"], user.get("address"))
        _require(all(isinstance(text, str | None) for text in user), f"{name} has a bad user")
    return Version(name, created, state, message, user)


def _paths_by_digest(block: Any, what: str, checked: set[str]) -> PathsByDigest:
    """`checked` holds the paths already found valid: most recur in every version."""
    _require(isinstance(block, dict), f"{what} is not a JSON object")
    for paths in block.values():
        if type(paths) is not list or not (paths or what == "fixity"):
            raise ValueError(f"{what} has a digest with no list of paths")
        for path in paths:
            if type(path) is not str:
                raise ValueError(f"{what} has a path that is not a string")
            if path not in checked:
                if fault := path_fault(path):
                    raise ValueError(f"in {what}, {path!r} {fault}")
                checked.add(path)
    valid: PathsByDigest = block
    return valid


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
