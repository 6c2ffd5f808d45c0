"""Advice that names a field, an option or a button, and so differs between the interfaces.

Put a `Phrase` in a message as you would any string. The message then has the API's wording, and is
stored and logged like that. A job's errors can be read through any interface, so the command line
and the web interface translate a message only when they show it.
"""

from enum import StrEnum


class Phrase(StrEnum):
    """Each has three wordings: for the API, the command line and the browser.

    The API's is also the key for translation, so it must be long enough not to occur by chance.
    """

    command_line: str
    browser: str

    def __new__(cls, api: str, command_line: str = "", browser: str = "") -> "Phrase":
        member = str.__new__(cls, api)
        member._value_ = api
        member.command_line, member.browser = command_line, browser
        return member

    UPDATE_GROUP = (
        "To make its next version, set isUpdate to true.",
        "To make its next version, add --update.",
        "To make its next version, open it and choose “Import a new version”.",
    )
    CREATE_GROUP = (
        "To create it, leave out isUpdate and sourceVersion.",
        "To create it, leave out --update.",
        "To create it, open its container and import a folder there.",
    )
    BAG_OR_FILES = (
        "Put it back or, to import the folder as it is, set format to 'files'.",
        "Put it back or, to import the folder as it is, use --format files.",
        "Put it back, then try again.",
    )
    EXCLUDE_LITTER = (
        "Finder or Explorer makes such files. To leave it out, put its name in exclude.",
        "Finder or Explorer makes such files. To leave it out, give its name with --exclude.",
        "Finder or Explorer makes such files. Delete it, or ask for an import that excludes it.",
    )
    IMPORT_WITHOUT_PLAN = (
        "To have both, run the import itself, without dryRun.",
        "To have both, run the import itself, without --dry-run.",
        "Confirming this preview changes both.",
    )
    PACKAGE = (
        "To write one file instead, set package to zip or tar.",
        "To write one file instead, add --package zip or --package tar.",
        "To write one file instead, tick “Write one ZIP file”.",
    )
    OVERWRITE = (
        "To replace the file, set overwrite to true.",
        "To replace the file, add --overwrite.",
        "To replace the file, tick “Replace different files that are already there”.",
    )
    EXPORT_FROM_COLD_STORAGE = (
        "Export it instead, with restore set to true.",
        "Export it instead, with --restore.",
        "Export it instead, which waits for it to be retrieved.",
    )
    NAME_A_VERSION = (
        "Give a name such as v1, a label, a mementoDateTime or a mementoTimestamp.",
        "Give a name such as v1, or a label. `storage-api log` lists them.",
        "Choose one from its list of versions.",
    )
    ADD_REPLICA = (
        "An operator can add one with `storage-api root add --replica`.",
        "Add one with `storage-api root add --replica`.",
        "Ask whoever runs this repository to add one.",
    )
    REPAIR = (
        "Repair it with POST /api/fixity, setting repair to true.",
        "Repair it with `storage-api verify --repair`.",
        "Repair it with a fixity check.",
    )
    ERASE_AGAIN = (
        "Erase it again with POST /api/fixity, setting repair to true.",
        "Erase it again with `storage-api verify --repair`.",
        "Erase it again with “Repair from an intact copy” on the Fixity page.",
    )
    VERIFY = (
        "Begin an audit with POST /api/fixity.",
        "Run `storage-api verify`.",
        "Choose “Verify now” on the Fixity page.",
    )
    LIST_PROBLEMS = (
        "GET /api/fixity lists the open problems.",
        "`storage-api verify` lists the open problems.",
        "The Fixity page lists the open problems.",
    )
    REPLICATE = (
        "A worker copies what is missing, as does POST /api/replication.",
        "A worker copies what is missing, as does `storage-api replicate`.",
        "A worker copies what is missing. If this lasts, tell whoever runs this repository.",
    )
    START_WORKER = (
        "An operator can start one with `storage-api worker`.",
        "Start one with `storage-api worker` or `storage-api serve`.",
        "Ask whoever runs this repository to start one.",
    )
    LIST_USERS = (
        "An operator can list the users with `storage-api user list`.",
        "`storage-api user list` shows them.",
        "The People page lists those that you may see.",
    )
    LIST_CLIENTS = (
        "An operator can list the clients with `storage-api client list`.",
        "`storage-api client list` shows them.",
        "The Clients page lists those that you may see.",
    )
    RESOLVE = (
        "An operator must choose one, with `storage-api resolve PATH --keep ROOT`.",
        "Choose one with `storage-api resolve PATH --keep ROOT`.",
        "Ask whoever runs this repository to choose one.",
    )
    REPAIR_OR_REINDEX = (
        "Repair it from a replica with POST /api/fixity, or have an operator run "
        "`storage-api reindex` to accept the loss",
        "Repair it from a replica with `storage-api verify --repair`, or run "
        "`storage-api reindex` to accept the loss",
        "Repair it from a replica with a fixity check, or ask whoever runs this repository to "
        "accept the loss",
    )


def failed_copy(code: str) -> str:
    """For the event of a copy that failed, whose readers may not be allowed to see its source."""
    return f"The copy failed ({code}). Its job has the details."


def for_command_line(message: str) -> str:
    """A message with each of its phrases in the command line's wording."""
    for phrase in Phrase:
        message = message.replace(phrase, phrase.command_line)
    return message


def for_browser(message: str) -> str:
    """A message with each of its phrases in the web interface's wording."""
    for phrase in Phrase:
        message = message.replace(phrase, phrase.browser)
    return message
