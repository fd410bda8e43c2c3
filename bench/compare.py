# SPDX-License-Identifier: MIT
"""Time mydrv and the peer in turns, and print medians, spread and ratios as Markdown."""

import argparse
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

import measure
from measure import WORKLOADS, Costs

DRIVERS = ("mydrv", "virgl")
Samples = dict[str, dict[str, list[float]]]


@dataclass(frozen=True)
class Section:
    title: str
    measure: Callable[[str], Costs]
    is_long: bool = False


def drawbench(place: str, draws: int, frames: int, *names: str) -> Callable[[str], Costs]:
    return lambda driver: measure.drawbench(driver, place, draws, frames, names or WORKLOADS)


SECTIONS = {
    "noop": Section("No-op host, 10,000 draws, ns a draw", drawbench("noop", 10_000, 200)),
    "noop-100k": Section("No-op host, 100,000 draws, ns a draw", drawbench("noop", 100_000, 20)),
    "noop-1m": Section("No-op host, 1,000,000 draws, ns a draw", drawbench("noop", 1_000_000, 3)),
    "llvmpipe": Section(
        "llvmpipe, 10,000 draws, ns a draw",
        drawbench("gl", 10_000, 30, *WORKLOADS, "draw-id", "draw-id-instanced"),
    ),
    "llvmpipe-10": Section("llvmpipe, 10 draws, ns a draw", drawbench("gl", 10, 255)),
    "footprint": Section("drawbench with one frame", measure.footprint),
    "drawoverhead": Section("drawoverhead, no-op host, ns a draw", measure.drawoverhead, True),
    "glmark2": Section("glmark2, llvmpipe, ms a frame", measure.glmark2, True),
    "drm": Section("DRM, llvmpipe, 10,000 draws, ns a draw", drawbench("drm", 10_000, 10), True),
}


def collect(section: Section, rounds: int) -> Samples:
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for turn in range(rounds):
        for driver in DRIVERS[:: -1 if turn % 2 else 1]:
            for row, cost in section.measure(driver).items():
                samples[row][driver].append(cost)
    if not any(row["mydrv"] for row in samples.values()):
        raise SystemExit(f"bench: '{section.title}' gave no result: see tools/run --help")
    return samples


def cell(costs: list[float]) -> str:
    """The spread is half the range, as a share of the median."""
    if not costs:
        return "fails"
    spread = (max(costs) - min(costs)) / 2 / median(costs)
    return f"{median(costs):,.{0 if median(costs) >= 100 else 2}f} ±{spread:.0%}"


def print_table(title: str, samples: Samples) -> None:
    print(f"\n| {title} | mydrv | virgl | virgl ÷ mydrv |\n|---|--:|--:|--:|")
    ratios = []
    for name, row in samples.items():
        ratio = ""
        if all(row[driver] for driver in DRIVERS):
            ratios.append(median(row["virgl"]) / median(row["mydrv"]))
            ratio = f"{ratios[-1]:.2f}"
        label = name.replace("|", ",")
        print(f"| {label} | {cell(row['mydrv'])} | {cell(row['virgl'])} | {ratio} |")
    if ratios:
        print(f"| geometric mean | | | {geometric_mean(ratios):.2f} |", flush=True)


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
