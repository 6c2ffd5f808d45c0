"""Bars of median seconds, as SVG: a row of panels for each suite, and a panel for each case."""

from html import escape
from itertools import groupby

from benchmarks.bench import BASELINE, COMMAND, OURS
from benchmarks.results import Figure, number

_PANEL, _LABEL, _BAR, _LINE = 300, 70, 165, 20
_COLOURS = {OURS: "#1558a6", COMMAND: "#7fb0e6", BASELINE: "#b5b5b5"}
_PEER = "#d9822b"


def chart(rows: dict[str, list[Figure]]) -> str:
    shapes, top, width = [], 0, 0
    for title, figures in rows.items():
        panels = [list(panel) for _, panel in groupby(figures, lambda figure: figure.case)]
        for column, panel in enumerate(panels):
            shapes += _panel(title, panel, column * _PANEL + 10, top + _LINE)
        top += (max(map(len, panels)) + 2) * _LINE
        width = max(width, len(panels) * _PANEL + 10)
    note = "Median seconds; shorter is better. Each panel has its own scale. Blue is Storage API."
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top + _LINE}" '
            'font-family="sans-serif" font-size="12" fill="#222">',
            '<rect width="100%" height="100%" fill="#fff"/>',
            *shapes,
            f'<text x="10" y="{top + 10}">{note}</text>',
            "</svg>\n",
        ]
    )


def _panel(title: str, figures: list[Figure], left: int, top: int) -> list[str]:
    heading = escape(f"{title}: {figures[0].case}")
    shapes = [f'<text x="{left}" y="{top}" font-weight="bold">{heading}</text>']
    longest = max(figure.median for figure in figures)
    for line, figure in enumerate(figures, 1):
        x, y, length = left + _LABEL, top + line * _LINE, _BAR * figure.median / longest
        colour = _COLOURS.get(figure.subject, _PEER)
        shapes += [
            f'<text x="{left}" y="{y}">{escape(figure.subject)}</text>',
            f'<rect x="{x}" y="{y - 11}" width="{length:.1f}" height="14" fill="{colour}"/>',
            f'<text x="{x + length + 5:.1f}" y="{y}">{number(figure.median)}</text>',
        ]
    return shapes
