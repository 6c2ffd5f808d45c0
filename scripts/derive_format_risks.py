"""Derives the table of risk levels from the US National Archives' list of file formats.

    python scripts/derive_format_risks.py NARA.csv 2026-03-20 \
        > storage_api/repository/core/format_risks.csv

The list is the preservation action plan in github.com/usnationalarchives/digital-preservation.
"""

import csv
import re
import sys

LEVELS = {"Low Risk": "low", "Moderate Risk": "moderate", "High Risk": "high"}
CREDIT = """\
# Risk levels by PRONOM id, from the Digital Preservation Framework of the US National Archives and
# Records Administration (github.com/usnationalarchives/digital-preservation), edition of {}, CC0.
# Where it rates several formats under one id, this has the highest of their levels.
# Made by scripts/derive_format_risks.py."""


def main(source: str, edition: str) -> None:
    order, risks = list(LEVELS.values()), dict[tuple[str, int], str]()
    with open(source, encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            level = LEVELS[row["NARA Risk Level"]]
            for kind, number in re.findall(r"/((?:x-)?fmt)/(\d+)", row["PRONOM URL"]):
                key = kind, int(number)
                risks[key] = max(level, risks.get(key, level), key=order.index)
    print(CREDIT.format(edition))
    for (kind, number), level in sorted(risks.items()):
        print(f"{kind}/{number},{level}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
