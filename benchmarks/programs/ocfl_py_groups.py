"""ocfl-py in one process: `create` an object from each child of a folder, or `validate` each.

It prints the seconds that the work took, without the interpreter's start and the imports.
"""

import sys
import time
from pathlib import Path

import ocfl
from ocfl.validator import Validator


def create(source: Path, target: Path) -> None:
    target.mkdir()
    for folder in sorted(source.iterdir()):
        made = ocfl.Object(identifier=f"urn:benchmark:{folder.name}", digest_algorithm="sha256")
        metadata = ocfl.VersionMetadata(message="First import", name="benchmark")
        made.create(srcdir=str(folder), metadata=metadata, objdir=str(target / folder.name))


def validate(root: Path) -> None:
    for declaration in root.glob("*/*/*/*/0=ocfl_object_1.1"):
        if not Validator().validate_object(str(declaration.parent)):
            sys.exit(f"{declaration.parent} is not valid")


begun = time.perf_counter()
{"create": create, "validate": validate}[sys.argv[1]](*map(Path, sys.argv[2:]))
print(time.perf_counter() - begun)
