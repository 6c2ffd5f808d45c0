"""The list of commands in `storage-api --help`, under headings."""

from typing import Any

from typer.core import TyperGroup

HEADINGS = {
    "Import and export": ("import", "export"),
    "Browse": ("ls", "show", "search", "stats"),
    "History": ("log", "diff", "events", "premis"),
    "Edit and delete": ("mkdir", "patch", "delete", "restore", "purge"),
    "Check and repair": ("status", "verify", "validate", "reindex", "resolve"),
    "Formats and reports": ("identify", "report"),
    "Storage roots": ("root", "replicate", "migrate", "adopt"),
    "Server and access": ("serve", "worker", "jobs", "client", "user"),
}


class GroupedHelp(TyperGroup):
    """Typer groups commands only through Rich, which is slow to import."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in HEADINGS.items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(limit=200))
                for name in names
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)
