"""ocfl-py's validator, reading through one of our stores. Needs the extra `validate`."""

import io
import re
from collections import defaultdict
from typing import Any

from fsspec import AbstractFileSystem
from ocfl.validator import Validator

from ocfl_layout import OcflObject
from ocfl_layout.errors import StoreError
from ocfl_layout.stores import Reading
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.paths import parent_of
from storage_api.model.version_state import folders_of

_MESSAGE = re.compile(r"\[([EW][0-9]{3})\w*\] (.*?)(?: \(see https?:\S+\))?", re.DOTALL)


def judge(found: OcflObject) -> tuple[list[Fault], list[Fault]]:
    """An object's errors and warnings, with every byte checked."""
    uri = found.store.uri(found.path)
    errors: list[Fault] = []
    warnings: list[Fault] = []
    validator = Validator(log_warnings=True, check_digests=True)
    try:
        validator.validate_object(_ObjectFiles(found))
    except StoreError as error:
        errors.append(Fault(RepositoryError.of(error).code, str(error), uri))
    except Exception as error:
        # The validator trusts parts of an inventory that it has just reported as broken.
        errors.append(
            Fault.at(uri, Code.DAMAGED, f"it is too damaged to validate to the end: {error!r}")
        )
    for message in dict.fromkeys(validator.log.messages):
        match = _MESSAGE.fullmatch(message)
        code, text = (match[1], match[2]) if match else (Code.DAMAGED, message)
        (warnings if code.startswith("W") else errors).append(
            Fault.at(uri, code, f"[{code}] {text}")
        )
    return errors, warnings


class _ObjectFiles(AbstractFileSystem):  # type: ignore[misc]
    """One object as a read-only fsspec filesystem, listed once."""

    cachable = False

    def __init__(self, found: OcflObject) -> None:
        super().__init__()
        self._found = found
        skip = len(found.path) + bool(found.path)
        kinds = {"file": "file", "folder": "directory", "other": "other"}
        self._entries = {
            e.key[skip:]: (kinds[e.kind], e.size) for e in found.store.list(found.path)
        }
        self._entries |= dict.fromkeys(["", *folders_of(self._entries)], ("directory", 0))
        self._children = defaultdict(list)
        for path in sorted(filter(None, self._entries)):
            self._children[parent_of(path)].append(path)

    def to_json(self, **options: Any) -> str:
        return self._found.store.uri(self._found.path)

    def info(self, path: str, **options: Any) -> dict[str, object]:
        name = path.strip("/")
        if name not in self._entries:
            raise FileNotFoundError(path)
        return {"name": name, "type": self._entries[name][0], "size": self._entries[name][1]}

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        self.info(path)
        names = self._children[path.strip("/")]
        return [self.info(name) for name in names] if detail else names

    def open(self, path: str, mode: str = "rb", **options: Any) -> io.IOBase:
        self.info(path)
        file = io.BufferedReader(_Stream(self._found.store.read(self._found.key(path.strip("/")))))
        return file if "b" in mode else io.TextIOWrapper(file, encoding="utf-8")


class _Stream(io.RawIOBase):
    def __init__(self, reading: Reading) -> None:
        self._reading, self._chunks, self._rest = reading, iter(reading), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def close(self) -> None:
        if not self.closed:
            self._reading.__exit__()
        super().close()
