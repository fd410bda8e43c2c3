# SPDX-License-Identifier: MIT
"""Time mydrv and the peer in turns, and print medians, spread and ratios as Markdown."""

import argparse
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median, quantiles

import measure
from measure import WORKLOADS, Costs

DRIVERS = ("mydrv", "virgl")
Part = Callable[[str], Costs]
Samples = dict[str, dict[str, list[float]]]


@dataclass(frozen=True)
class Section:
    """The drivers take turns at each part, so that both meet the same load on the machine."""

    title: str
    parts: list[Part]
    is_long: bool = False


def drawbench(place: str, draws: int, frames: int, *more: str) -> list[Part]:
    names = (*WORKLOADS, *more)
    return [partial(measure.drawbench, place, draws, frames, (name,)) for name in names]


SECTIONS = {
    "noop": Section("No-op host, 10,000 draws, ns a draw", drawbench("noop", 10_000, 40)),
    "noop-100k": Section("No-op host, 100,000 draws, ns a draw", drawbench("noop", 100_000, 40)),
    "noop-1m": Section("No-op host, 1,000,000 draws, ns a draw", drawbench("noop", 1_000_000, 10)),
    "llvmpipe": Section(
        "llvmpipe, 10,000 draws, ns a draw",
        drawbench("gl", 10_000, 30, "draw-id", "draw-id-instanced"),
    ),
    "llvmpipe-10": Section("llvmpipe, 10 draws, ns a draw", drawbench("gl", 10, 255)),
    "footprint": Section("drawbench with one frame", [measure.footprint]),
    "drawoverhead": Section(
        "drawoverhead, no-op host, ns a draw",
        [partial(measure.drawoverhead, row) for row in measure.DRAWOVERHEAD_ROWS],
        is_long=True,
    ),
    "glmark2": Section("glmark2, llvmpipe, ms a frame", [measure.glmark2], is_long=True),
    "drm": Section(
        "DRM, llvmpipe, 10,000 draws, ns a draw",
        [partial(measure.drawbench, "drm", 10_000, 10, WORKLOADS)],
        is_long=True,
    ),
}


def collect(section: Section, rounds: int) -> Samples:
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for turn in range(rounds):
        for part in section.parts:
            for driver in DRIVERS[:: -1 if turn % 2 else 1]:
                for row, cost in part(driver).items():
                    samples[row][driver].append(cost)
    if not any(row["mydrv"] for row in samples.values()):
        raise SystemExit(f"bench: '{section.title}' gave no result: see tools/run --help")
    return samples


def cell(values: list[float]) -> str:
    """The median, and half the distance between the quartiles as a share of it."""
    if not values:
        return "fails"
    middle = median(values)
    text = f"{middle:,.{0 if middle >= 100 else 2}f}"
    if len(values) > 1:
        low, _, high = quantiles(values, method="inclusive")
        text += f" ±{(high - low) / 2 / middle:.0%}"
    return text


def print_table(title: str, samples: Samples) -> None:
    print(f"\n| {title} | mydrv | virgl | virgl ÷ mydrv |\n|---|--:|--:|--:|")
    medians = []
    for name, row in samples.items():
        ratio = ""
        if len(row["virgl"]) == len(row["mydrv"]):
            ratios = [peer / ours for peer, ours in zip(row["virgl"], row["mydrv"], strict=True)]
            medians.append(median(ratios))
            ratio = cell(ratios)
        label = name.replace("|", ",")
        print(f"| {label} | {cell(row['mydrv'])} | {cell(row['virgl'])} | {ratio} |")
    if medians:
        print(f"| geometric mean | | | {geometric_mean(medians):.2f} |", flush=True)


def draw_chart(title: str, samples: Samples, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for shift, driver, color in ((-0.2, "mydrv", "#1b6ca8"), (0.2, "virgl", "#b0b0b0")):
        costs = [median(row[driver] or [0]) for row in samples.values()]
        places = [index + shift for index in range(len(costs))]
        bars = axes.barh(places, costs, height=0.4, color=color, label=driver)
        axes.bar_label(bars, [f"{cost:.1f}" if cost else "aborts" for cost in costs], padding=3)
    axes.set_yticks(range(len(samples)), list(samples))
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_title(f"{title} (shorter is better)")
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=SECTIONS, help=", ".join(SECTIONS))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--long-rounds", type=int, default=3, help="for the last three sections")
    parser.add_argument("--chart", type=Path, default=measure.ROOT / "docs" / "draws.png")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section '{unknown.pop()}': choose from {', '.join(SECTIONS)}")

    for name in arguments.sections:
        section = SECTIONS[name]
        samples = collect(section, arguments.long_rounds if section.is_long else arguments.rounds)
        print_table(section.title, samples)
        if name == "noop":
            draw_chart(section.title, samples, arguments.chart)


if __name__ == "__main__":
    main()
