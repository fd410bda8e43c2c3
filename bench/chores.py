# SPDX-License-Identifier: MIT
"""Runs chorebench, and reads its row."""

import re
import subprocess
from dataclasses import dataclass
from functools import cache

import measure
from measure import ROOT, Costs

PROGRAM = ROOT / "build" / "release" / "bench" / "chorebench"


@dataclass(frozen=True)
class Row:
    microseconds: float
    counts: list[float]
    is_right: bool


@cache
def names(place: str = "gl") -> list[str]:
    """Where nothing is drawn a query has no result, and the peer waits for one without end."""
    left_out = ["queries-a-frame-late"] * (place in measure.DRAWS_NOTHING)
    listed = subprocess.check_output(PROGRAM, text=True).split()
    return [name for name in listed if name not in left_out]


def read_row(text: str) -> Row | None:
    row = re.search(r" wall (\S+)  counts(.*)  (ok|WRONG)$", text, re.MULTILINE)
    if not row:
        return None
    return Row(float(row[1]), [float(word) for word in row[2].split()], row[3] == "ok")


def time(place: str, name: str, driver: str) -> Costs:
    """The peer's time for a wrong picture is kept, with a mark. Ours does not count."""
    row = read_row(measure.output_of(driver, place, str(PROGRAM), name))
    if row and (row.is_right or place in measure.DRAWS_NOTHING):
        return {name: row.microseconds}
    return {name: row.microseconds, f"wrong/{name}": 1} if row and driver != "mydrv" else {}
