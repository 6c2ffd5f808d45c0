"""A file's `format`, and why files may have none."""

import functools
from importlib.util import find_spec

from storage_api.index.formats import Format
from storage_api.model.documents import FormatDocument
from storage_api.repository.core.format_risks import risk_of
from storage_api.settings import Settings

NOT_INSTALLED = (
    "Formats cannot be identified here, because pygfried is not installed. "
    "Install Storage API with its extra 'formats'."
)
_TURNED_OFF = (
    "Formats are identified only on request, because the setting identify_formats is false."
)


def describe_format(settings: Settings, found: Format | None) -> FormatDocument | None:
    """The `format` of a file, which is `None` until it has been identified."""
    if found is None:
        return None
    return {
        "puid": found.puid,
        "name": found.name,
        "version": found.version,
        "basis": found.basis.value,
        "extensionMismatch": found.mismatch,
        "risk": risk_of(settings, found.puid),
        "identified": found.identified,
    }


@functools.cache
def can_identify() -> bool:
    """Whether pygfried is installed. It is never imported here: only the scanner loads it."""
    return find_spec("pygfried") is not None


def why_not_automatic(settings: Settings) -> str | None:
    """Why workers with these settings and packages do not identify new files, if they do not."""
    if not can_identify():
        return NOT_INSTALLED
    return None if settings.identify_formats else _TURNED_OFF
