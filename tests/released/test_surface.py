"""Nothing that programs can rely on goes away. `surface.txt` lists it, and only ever grows.

`python -m tests.released.test_surface` adds what is new to that list.
"""

import inspect
from pathlib import Path

from typer.main import get_command

import ocfl_layout
from ocfl_layout import NewVersion, errors, stores
from ocfl_layout.stores.s3 import S3Store
from storage_api import client
from storage_api.api import openapi
from storage_api.api.app import OPERATIONS
from storage_api.cli import app
from storage_api.client.hooks import Hooks
from storage_api.model.errors import Code
from storage_api.settings import Settings

PACKAGES = ocfl_layout, stores, client
LISTED = Path(__file__).with_name("surface.txt")


def of_the_api():
    document = openapi._describe(OPERATIONS)
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            given = (p["name"] for p in operation["parameters"] if p["in"] != "path")
            yield f"route {method.upper()} {path}", set(given)
    for name, schema in document["components"]["schemas"].items():
        by_pattern = {pattern.strip("^$") for pattern in schema.get("patternProperties", ())}
        yield f"schema {name}", {*schema.get("properties", ()), *by_pattern}


def of_the_command(command, name):
    yield f"command {name}", {flag for p in command.params for flag in p.opts if flag[0] == "-"}
    for word, inner in getattr(command, "commands", {}).items():
        yield from of_the_command(inner, f"{name} {word}")


def of_python(thing, name):
    if inspect.isclass(thing):
        fields = {field for field in inspect.get_annotations(thing) if field[0] != "_"}
        yield f"python {name}", fields
        for owner in thing.__mro__:
            for member, value in vars(owner).items():
                ours = owner.__module__.startswith(("ocfl_layout", "storage_api"))
                made_by_users = member == "__init__" and thing not in (NewVersion, Hooks)
                if ours and (member[0] != "_" or made_by_users):
                    yield from of_python(value, f"{name}.{member}")
    elif inspect.isfunction(thing) and thing.__module__ != "typing":
        yield f"python {name}", set(inspect.signature(thing).parameters) - {"self"}
    elif isinstance(thing, property):
        yield f"python {name}", set()


def surface():
    """Each public thing, with the names of its fields, flags or parameters."""
    named = {f"{m.__name__}.{n}": getattr(m, n) for m in PACKAGES for n in m.__all__}
    named |= {f"ocfl_layout.errors.{n}": e for n, e in vars(errors).items() if n.endswith("Error")}
    named |= {"ocfl_layout.stores.s3.S3Store": S3Store, "storage_api.client.Client.hooks": Hooks}
    return dict(
        [
            ("settings", set(Settings.model_fields)),
            ("error codes", set(map(str, Code))),
            *of_the_api(),
            *of_the_command(get_command(app), "storage-api"),
            *(each for name, thing in named.items() for each in of_python(thing, name)),
        ]
    )


def listed():
    lines = (line.partition(":") for line in LISTED.read_text().splitlines())
    return {thing: set(parts.split()) for thing, _, parts in lines}


def lacking(whole, other):
    """What `other` lacks of `whole`."""
    return {
        thing: parts - other.get(thing, set())
        for thing, parts in whole.items()
        if thing not in other or parts - other[thing]
    }


def test_nothing_that_was_released_has_gone():
    assert lacking(listed(), surface()) == {}


def test_whatever_is_public_has_been_listed_on_purpose():
    assert lacking(surface(), listed()) == {}


if __name__ == "__main__":
    old, new = listed(), surface()
    merged = {thing: old.get(thing, set()) | new.get(thing, set()) for thing in {*old, *new}}
    lines = (" ".join([f"{thing}:", *sorted(merged[thing])]) for thing in sorted(merged))
    LISTED.write_text("\n".join(lines) + "\n")
