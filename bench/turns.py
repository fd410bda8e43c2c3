# SPDX-License-Identifier: MIT
"""The drivers take turns at each part of a benchmark, so that both meet the same load."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from measure import DRIVERS, Costs
from tables import Samples

Part = Callable[[str], Costs]


def collect(parts: Sequence[Part], rounds: int, drivers: Sequence[str] = DRIVERS) -> Samples:
    samples: Samples = defaultdict(lambda: {driver: [] for driver in drivers})
    for turn in range(rounds):
        for part in parts:
            for driver in drivers[:: -1 if turn % 2 else 1]:
                for row, cost in part(driver).items():
                    samples[row][driver].append(cost)
    return samples
