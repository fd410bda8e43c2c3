#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Compare the registers at each draw and dispatch with radeonsi's, field by field.

The programs are Piglit's draw tests, and some for multisampling and for each stage.
Both drivers run on the model and print their packets. A field that differs
must have a reason in differences.toml. A register that nobody set counts as 0.
"""

import argparse
import difflib
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import tomllib
from drivers import DRIVERS

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "piglit"))

import catalog  # noqa: E402
from listing import read_lines  # noqa: E402

PACKET = re.compile(r"c0[0-9a-f]{6} (\w+)(?:\([^)]+\))*:")
WORD = re.compile(r"([0-9a-f]{8})(?: +(\w+) <-)?")
FIELD = re.compile(r" +(\w+) = (\S+)")
NAMED_GROUPS = ("spec@arb_indirect_parameters@", "spec@arb_shader_draw_parameters@")
FOR_EACH_KIND = {
    "multisampling": r"@sample-position [248]$|@sample-mask-execution$|"
    r"arb_sample_shading@samplemask 4$",
    "tessellation": r"arb_tessellation_shader@execution@(quads|isoline|triangles-no-tcs|"
    r"tess_with_geometry|barrier-patch|vs-tes-tessinner-tessouter-inputs-quads)$",
    "geometry": r"glsl-1.50@execution@(geometry-basic|geometry@primitive-id-in)$|"
    r"@arb_gpu_shader5-xfb-streams$|@instanced-inputs$",
    "compute": r"arb_compute_shader@execution@(basic-ssbo|shared-atomics|basic-group-id-x)$",
}


@dataclass(frozen=True)
class Register:
    word: int
    fields: dict[str, str]


@dataclass(frozen=True)
class Draw:
    shape: str  # the packet, the primitive type and the counts, by which draws are paired
    registers: dict[str, Register]


def packets(text: str) -> Iterator[tuple[str, list[tuple[str, Register]]]]:
    name, words = "", list[tuple[str, Register]]()
    for line in text.splitlines():
        if header := PACKET.match(line):
            yield name, words
            name, words = header[1], []
        elif word := WORD.match(line):
            words.append((word[2] or "", Register(int(word[1], 16), {})))
        elif (field := FIELD.match(line)) and words:
            words[-1][1].fields[field[1]] = field[2]
    yield name, words


def application_draws(text: str) -> Iterator[Draw]:
    registers: dict[str, Register] = {}
    for name, words in packets(text):
        if name == "CLEAR_STATE":
            registers = {}
        elif name.startswith(("SET_CONTEXT_REG", "SET_SH_REG", "SET_UCONFIG_REG")):
            registers |= {key: value for key, value in words if key not in ("", "INDEX")}
        elif name.startswith("DISPATCH_"):
            own = {key: value for key, value in registers.items() if key.startswith("COMPUTE")}
            sizes = [word.word for _, word in words[:3]]
            sizes += [own[f"COMPUTE_NUM_THREAD_{axis}"].word for axis in "XYZ"]
            yield Draw(f"{name} {sizes}", own | {key: value for key, value in words[3:4] if key})
        elif name.startswith("DRAW_"):
            kind = registers["VGT_PRIMITIVE_TYPE"].fields["PRIM_TYPE"]
            count = words[{"DRAW_INDEX_AUTO": 0, "DRAW_INDEX_2": 3}.get(name, 4)][1].word

            # Each driver clears and copies with a shape of its own.
            if (kind, count) not in (("DI_PT_RECTLIST", 3), ("DI_PT_TRIFAN", 4)):
                own = {key: value for key, value in registers.items() if "COMPUTE" not in key}
                yield Draw(f"{name} {kind} {count}", own)


def differences(ours: Draw, theirs: Draw) -> Iterator[tuple[str, str]]:
    unset = Register(0, {})
    for name in ours.registers | theirs.registers:
        a, b = ours.registers.get(name, unset), theirs.registers.get(name, unset)
        if a.word == b.word:
            continue
        fields = {
            field: f"{a.fields.get(field, 'unset')} against {b.fields.get(field, 'unset')}"
            for field in a.fields | b.fields
            if a.fields.get(field, "0") != b.fields.get(field, "0")
        }
        yield from ((f"{name}.{field}", values) for field, values in fields.items())
        if not fields:
            yield name, f"{a.word:#x} against {b.word:#x}"


def draws_of(test: catalog.Test, peer: bool, idle_chip: str | None) -> list[Draw]:
    debug = "AMD_DEBUG=$AMD_DEBUG,ib" if peer else "MYDRV_DEBUG=packets"
    script = f'{debug} LD_LIBRARY_PATH=$LD_LIBRARY_PATH:$0 exec "$@"'
    command = [
        *DRIVERS["radeonsi" if peer else "mydrv"],
        "AMD_COLOR=0",
        "PIGLIT_PLATFORM=gbm",
        "WAFFLE_GBM_DEVICE=/dev/dri/renderD128",
        "force_compat_profile=true",
        *([str(HERE / "on-idle-gpu"), idle_chip] if idle_chip else []),
    ]
    command += ["sh", "-c", script, str(catalog.PIGLIT / "lib")]
    command += [test.program, *test.arguments, "-auto", "-fbo"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    return list(application_draws(run.stderr))


def pairs(ours: list[Draw], theirs: list[Draw]) -> Iterator[tuple[Draw, Draw]]:
    """Where mydrv's entry points make one packet of what Mesa's split, draws stay unpaired."""
    shapes = [draw.shape for draw in ours], [draw.shape for draw in theirs]
    for a, b, length in difflib.SequenceMatcher(None, *shapes, False).get_matching_blocks():
        yield from zip(ours[a : a + length], theirs[b : b + length], strict=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="a regular expression for test names")
    parser.add_argument("--idle", metavar="CHIP", help="use Mesa's shim, for a chip with no model")
    arguments = parser.parse_args()
    match, chip = arguments.match, arguments.idle
    rows = tomllib.loads((HERE / "differences.toml").read_text())["difference"]
    explained = re.compile("|".join(pattern for row in rows for pattern in row["fields"]))
    named = set(read_lines(HERE.parent / "piglit" / "draw-suites.txt"))

    seen: dict[str, str] = {}
    compared = set[str]()
    paired = total = 0
    for name, test in sorted(catalog.load().items()):
        kinds = [kind for kind, pattern in FOR_EACH_KIND.items() if re.search(pattern, name)]
        if (name in named or name.startswith(NAMED_GROUPS) or kinds) and re.search(match, name):
            ours = draws_of(test, False, chip)
            total += len(ours)
            for pair in pairs(ours, draws_of(test, True, chip) if ours else []):
                paired += 1
                compared.update(kinds)
                seen = {field: f"{values} in {name}" for field, values in differences(*pair)} | seen

    unexplained = sorted(field for field in seen if not explained.fullmatch(field))
    for field in unexplained:
        print(f"{field}: {seen[field]}")
    missing = set() if match else FOR_EACH_KIND.keys() - compared
    for kind in missing:
        print(f"no draw or dispatch was compared for {kind}")
    print(f"registers: {paired} of mydrv's {total} draws paired, {len(seen)} fields differ")
    print(f"{len(seen) - len(unexplained)} passed, {len(unexplained)} failed")
    return 1 if unexplained or missing or not paired else 0


if __name__ == "__main__":
    sys.exit(main())
