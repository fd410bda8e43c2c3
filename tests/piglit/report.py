#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Turn the journals of whole runs into the table for the manual, or into a listing."""

import argparse
from collections import Counter
from pathlib import Path

from listing import STATUSES, Listing, format_listing
from run import HERE, read_journal


def compare(ours: dict[str, str]) -> None:
    baseline = Listing(HERE / "peer.txt")
    peers = {name: baseline.lookup(name)[0] for name in ours}

    print("| Driver |", " | ".join(STATUSES), "|")
    print("|---" + "|--:" * len(STATUSES) + "|")
    for driver, results in (("mydrv", ours), ("virgl", peers)):
        counts = Counter(results.values())
        print(f"| {driver} |", " | ".join(f"{counts[status]:,}" for status in STATUSES), "|")

    # These run only where an extension is absent.
    wanted = [n for n in ours if peers[n] == "pass" and "@disabled-" not in n]
    lost = [name for name in wanted if ours[name] != "pass"]
    share = 1 - len(lost) / len(wanted)
    print(f"\nOf the {len(wanted):,} that virgl passes, mydrv passes {share:.2%}. The others:\n")
    expected = Listing(HERE / "expectations.txt")
    for name in sorted(lost):
        print(f"- `{name}`: {expected.lookup(name)[1] or ours[name]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("compare", "skips", "baseline"))
    parser.add_argument("journals", type=Path, nargs="+")
    arguments = parser.parse_args()

    results = {
        name: outcome.status
        for journal in arguments.journals
        for name, outcome in read_journal(journal).items()
    }
    if arguments.what == "compare":
        compare(results)
    else:
        print(f"# Made by `report.py {arguments.what}`; see docs/testing.md.")
        print(
            format_listing(results, STATUSES[1 : 2 if arguments.what == "skips" else None]), end=""
        )


if __name__ == "__main__":
    main()
