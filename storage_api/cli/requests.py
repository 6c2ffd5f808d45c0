"""Turning a command's arguments and options into one of the API's requests."""

from collections.abc import Mapping

from pydantic.alias_generators import to_snake

from storage_api.model.requests import M, parse

# Any other field has the option of the same name: bytesPerSecond is --bytes-per-second.
_NAMES = {
    "archivalGroup": "PATH",
    "archivalGroupName": "--name",
    "destination": "DESTINATION",
    "fileGroups": "--file-group",
    "path": "PATH",
    "paths": "--path",
    "source": "SOURCE",
    "sourceVersion": "--version",
    "under": "PATH",
    "uri": "URI",
}


def parse_options(model: type[M], fields: Mapping[str, object], **names: str) -> M:
    """Validate the fields. An error names the option, or what `names` gives for the field."""

    def name_of(field: str) -> str:
        return (_NAMES | names).get(field) or "--" + to_snake(field).replace("_", "-")

    return parse(model, fields, name_of=name_of)
