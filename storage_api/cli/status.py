"""Printing and mailing the status, even of a repository that cannot be opened."""

from collections.abc import Sequence

from sqlalchemy.exc import SQLAlchemyError

from ocfl_layout.errors import OcflError
from storage_api.cli.display import complain, say
from storage_api.cli.session import Session
from storage_api.index.database import database_error
from storage_api.model.errors import RepositoryError
from storage_api.model.phrases import for_command_line
from storage_api.model.wording import counted
from storage_api.repository.opening import has_a_database
from storage_api.repository.status.alerts import mail_new_issues, mail_one_issue
from storage_api.repository.status.issue import Issue
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.report import describe, find_issues, unopened

_NOT_MAILED = "No alert was mailed, because the database that remembers them cannot be used."


def report_status(command: Session) -> bool:
    """Print the issues, then mail the new ones. Returns whether all is well."""
    repo, probes = None, RootProbes()
    try:
        opened = command.open()
        repo, issues = opened, find_issues(opened, command.caller, probes)
    except (RepositoryError, OcflError) as error:
        issues = [unopened(RepositoryError.of(error))]
    except SQLAlchemyError as error:
        issues = [unopened(database_error(error))]
    _print(command, issues)
    if command.settings.mail_server:
        try:
            if repo:
                mail_new_issues(repo, probes, retry_now=True)
            elif has_a_database(command.settings):
                mail_one_issue(command.settings, command.database(), issues[0])
            else:
                complain("warning", [_NOT_MAILED])
        except (RepositoryError, SQLAlchemyError):
            complain("warning", [_NOT_MAILED])
    return not issues


def _print(command: Session, issues: Sequence[Issue]) -> None:
    report = describe(issues)
    if command.printed(report):
        return
    for issue in report["issues"]:
        say(f"{issue['code']}: {for_command_line(issue['message'])}")
    say(
        f"Needs attention: {counted(len(issues), 'issue')}."
        if issues
        else "Nothing needs attention."
    )
