"""`search`."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import Json

app = Typer()


@app.command()
def search(
    words: Annotated[str | None, Argument(metavar="[NAME]", help="The same as --name.")] = None,
    name: Annotated[str | None, Option(metavar="N", help="Part of a name.")] = None,
    digest: Annotated[str | None, Option(metavar="D")] = None,
    size: Annotated[int | None, Option(metavar="BYTES")] = None,
    tag: Annotated[str | None, Option(metavar="KEY:VALUE")] = None,
    external_id: Annotated[str | None, Option(metavar="ID")] = None,
    content_type: Annotated[str | None, Option(metavar="T", help="Such as image/*.")] = None,
    puid: Annotated[
        str | None, Option(metavar="P", help="A PRONOM id, or unknown, failed or pending.")
    ] = None,
    risk: Annotated[str | None, Option(metavar="R", help="high, moderate, low or unknown.")] = None,
    basis: Annotated[
        str | None, Option(metavar="B", help="signature, text, extension, none or failed.")
    ] = None,
    extension_mismatch: Annotated[
        bool,
        Option("--extension-mismatch", help="Files whose format does not use their extension."),
    ] = False,
    kind: Annotated[
        str | None, Option("--type", metavar="T", help="ArchivalGroup, Container or Binary.")
    ] = None,
    under: Annotated[str | None, Option(metavar="PATH")] = None,
    all_versions: Annotated[
        bool, Option("--all-versions", help="Look in past versions too.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List every resource that meets all the filters."""
    from storage_api.cli import display
    from storage_api.cli.requests import parse_options
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.search import Search
    from storage_api.repository.browse import search as searching
    from storage_api.repository.browse.formats import why_not_automatic

    with session(as_json) as command:
        if name and words:
            raise RepositoryError(Code.INVALID_REQUEST, "Give NAME or --name, not both.")
        fields = {
            "name": name or words,
            "digest": digest,
            "size": size,
            "tag": tag,
            "externalId": external_id,
            "contentType": content_type,
            "puid": puid,
            "risk": risk,
            "basis": basis,
            "extensionMismatch": extension_mismatch,
            "type": kind,
            "under": under,
            "allVersions": all_versions,
        }
        wanted = parse_options(Search, fields, under="--under").model_copy(update={"limit": 2**31})
        results = searching.search(command.open(), command.caller, command.links, wanted)
        if (puid or risk or basis or extension_mismatch) and (
            why := why_not_automatic(command.settings)
        ):
            display.complain("warning", [why])
        if not command.printed(results):
            rows = [
                (
                    hit.get("contentType", hit["type"]),
                    display.size(hit["size"]),
                    hit["ocflVersion"] or "head",
                    hit["objectPath"],
                )
                for hit in results["items"]
            ]
            if rows:
                display.table(["Type", ">Size", "Version", "Path"], rows)
            else:
                display.say("Nothing was found.")
