"""`import` and `export`."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import Group, Json, Version

app = Typer()


@app.command("import")
def import_(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="A folder, an archive or a file, on disk or S3.")
    ],
    path: Annotated[
        str, Argument(metavar="PATH", help="The group or, with --each, the groups' container.")
    ],
    each: Annotated[
        bool, Option("--each", help="Make a group of each folder, bag or archive in SOURCE.")
    ] = False,
    name: Annotated[str | None, Option(metavar="N", help="The group's display name.")] = None,
    message: Annotated[str | None, Option(metavar="M", help="The version's message.")] = None,
    label: Annotated[
        str | None, Option(metavar="L", help="A permanent name for the version.")
    ] = None,
    update: Annotated[bool, Option("--update", help="The group exists: add a version.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Show the changes; write nothing.")] = False,
    keep_extras: Annotated[
        bool, Option("--keep-extras", help="Keep the files that the source lacks.")
    ] = False,
    checksums: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Check the files against this list. Repeatable. 'found' makes the checksums "
            "inside the source binding.",
        ),
    ] = None,
    no_unpack: Annotated[
        bool, Option("--no-unpack", help="Keep an archive as the one file that it is.")
    ] = False,
    exclude: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Leave out what matches. Repeatable.")
    ] = None,
    source_format: Annotated[
        str | None, Option("--format", metavar="F", help="files or bagit; detected if absent.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Import a folder, a bag, an archive or a file as a new group or a new version."""
    from storage_api.auth.locations import resolve
    from storage_api.cli import reports
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.batch import BATCH
    from storage_api.jobs.kinds.imports import IMPORT
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.import_job import FOUND

    with session(as_json) as command:
        fields = {
            "archivalGroup": path,
            "archivalGroupName": name,
            "source": resolve(source),
            "message": message,
            "label": label,
            "isUpdate": update,
            "dryRun": dry_run,
            "deleteExtras": not keep_extras,
            "checksums": checksums and [c if c == FOUND else resolve(c) for c in checksums],
            "unpack": not no_unpack,
            "exclude": exclude or None,
            "format": source_format,
        }
        if not each:
            repo = command.open(create=True)
            run_job(command, repo, IMPORT, fields, "Importing", reports.imported)
            return
        if name or label or checksums not in (None, [], [FOUND]):
            message = "--name, --label and a checksum list are for one group, and not for --each."
            raise RepositoryError(Code.INVALID_REQUEST, message)
        fields |= {"archivalGroup": None, "under": path, "checksums": FOUND if checksums else None}
        repo = command.open(create=True)
        run_job(command, repo, BATCH, fields, "Importing", reports.imported_each, "groups")


@app.command()
def export(
    path: Group,
    destination: Annotated[
        str,
        Argument(metavar="DESTINATION", help="A folder or, with --package, a file, on disk or S3."),
    ],
    version: Version = None,
    only: Annotated[
        list[str] | None,
        Option("--path", metavar="P", help="Only this file or folder. Repeatable."),
    ] = None,
    bagit: Annotated[bool, Option("--bagit", help="Write a BagIt 1.0 bag.")] = False,
    premis: Annotated[
        bool, Option("--premis", help="With --bagit, add metadata/premis.xml.")
    ] = False,
    package: Annotated[
        str | None, Option(metavar="KIND", help="zip or tar: write one file.")
    ] = None,
    file_groups: Annotated[
        list[str] | None,
        Option("--file-group", metavar="G", help="Only this file group. Repeatable."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that differ.")] = False,
    restore: Annotated[bool, Option("--restore", help="Retrieve files from cold storage.")] = False,
    as_json: Json = False,
) -> None:
    """Copy a version of a group out, checking every file."""
    from storage_api.auth.locations import resolve
    from storage_api.cli import reports
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.exports import EXPORT

    with session(as_json) as command:
        fields = {
            "archivalGroup": path,
            "destination": resolve(destination),
            "sourceVersion": version,
            "paths": only or None,
            "format": "bagit" if bagit else "files",
            "premis": premis,
            "package": package,
            "fileGroups": file_groups or None,
            "overwrite": overwrite,
            "restore": restore,
        }
        run_job(command, command.open(checked=True), EXPORT, fields, "Exporting", reports.exported)
