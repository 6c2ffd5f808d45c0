"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on stdout.")]
Group = Annotated[str, Argument(metavar="PATH", help="The group's path, such as Leeds/big-book.")]
AnyPath = Annotated[
    str, Argument(metavar="[PATH]", help="A path in the repository.", show_default=False)
]
Version = Annotated[str | None, Option(metavar="V", help="v2, a label, or a version's timestamp.")]
