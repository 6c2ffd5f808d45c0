"""`status`."""

from typer import Exit, Typer

from storage_api.cli.options import Json

app = Typer()


@app.command()
def status(as_json: Json = False) -> None:
    """Say what needs attention, and what to do about it. Exits 1 if anything does.

    With the setting alert_email, this also mails whatever has not been mailed yet.
    """
    from storage_api.cli.session import session
    from storage_api.cli.status import report_status

    with session(as_json) as command:
        if not report_status(command):
            raise Exit(1)
