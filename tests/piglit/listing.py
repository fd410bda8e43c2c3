# SPDX-License-Identifier: MIT
"""Files that give the tests which do not pass. Every test that is not listed passes.

A line "[status] cause" starts a section. Each line after it names one test or,
if it ends in "@", every test below that group.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

STATUSES = ("pass", "skip", "warn", "fail", "crash", "timeout")


def groups_of(name: str) -> Iterator[str]:
    """From the widest group to the narrowest."""
    return (name[: match.end()] for match in re.finditer("@", name))


def read_lines(path: Path) -> list[str]:
    try:
        return [line.strip() for line in path.read_text(encoding="utf-8-sig").splitlines()]
    except UnicodeDecodeError:
        raise SystemExit(f"{path} is not UTF-8: save it in that encoding") from None


class Listing:
    def __init__(self, *paths: Path) -> None:
        self.entries: dict[str, tuple[str, str]] = {}
        for path in paths:
            self.read(path)

    def read(self, path: Path) -> None:
        section = None
        for number, line in enumerate(read_lines(path), 1):
            if not line or line.startswith("#"):
                continue
            if header := re.fullmatch(r"\[(\w+)\]\s*(.*)", line):
                section = (header[1], header[2])
            if not section or section[0] not in (*STATUSES, "flaky"):
                raise SystemExit(f"{path}:{number}: expected a section such as '[fail] cause'")
            if not header:
                self.entries[line] = section

    def lookup(self, name: str) -> tuple[str, str]:
        """The status and its cause."""
        keys = [name, *reversed(list(groups_of(name)))]
        return next((self.entries[key] for key in keys if key in self.entries), ("pass", ""))

    def allows(self, name: str, status: str) -> bool:
        expected = self.lookup(name)[0]
        return status == expected or (expected == "flaky" and status in ("pass", "fail", "timeout"))


def format_listing(results: dict[str, str], statuses: tuple[str, ...]) -> str:
    """Lists the results that have one of `statuses`, by whole groups where it can."""
    seen: dict[str, set[str]] = defaultdict(set)
    for name, status in results.items():
        for group in groups_of(name):
            seen[group].add(status)

    text = ""
    for wanted in statuses:
        lines = {
            next((group for group in groups_of(name) if len(seen[group]) == 1), name)
            for name, status in results.items()
            if status == wanted
        }
        if lines:
            text += f"\n[{wanted}]\n" + "".join(f"{line}\n" for line in sorted(lines))
    return text
