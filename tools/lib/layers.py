# SPDX-License-Identifier: MIT
"""Check that the includes of a source folder keep to the layers in its layers.txt."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

MOST_FILES = 20
LONGEST_CIRCLE = 3
INCLUDE = re.compile(r'^\s*#\s*include\s+["<](.+)[">]', re.MULTILINE)
COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
EXPORTED = re.compile(r"^(?!static)\w.*\n(\w+)\(", re.MULTILINE)

Includes = dict[Path, set[Path]]


def read_includes(source: Path) -> Includes:
    files = {path for path in source.rglob("*") if path.suffix in (".c", ".cpp", ".h")}
    return {
        file: files
        & {
            (folder / name).resolve()
            for name in INCLUDE.findall(file.read_text())
            for folder in (file.parent, source, source / "gallium/drivers/mydrv")
        }
        for file in sorted(files)
    }


def read_stacks(source: Path) -> list[list[str]]:
    text = re.sub("(?m)^#.*\n", "", (source / "layers.txt").read_text())
    return [stack.split() for stack in re.split(r"\n\s*\n", text)]


def upward_includes(source: Path, includes: Includes) -> Iterator[str]:
    stacks = [[source / name.rstrip("!") for name in stack] for stack in read_stacks(source)]

    def layer(file: Path) -> Path:
        return file if any(file in stack for stack in stacks) else file.parent

    for file, headers in includes.items():
        reachable = {layer(file)}
        for stack in (stack for stack in stacks if layer(file) in stack):
            reachable |= set(stack[stack.index(layer(file)) :])
        for header in sorted(header for header in headers if layer(header) not in reachable):
            yield f"{file}: includes {header.relative_to(source)}, which is not in a lower layer"


def circles(edges: Includes) -> list[tuple[Path, ...]]:
    """The groups of two or more nodes that all reach each other."""
    reached = {node: set(ends) for node, ends in edges.items()}
    for between, beyond in reached.items():
        for ends in reached.values():
            if between in ends:
                ends.update(beyond)

    groups = {
        tuple(sorted(other for other in ends if node in reached[other]))
        for node, ends in reached.items()
    }
    return sorted(group for group in groups if len(group) > 1)


def long_circles(includes: Includes) -> Iterator[str]:
    """A file and its header count as one."""
    edges: Includes = {file.with_suffix(""): set() for file in includes}
    for file, headers in includes.items():
        edges[file.with_suffix("")] |= {header.with_suffix("") for header in headers}
    for circle in (circle for circle in circles(edges) if len(circle) > LONGEST_CIRCLE):
        yield f"{circle[0].parent}: {', '.join(unit.name for unit in circle)} include each other"


def call_circles(source: Path) -> Iterator[str]:
    """A file calls another if it names a function that the other defines and exports."""
    marked = [name[:-1] for stack in read_stacks(source) for name in stack if name.endswith("!")]
    for name in marked:
        texts = {file: COMMENT.sub("", file.read_text()) for file in (source / name).glob("*.c")}
        owners = {word: file for file, text in texts.items() for word in EXPORTED.findall(text)}
        edges = {
            file: {owners[word] for word in re.findall(r"\w+", text) if word in owners}
            for file, text in texts.items()
        }
        for circle in circles(edges):
            yield f"{source / name}: {', '.join(file.name for file in circle)} call each other"


def crowded_folders(includes: Includes) -> Iterator[str]:
    for folder, count in Counter(file.parent for file in includes).items():
        if count > MOST_FILES:
            yield f"{folder}: has {count} source files, and may have {MOST_FILES}: split it"


def main(folder: str) -> int:
    source = Path(folder).resolve()
    includes = read_includes(source)
    problems = [
        *upward_includes(source, includes),
        *long_circles(includes),
        *call_circles(source),
        *crowded_folders(includes),
    ]
    print(*problems, sep="\n")
    return 1 if problems or not includes else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
