"""The geometry of the chart of holdings over time."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from storage_api.model.documents import DayTotal

WIDTH, HEIGHT = 1000, 200


class Chart(NamedTuple):
    """SVG paths in a box of `WIDTH` by `HEIGHT`, and what its edges stand for."""

    line: str
    area: str
    top: int
    start: str
    end: str


def growth_chart(growth: Sequence[DayTotal]) -> Chart:
    """A step for each day on which holdings changed, from a little before the first until today."""
    days = [date.fromisoformat(total["date"]) for total in growth]
    end = max(datetime.now(UTC).date(), *days)
    margin = max(timedelta(days=6) - (end - days[0]), (end - days[0]) / 25)
    start = days[0] - min(margin, days[0] - date.min)
    top = _round_up(max(total["size"] for total in growth))
    # Today is given a width too, so that what came today shows.
    scale = WIDTH * min(1 / ((end - start).days + 1), 0.98 / max((end - start).days, 1))
    steps = (
        f"H{(day - start).days * scale:.1f}V{HEIGHT * (1 - total['size'] / top):.1f}"
        for day, total in zip(days, growth, strict=True)
    )
    line = f"M0 {HEIGHT}{''.join(steps)}H{WIDTH}"
    return Chart(line, f"{line}V{HEIGHT}Z", top, start.isoformat(), end.isoformat())


def _round_up(size: int) -> int:
    power: int = 10 ** (len(str(size)) - 1)
    return next(step * power for step in (2, 4, 6, 8, 10, 12) if step * power > size * 1.05)
