"""Times as documents give them."""

import functools
import time
from datetime import UTC, datetime, timedelta

from ocfl_layout.inventory import timestamp
from storage_api.model.errors import Code, RepositoryError


def time_of(seconds: float) -> str:
    """The timestamp of some seconds since the epoch."""
    whole, microseconds = divmod(round(seconds * 1_000_000), 1_000_000)
    return f"{_second(whole)}.{microseconds:06}Z"


def parse_time(name: str, text: str, default_time_of_day: timedelta = timedelta()) -> str:
    """The timestamp of a parameter that holds a date or a time, which is in UTC unless it says."""
    try:
        given = datetime.fromisoformat(text)
        if len(text) <= len("2024-03-14"):
            given += default_time_of_day
        return timestamp(given if given.tzinfo else given.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise RepositoryError(
            Code.INVALID_REQUEST, f"{name}: must read like 2024-03-14 or 2024-03-14T14:58:58Z."
        ) from None


@functools.lru_cache(maxsize=16)
def _second(since_the_epoch: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(since_the_epoch))
