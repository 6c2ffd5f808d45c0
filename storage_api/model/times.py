"""Times as documents give them."""

from datetime import UTC, datetime

from ocfl_layout.inventory import timestamp


def time_of(seconds: float) -> str:
    """The timestamp of some seconds since the epoch."""
    return timestamp(datetime.fromtimestamp(seconds, UTC))
