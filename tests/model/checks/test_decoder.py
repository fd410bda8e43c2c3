# SPDX-License-Identifier: MIT
"""The decoder against llvm-mc, on random instructions of every opcode and encoding."""

import random
import re
import subprocess

import pytest
from launch import BUILD, IS_GFX10, VOUCHED

VARIANTS = 60
WORD = 0xFFFFFFFF

# The fixed bits, where the opcode lies, how many there are, and the sizes of the fields that
# follow each other from bit 0. A field is often left zero, since llvm-mc refuses stray bits.
SDWA_SOURCE = [2, -1, 1, 1, 1, -1, 1]
ENCODINGS = {
    "SOP1": (0xBE800000, 8, 64, [8, -8, 7, -9, 32]),
    "SOP2": (0x80000000, 23, 64, [8, 8, 7, -9, 32]),
    "SOPK": (0xB0000000, 23, 22, [16, 7, -9, 32]),
    "SOPC": (0xBF000000, 16, 32, [8, 8, -16, 32]),
    "SOPP": (0xBF800000, 16, 32, [16]),
    "SMEM": (0xC0000000, 18, 48, [6, 7, -3, 1, 1, -14, 7, 13]),
    "VOP1": (0x7E000000, 9, 96, [9, -8, 8, -7, 32]),
    "VOP2": (0x00000000, 25, 62, [9, 8, 8, -7, 32]),
    "VOPC": (0x7C000000, 17, 256, [9, 8, -15, 32]),
    "SDWA": (0x000000F9, 25, 64, [-9, 8, 8, -7, 8, 2, -1, 1, -1, 1, 2, *SDWA_SOURCE, *SDWA_SOURCE]),
    "DPP": (0x000000FA, 25, 64, [-9, 8, 8, -7, 8, 8, -3, 1, 1, 1, 1, 1, 4, 4]),
    "VOP3": (0xD0000000, 16, 0x2A1, [8, 3, 4, 1, -16, 9, 9, 9, 2, 3]),
    "VOP3P": (0xD3800000, 16, 19, [8, 3, 3, 1, 1, -16, 9, 9, 9, 2, 3]),
    "VINTRP": (0xD4000000, 16, 3, [2, 6, 2, 5, -3, 8]),
    "DS": (0xD8000000, 17, 256, [8, 8, -16, 8, 8, 8, 8]),
    "MUBUF": (0xE0000000, 18, 80, [12, 1, 1, 1, -17, 8, 8, 5, -3, 8]),
    "MTBUF": (0xE8000000, 15, 16, [12, 1, 1, 1, -4, 4, 3, -6, 8, 8, 5, -3, 8]),
    "MIMG": (0xF0000000, 18, 0x61, [-8, 4, 1, 1, 1, 1, -16, 8, 8, 5, 5, -5, 1]),
    "GLOBAL": (0xDC008000, 18, 80, [13, -3, 1, -15, 8, 8, 7, -1, 8]),
    "SCRATCH": (0xDC004000, 18, 48, [13, -3, 1, -15, 8, 8, 7, -1, 8]),
    "EXP": (0xC4000000, 26, 1, [4, 6, 1, 1, 1, -19, 8, 8, 8, 8]),
}
if IS_GFX10:
    ENCODINGS |= {
        "SOP1": (0xBE800000, 8, 80, [8, -8, 7, -9, 32]),
        "SOPK": (0xB0000000, 23, 28, [16, 7, -9, 32]),
        "SOPP": (0xBF800000, 16, 40, [16]),
        "SMEM": (0xF4000000, 18, 48, [6, 7, -1, 1, -1, 1, -15, 7, 13, -5, 7]),
        "VOP1": (0x7E000000, 9, 104, [9, -8, 8, -7, 32]),
        "VOP3": (0xD4000000, 16, 0x380, [8, 3, 4, 1, -16, 9, 9, 9, 2, 3, 32]),
        "VOP3P": (0xCC000000, 16, 35, [8, 3, 3, 1, 1, -16, 9, 9, 9, 2, 3, 32]),
        "VINTRP": (0xC8000000, 16, 3, [2, 6, 2, 5, -3, 8]),
        "DS": (0xD8000000, 18, 256, [8, 8, -16, 8, 8, 8, 8]),
        "MUBUF": (0xE0000000, 18, 0x88, [12, 1, 1, 1, 1, -16, 8, 8, 5, -3, 8]),
        "MTBUF": (0xE8000000, 16, 8, [12, 1, 1, 1, 1, -3, 7, -6, 8, 8, 5, 1, -2, 8]),
        "MIMG": (
            0xF0000000,
            18,
            0x61,
            [-1, 1, -1, 3, -1, 1, 4, 1, 1, -18, 8, 8, 5, 5, -4, 1, 1, 8, 8],
        ),
        "GLOBAL": (0xDC008000, 18, 80, [12, 1, -3, 1, -15, 8, 8, 7, -1, 8]),
        "SCRATCH": (0xDC004000, 18, 48, [12, 1, -3, 1, -15, 8, 8, 7, -1, 8]),
        "EXP": (0xF8000000, 26, 1, [4, 6, 1, 1, 1, -19, 8, 8, 8, 8]),
    }
NO_SCALAR_ADDRESS = 0x7D if IS_GFX10 else 0x7F
TARGET = ["-mcpu=gfx1030", "-mattr=+wavefrontsize64"] if IS_GFX10 else ["-mcpu=gfx900"]
NAMED = {
    "vcc": "s[106:107]",
    "vcc_lo": "s106",
    "vcc_hi": "s107",
    "m0": "s124",
    "exec": "s[126:127]",
}
NAMED |= {"exec_lo": "s126", "exec_hi": "s127"}
RENAMED = [
    ("_nc_", "_"), ("add_co_ci", "addc_co"), ("sub_co_ci", "subb_co"),
    ("subrev_co_ci", "subbrev_co"),
]  # fmt: skip
PARTS = ["BYTE_0", "BYTE_1", "BYTE_2", "BYTE_3", "WORD_0", "WORD_1", "DWORD"]
FLAGS = {
    "clamp": "clamp", "idxen": "has_index", "offen": "has_offset", "glc": "coherent",
    "da": "is_array", "unorm": "unnormalized", "a16": "a16", "d16": "d16", "compr": "compressed",
    "done": "done", "vm": "valid_mask", "dlc": "passes_level_1",
}  # fmt: skip


def random_field(rng, size):
    """Wide fields are mostly registers, which must be aligned for the wider operands."""
    if size < 0 or rng.random() < (0.75 if size < 5 else 0.25):
        return 0
    if size == 9:
        return rng.choice([rng.randrange(0, 100, 2), 255, *[rng.randrange(256, 500)] * 3])
    return (
        rng.randrange(0, min(96, 1 << size), 4 if size > 5 else 1)
        if size < 9
        else rng.getrandbits(size)
    )


def codes_of(encoding):
    fixed, shift, count, sizes = ENCODINGS[encoding]
    rng = random.Random(encoding)
    for number in range(count):
        for _ in range(max(VARIANTS, 6000 // count)):
            code, at = fixed | number << shift, 0
            for size in sizes:
                code |= random_field(rng, size) << at
                at += abs(size)
            if encoding in ("GLOBAL", "SCRATCH") and rng.random() < 0.5:
                code = code & ~(0x7F << 48) | NO_SCALAR_ADDRESS << 48
            yield code


def ours(codes):
    text = "".join(f"{code & WORD:x} {code >> 32 & WORD:x} {code >> 64:x}\n" for code in codes)
    output = subprocess.run(
        BUILD / "disassemble", input=text, capture_output=True, text=True, check=True
    )
    return [line.split(" ", 1) for line in output.stdout.splitlines()]


def theirs(codes):
    """By the bytes that llvm-mc takes for the instruction. Brackets keep each apart."""
    text = "".join(f"[{','.join(hex(byte) for byte in code)}]\n" for code in codes)
    command = ["llvm-mc", "-arch=amdgcn", *TARGET, "-disassemble", "-show-encoding"]
    output = subprocess.run(command, input=text, capture_output=True, text=True, check=False).stdout
    found = re.findall(r"^\t(\S.*?) *; encoding: \[(.*)\]", output, flags=re.M)
    return {bytes(int(byte, 16) for byte in code.split(",")): line for line, code in found}


def registers_in(text):
    text = re.sub(r"\b(vcc|exec|m0)\w*", lambda match: NAMED[match[0]], text)
    return re.findall(r"\b[sv](?:\d+\b|\[\d+:\d+\])", text)


def check_operands(name, mine, line):
    expected, found = registers_in(line), registers_in(mine)
    if name.startswith("image_"):
        # Only the first address register is printed.
        expected = registers_in(re.sub(r"\[(v\d+), .*?\]", r"\1", line))
        expected[1] = "v" + re.search(r"\d+", expected[1])[0]
    if re.match("image_|exp|.*atomic", name):
        # An atomic's result lies in its data, and packed exports name each register twice.
        expected, found = (
            {re.match(r".\[?\d+", r)[0].replace("[", "") for r in rs} for rs in (expected, found)
        )
    elif re.search("_store_|v_ma[cd]|v_fmac|v_permlane|v_writelane|k_[iu]32|s_bitset|s_cmov", name):
        expected, found = set(expected), set(found)
    assert found == expected


def bit_list(line, name):
    match = re.search(rf"\b{name}:\[([01,]+)\]", line)
    return sum(int(bit) << i for i, bit in enumerate(match[1].split(","))) if match else 0


def check_modifiers(name, modifiers, line):
    def number(field):
        match = re.search(rf"\b{field}:(-?\w+)", line)
        return int(match[1], 0) if match else 0

    expected = {ours: int(theirs in line.split()) for theirs, ours in FLAGS.items()}
    expected["omod"] = next(
        (i for i, m in enumerate(["mul:2", "mul:4", "div:2"], 1) if m in line), 0
    )
    expected |= {"row_mask": number("row_mask"), "bank_mask": number("bank_mask")}
    if re.match("t?buffer_|global_|scratch_|ds_(?!swizzle)", name):
        expected["immediate"] = number("offset") | number("offset0") | number("offset1") << 8
    if name.startswith("image_"):
        expected["mask"] = number("dmask")
    if dim := re.search(r"dim:SQ_RSRC_IMG_(\w+)", line):
        expected["dimensions"] = 2 if dim[1] == "CUBE" else int(dim[1][0])
        expected["is_array"] = int(dim[1] == "CUBE" or "ARRAY" in dim[1])
        expected["is_multisampled"] = int("MSAA" in dim[1])
    if match := re.search(r"attr(\d+)\.(.)", line):
        expected |= {"attribute": int(match[1]), "channel": "xyzw".index(match[2])}
    for field, part in re.findall(r"(dst|src\d)_sel:(\w+)", line):
        expected["result_part" if field == "dst" else f"parts[{field[-1]}]"] = PARTS.index(part)
    if "quad_perm" in line:
        lanes = re.search(r"quad_perm:\[(.*?)\]", line)[1].split(",")
        expected["dpp_control"] = sum(int(lane) << 2 * i for i, lane in enumerate(lanes))
    if name.startswith("v_pk_"):
        expected |= {"high": bit_list(line, "op_sel"), "negate": bit_list(line, "neg_lo")}
        expected["negate_second"] = bit_list(line, "neg_hi")
    elif name.startswith("v_") and not re.search(
        "_co_|_scale_|64_[iu]32|(cndmask|ldexp).*dpp", line
    ):
        operands = re.sub(r" \w+:.*", "", line).partition(" ")[2].split(", ")
        sources = operands if IS_GFX10 and name.startswith("v_cmpx") else operands[1:]
        # Where some sources are integers, llvm-mc does not show their modifiers.
        if "sext" not in line and not re.search("_u8_f32|_preop_|_class_|_ldexp_|_[iu]16$", name):
            absolute = "negate_second" if "_mix" in name else "absolute"
            expected[absolute] = sum(("|" in s) << i for i, s in enumerate(sources))
            expected["negate"] = sum(
                bool(re.match(r"-[^\d]|neg", s)) << i for i, s in enumerate(sources)
            )
    assert {key: modifiers.get(key, 0) for key in expected} == expected


def compare(encoding):
    """Returns the opcodes that were compared."""
    codes = list(codes_of(encoding))
    decoded = ours(codes)
    # Each is cut to the size that the decoder gives it, so a wrong size leaves it unmatched.
    cut = [
        code.to_bytes(20, "little")[: 4 * int(size)]
        for code, (size, _) in zip(codes, decoded, strict=True)
    ]
    known, compared = theirs(cut), set()
    for code, (_, mine) in zip(cut, decoded, strict=True):
        if (
            code not in known
            or mine.startswith("?")
            or re.search("invalid|Warning|ttmp|xnack|flat_scr|, null,", known[code])
        ):
            continue
        line, name = known[code], mine.split()[0]
        operands, _, rest = mine.partition(" ;")
        modifiers = {key: int(value) for key, value in re.findall(r"(\S+)=(\S+)", rest)}
        print(f"{code.hex()}: {mine} | {line}")
        their_name = re.sub("_(e32|e64|sdwa|dpp)$", "", line.split()[0])
        if IS_GFX10:
            for pattern, gfx9_name in RENAMED:
                their_name = re.sub(pattern, gfx9_name, their_name)
        assert re.sub("_ne_", "_lg_", their_name) == re.sub("_tru_([iu])", r"_t_\1", name)
        check_operands(name, operands, line)
        check_modifiers(name, modifiers, line)
        compared.add(name)
    return compared


@pytest.fixture(scope="module")
def compared():
    return {}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_agrees_with_llvm(encoding, compared):
    compared[encoding] = compare(encoding)
    assert compared[encoding]


def test_every_opcode_that_is_vouched_for_is_compared(compared):
    names = set().union(*(compared.get(encoding) or compare(encoding) for encoding in ENCODINGS))
    vouched = set(re.findall(r"^opcode (\w+)", VOUCHED.read_text(), flags=re.M))
    assert vouched
    assert sorted(vouched - names) == []
