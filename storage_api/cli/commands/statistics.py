"""`stats`."""

from typer import Typer

from storage_api.cli.options import AnyPath, Json

app = Typer()


@app.command()
def stats(path: AnyPath = "", as_json: Json = False) -> None:
    """Show totals by content type, and deduplication savings."""
    from storage_api.cli.display import say, size, table
    from storage_api.cli.session import session
    from storage_api.model.wording import counted
    from storage_api.repository.browse.statistics import statistics

    with session(as_json) as command:
        totals = statistics(command.open(), command.caller, command.links, path)
        if command.printed(totals):
            return
        rows = (
            (f["contentType"], f"{f['binaryCount']:,}", size(f["size"])) for f in totals["formats"]
        )
        table(["Content type", ">Files", ">Size"], rows)
        held = f"{counted(totals['binaryCount'], 'file')}, {size(totals['size'])}"
        say(f"Held now: {counted(totals['groupCount'], 'group')}, {held}.")
        say(
            f"All versions: {size(totals['sizeOfAllVersions'])}, stored in "
            f"{size(totals['storedSize'])}. Deduplication saves {size(totals['savedSize'])}."
        )
