"""How much at risk each format is: the US National Archives' levels, and the site's own."""

import functools
from collections.abc import Mapping
from importlib.resources import files
from typing import cast

from storage_api.model.formats import Risk
from storage_api.settings import Settings


def risk_of(settings: Settings, puid: str | None) -> Risk:
    """The level of one format."""
    if puid is None:
        return "unknown"
    return settings.format_risks.get(puid) or _published().get(puid, "unknown")


def all_risks(settings: Settings) -> Mapping[str, Risk]:
    """The level of every format that is rated, by PRONOM id."""
    return {**_published(), **settings.format_risks}


@functools.cache
def _published() -> dict[str, Risk]:
    text = files("storage_api.repository.core").joinpath("format_risks.csv").read_text("utf-8")
    rows = (line.split(",") for line in text.splitlines() if not line.startswith("#"))
    return {puid: cast(Risk, level) for puid, level in rows}
