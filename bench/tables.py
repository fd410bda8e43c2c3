# SPDX-License-Identifier: MIT
"""Turns samples into Markdown tables and a chart, and puts the tables into the manual."""

import re
from pathlib import Path
from statistics import geometric_mean, median, quantiles

# By row and then by driver. Rows named slow/ROW and memory/ROW are further measures of ROW,
# and wrong/ROW has a sample for each wrong picture.
Samples = dict[str, dict[str, list[float]]]
FURTHER = {"slow": "Slowest 1%", "memory": "Peak memory"}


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


def ratios(row: dict[str, list[float]], other: str = "virgl") -> list[float]:
    if len(row[other]) != len(row["mydrv"]):
        return []
    return [theirs / ours for theirs, ours in zip(row[other], row["mydrv"], strict=True)]


def ratio_cell(row: dict[str, list[float]], other: str = "virgl") -> str:
    return cell(values) if (values := ratios(row, other)) else ""


def row_names(samples: Samples) -> list[str]:
    return [name for name in samples if name.split("/")[0] not in (*FURTHER, "wrong")]


def drew_wrongly(samples: Samples, name: str) -> list[str]:
    return [driver for driver, marks in samples.get(f"wrong/{name}", {}).items() if marks]


def median_ratios(samples: Samples) -> dict[str, float]:
    names = [name for name in row_names(samples) if "virgl" not in drew_wrongly(samples, name)]
    return {name: median(values) for name in names if (values := ratios(samples[name]))}


def label(name: str, wrong_drivers: list[str]) -> str:
    notes = "".join(f" ({driver}'s picture is wrong)" for driver in wrong_drivers)
    return name.replace("|", ",") + notes


def markdown(heads: list[str], lines: list[list[str]]) -> str:
    padded = [[*line, *[""] * (len(heads) - len(line))] for line in lines]
    rule = ["---", *["--:"] * (len(heads) - 1)]
    return "".join(f"| {' | '.join(line)} |\n" for line in (heads, rule, *padded))


def table(title: str, samples: Samples) -> str:
    names = row_names(samples)
    further = [kind for kind in FURTHER if f"{kind}/{names[0]}" in samples]
    others = [driver for driver in samples[names[0]] if driver != "mydrv"]
    heads = [title, "mydrv", "virgl", *(f"{driver} ÷ mydrv" for driver in others)]

    lines = []
    for name in names:
        row = samples[name]
        cells = [cell(row["mydrv"]), cell(row["virgl"])]
        cells += [ratio_cell(row, driver) for driver in others]
        cells += [ratio_cell(samples[f"{kind}/{name}"]) for kind in further]
        lines.append([label(name, drew_wrongly(samples, name)), *cells])
    if medians := median_ratios(samples):
        mean = f"{geometric_mean(medians.values()):.2f}"
        lines.append([f"geometric mean of {len(medians)}", "", "", mean])
    return markdown([*heads, *(FURTHER[kind] for kind in further)], lines)


def put_in_manual(page: Path, section: str, text: str) -> None:
    """Only a section that has its marks in the page is shown there."""
    marked = re.compile(f"(?<=<!-- {section} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    page.write_text(marked.sub(lambda _: text, page.read_text(), count=1))


def draw_chart(sections: dict[str, Samples], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots()
    for label, samples in sections.items():
        medians = median_ratios(samples)
        lengths = [ratio - 1 for ratio in medians.values()]
        bars = axes.barh(list(medians), lengths, left=1, label=label)
        axes.bar_label(bars, [f"{ratio:.1f}" for ratio in medians.values()], padding=3)
    axes.set_xscale("log")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_title("virgl's time ÷ mydrv's, on a host that draws nothing")
    axes.legend()
    figure.savefig(path, dpi=100)
