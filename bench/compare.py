# SPDX-License-Identifier: MIT
"""Measure mydrv and the peer in turns, and print the results and write them to the manual."""

import argparse
import json
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import chores
import counts
import measure
import tables
from counts import Frame, Host
from measure import DRIVERS, SCENES, WORKLOADS, Costs
from tables import Samples
from traces import PROGRAMS, trace_of
from turns import collect

DOCS = measure.ROOT / "docs"
CHARTED = {"programs": "real programs", "scenes": "state changes", "noop": "draws alone"}
TRACES = tuple(PROGRAMS)

# Takes the rows that are wanted, and the number of turns.
Sampler = Callable[[Sequence[str], int], Samples]


@dataclass(frozen=True)
class Timed:
    title: str
    rows: Sequence[str]
    sample: Sampler
    is_long: bool = False


@dataclass(frozen=True)
class Counted:
    title: str
    rows: Sequence[str]
    count: Callable[[Host, str, str], Frame | None]
    host: Host


def each_row(run: Callable[..., Costs], *arguments: object, also: Sequence[str] = ()) -> Sampler:
    """`run` takes the arguments, a row and a driver. `also` names more drivers."""
    return lambda rows, rounds: collect(
        [partial(run, *arguments, row) for row in rows], rounds, (*DRIVERS, *also)
    )


def at_once(run: Callable[[str], Costs]) -> Sampler:
    return lambda _, rounds: collect([run], rounds)


def drawbench_in_new_guests(rows: Sequence[str], rounds: int) -> Samples:
    return collect([partial(measure.drawbench, "drm", 10_000, 10, " ".join(rows))], rounds)


def in_one_guest(benchmark: str, options: list[str], rows: Sequence[str], rounds: int) -> Samples:
    """`benchmark` is one of in_guest.py, and `options` are for tools/run."""
    script = ["/usr/bin/python3", "-B", str(measure.ROOT / "bench" / "in_guest.py")]
    command = [*measure.launcher("mydrv", "drm"), *options, *script, benchmark, str(rounds), *rows]
    result = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    samples: Samples = {} if result.returncode else json.loads(result.stdout)
    return samples


def replays_in_guest(rows: Sequence[str], rounds: int) -> Samples:
    for name in rows:
        trace_of(name)
    return in_one_guest("programs", [], rows, rounds)


def drawbench(title: str, place: str, draws: int, frames: int, *more: str) -> Timed:
    sampler = each_row(measure.drawbench, place, draws, frames)
    return Timed(f"{title}, {draws:,} draws, ns a draw", (*WORKLOADS, *more), sampler)


def scenebench(title: str, place: str, objects: int, frames: int) -> Timed:
    sampler = each_row(measure.scenebench, place, objects, frames)
    return Timed(f"{title}, {objects:,} objects, ns each", SCENES, sampler)


def chore_counts(title: str, host: Host) -> Counted:
    return Counted(f"{title}, mydrv / virgl", chores.names(host.kind), counts.of_chore, host)


def trace_counts(title: str, host: Host) -> Counted:
    return Counted(f"{title}, mydrv / virgl", TRACES, counts.of_trace, host)


SECTIONS: dict[str, Timed | Counted] = {
    "programs": Timed("radeonsi host, ms a frame", TRACES, each_row(measure.replay, "radeonsi")),
    "programs-llvmpipe": Timed(
        "llvmpipe, ms a frame", TRACES, each_row(measure.replay, "gl"), is_long=True
    ),
    "programs-drm": Timed("DRM, llvmpipe, ms a frame", TRACES, replays_in_guest, is_long=True),
    "program-counts": trace_counts("Renderer 1.1, llvmpipe", Host("trixie")),
    "program-counts-0.10": trace_counts("Renderer 0.10.4, llvmpipe", Host("bookworm")),
    "program-counts-radeonsi": trace_counts("radeonsi host", Host("trixie", "radeonsi")),
    "chores": Timed(
        "radeonsi host, µs a frame", chores.names("radeonsi"), each_row(chores.time, "radeonsi")
    ),
    "chores-llvmpipe": Timed(
        "llvmpipe, µs a frame", chores.names(), each_row(chores.time, "gl", also=["llvmpipe"])
    ),
    "chore-counts": chore_counts("Renderer 1.1, llvmpipe", Host("trixie")),
    "chore-counts-0.10": chore_counts("Renderer 0.10.4, llvmpipe", Host("bookworm")),
    "chore-counts-radeonsi": chore_counts("radeonsi host", Host("trixie", "radeonsi")),
    "mappings": Timed(
        "mapbench, µs a frame", measure.MAPBENCH_ROWS, partial(in_one_guest, "mappings", ["--blob"])
    ),
    "scenes": scenebench("radeonsi host", "radeonsi", 2048, 40),
    "scenes-20k": scenebench("radeonsi host", "radeonsi", 20480, 4),
    "scenes-llvmpipe": scenebench("llvmpipe", "gl", 2048, 10),
    "noop": drawbench("No-op host", "noop", 10_000, 40),
    "noop-100k": drawbench("No-op host", "noop", 100_000, 40),
    "noop-1m": drawbench("No-op host", "noop", 1_000_000, 10),
    "llvmpipe": drawbench("llvmpipe", "gl", 10_000, 30, "draw-id", "draw-id-instanced"),
    "llvmpipe-10": drawbench("llvmpipe", "gl", 10, 255),
    "footprint": Timed("drawbench with one frame", ["all"], at_once(measure.footprint)),
    "drawoverhead": Timed(
        "drawoverhead, no-op host, ns a draw",
        measure.DRAWOVERHEAD_ROWS,
        each_row(measure.drawoverhead),
        is_long=True,
    ),
    "glmark2": Timed(
        "glmark2, llvmpipe, ms a frame", ["all"], at_once(measure.glmark2), is_long=True
    ),
    "drm": Timed(
        "DRM, llvmpipe, 10,000 draws, ns a draw", WORKLOADS, drawbench_in_new_guests, is_long=True
    ),
}


def samples_of(section: Timed, rows: Sequence[str], rounds: int) -> Samples:
    samples = section.sample(rows, rounds)
    if not any(row["mydrv"] for row in samples.values()):
        raise SystemExit(f"bench: '{section.title}' gave no result: see tools/run --help")
    return samples


def choose_rows(sections: Sequence[str], patterns: Sequence[str]) -> dict[str, list[str]]:
    """Leaves out the sections that have none of them."""
    offered = dict.fromkeys(row for name in sections for row in SECTIONS[name].rows)
    wanted = set()
    for pattern in patterns:
        if not (matches := {row for row in offered if fnmatchcase(row, pattern)}):
            raise SystemExit(f"bench: no row '{pattern}': choose from {', '.join(offered)}")
        wanted |= matches
    chosen = {name: [row for row in SECTIONS[name].rows if row in wanted] for name in sections}
    return {name: rows for name, rows in chosen.items() if rows}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=SECTIONS, help=", ".join(SECTIONS))
    parser.add_argument(
        "--rows",
        metavar="ROW,...",
        help="only these, such as neverball, 'video-*' or 7,18; the manual is then left as it is",
    )
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--long-rounds", type=int, default=3, help="for the slow sections")
    parser.add_argument("--chart", type=Path, default=DOCS / "speed.png")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section '{unknown.pop()}': choose from {', '.join(SECTIONS)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    is_whole = arguments.rows is None
    patterns = ["*"] if is_whole else arguments.rows.split(",")

    results = {}
    for name, rows in choose_rows(arguments.sections, patterns).items():
        section = SECTIONS[name]
        if isinstance(section, Counted):
            text = counts.table(section.title, partial(section.count, section.host), rows)
        else:
            rounds = arguments.long_rounds if section.is_long else arguments.rounds
            results[name] = samples_of(section, rows, rounds)
            text = tables.table(section.title, results[name])
        print(text, flush=True)
        if is_whole:
            tables.put_in_manual(DOCS / "performance.md", name, text)
    if is_whole and results.keys() >= CHARTED.keys():
        tables.draw_chart({CHARTED[name]: results[name] for name in CHARTED}, arguments.chart)


if __name__ == "__main__":
    main()
