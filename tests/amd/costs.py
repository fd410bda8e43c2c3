# SPDX-License-Identifier: MIT
"""What the model counts of a program's work: see tests/model/base/costs.h."""

import subprocess
import tempfile
from pathlib import Path

from drivers import DRIVERS

KINDS = (
    "submissions",
    "idle waits",
    "cache flushes",
    "context rolls",
    "copied bytes",
    "drawn bytes",
)
ALLOWED = 1.1


def costs_of(driver: str, *command: str | Path) -> list[int]:
    with tempfile.NamedTemporaryFile("r") as counts:
        run = [*DRIVERS[driver], f"GPU_MODEL_COSTS={counts.name}", *map(str, command)]
        subprocess.run(run, check=True, timeout=1500, stdout=subprocess.DEVNULL)
        rows = [[int(word.partition("=")[2]) for word in line.split()] for line in counts]
    assert rows, "nothing was submitted"
    return [sum(column) for column in zip(*rows, strict=True)]


def per_frame(shorter: list[int], longer: list[int], frames: int) -> dict[str, float]:
    """The difference of two runs leaves out what they do before and after their frames."""
    return {kind: (b - a) / frames for kind, a, b in zip(KINDS, shorter, longer, strict=True)}


def assert_no_dearer(name: str, ours: dict[str, float], theirs: dict[str, float]) -> None:
    print(f"| {name} |", " | ".join(f"{ours[k]:,.0f} / {theirs[k]:,.0f}" for k in KINDS), "|")

    # Where radeonsi draws more than we do, it copies with a draw.
    by_draws = max(theirs["drawn bytes"] - ours["drawn bytes"], 0)
    theirs = theirs | {"copied bytes": theirs["copied bytes"] + by_draws}
    assert {kind for kind in KINDS[:-1] if ours[kind] > ALLOWED * theirs[kind]} == set()
