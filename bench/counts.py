# SPDX-License-Identifier: MIT
"""Counts what the renderer asks of its GPU for one frame of a chore or of a trace."""

import re
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import chores
import measure
import tables
from measure import DRIVERS, ROOT
from traces import PROGRAMS, trace_of

# In the order of hostcount.h.
COLUMNS = ("ordered writes", "barriers", "submissions", "texels uploaded", "texels copied", "links")


@dataclass(frozen=True)
class Host:
    release: str
    kind: str = "gl"


@dataclass(frozen=True)
class Frame:
    """A table has a column for each count that its frames have."""

    counts: dict[str, float]
    is_wrong: bool = False


def output_of(host: Host, driver: str, *command: str) -> str:
    counted = [str(ROOT / "bench" / "counted"), host.release, host.kind]
    run = [str(ROOT / "tools" / "run"), *["--peer"] * (driver == "virgl")]
    return measure.output_of_launch([*counted, *run, *command])


def of_chore(host: Host, name: str, driver: str) -> Frame | None:
    row = chores.read_row(output_of(host, driver, str(chores.PROGRAM), name))
    if not row:
        return None
    is_wrong = not row.is_right and host.kind not in measure.DRAWS_NOTHING
    return Frame(dict(zip(COLUMNS, row.counts, strict=True)), is_wrong)


@cache
def frame_ends(name: str) -> list[int]:
    command = ["apitrace", "dump", "--calls=frame", str(trace_of(name))]
    text = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    return [int(call) for call in re.findall(r"^\d+", text, re.MULTILINE)]


def replay_up_to(host: Host, name: str, driver: str, last_call: int) -> list[int]:
    replay = [PROGRAMS[name].replayer, "-b", f"--ignore-calls={last_call + 1}-"]
    text = output_of(host, driver, *replay, str(trace_of(name)))
    total = re.search(r"^Rendered .*^total([ \d]+)$", text, re.MULTILINE | re.DOTALL)
    return [int(word) for word in total[1].split()] if total else []


def of_trace(host: Host, name: str, driver: str) -> Frame | None:
    """The first half of the frames is loading, so a replay of it alone is subtracted."""
    ends = frame_ends(name)
    ends = ends[len(ends) // 2 :]
    half, whole = (replay_up_to(host, name, driver, call) for call in (ends[0], ends[-1]))
    if not half or not whole:
        return None
    totals = zip(COLUMNS, half, whole, strict=True)
    return Frame({column: max(end - start, 0) / (len(ends) - 1) for column, start, end in totals})


def is_above(column: str, ours: float, peers: float) -> bool:
    """By more than one a frame, or a tenth for texels. A link takes too long to allow one."""
    margin = 0.5 if column == "links" else 1 + peers / 10 if "texels" in column else 1
    return ours > peers + margin


def cell(column: str, ours: Frame | None, peers: Frame | None) -> str:
    pair = [frame.counts[column] if frame else None for frame in (ours, peers)]
    figures = ["-" if count is None else f"{count:,.{int(count < 10)}f}" for count in pair]
    text = " / ".join(figure.removesuffix(".0") for figure in figures)
    if ours and peers and is_above(column, ours.counts[column], peers.counts[column]):
        return f"**{text}**"
    return text


def table(title: str, count: Callable[[str, str], Frame | None], names: Sequence[str]) -> str:
    """A cell is ours and the peer's, and bold where ours is above."""
    rows = {name: [count(name, driver) for driver in DRIVERS] for name in names}
    columns = next((list(ours.counts) for ours, _ in rows.values() if ours), None)
    if not columns:
        raise SystemExit(f"bench: '{title}' gave no result: see tools/run --help")

    lines = []
    for name, frames in rows.items():
        pairs = zip(DRIVERS, frames, strict=True)
        label = tables.label(name, [driver for driver, frame in pairs if frame and frame.is_wrong])
        lines.append([label, *(cell(column, *frames) for column in columns)])
    return tables.markdown([title, *(column.capitalize() for column in columns)], lines)
