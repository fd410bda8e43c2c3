# SPDX-License-Identifier: MIT
"""gen_opcodes.py ACO_FOLDER GENERATION HEADER SOURCE: the opcodes, from ACO's list of them.

Every generation's opcodes have a name, and only one's can be decoded.
"""

import importlib
import re
import sys
from pathlib import Path
from typing import Any

# ACO's second names for an opcode, and opcodes that only other chips of the generation have.
LEFT_OUT = re.compile(
    "v_mul_lo_i32|v_interp_p2_hi_f16|s_gl1_inv|v_dot.*|flat_.*|v_mac_legacy_f32|v_pk_fmac_f16"
)

# GFX10.3 has dropped these of GFX10's.
NOT_IN = {"gfx9": "", "gfx10": "v_ma(c|d|dmk|dak|d_legacy)_f32"}

# ACO never emits these, and does not give their operands.
UNDESCRIBED = re.compile(
    "s_cbranch_(join|._fork)|s_set_gpr_idx.*|s_rfe.*|s_setvskip|.*rel.*_2_.*|s_subv.*"
)

# Where each vector format's opcodes lie among VOP3's.
VOP3_BASES = {
    "gfx9": {"VOPC": 0, "VOP2": 0x100, "VOP1": 0x140},
    "gfx10": {"VOPC": 0, "VOP2": 0x100, "VOP1": 0x180},
}
MEMORY_FORMATS = ("SMEM", "DS", "MUBUF", "MTBUF", "MIMG", "GLOBAL", "SCRATCH")
FIXED_REGISTERS = {106: "VCC", 124: "M0", 126: "EXEC", 127: "EXEC", 253: "SCC"}

# Where ACO's table is not the encoding's.
SOURCES = {"v_trig_preop_f64": [2, 1], "v_cvt_pkaccum_u8_f32": [1, 1]}

ATOMICS = {
    "swap": "SWAP", "wrxchg": "SWAP", "cmpswap": "COMPARE_SWAP", "cmpst": "COMPARE_SWAP",
    "add": "ADD", "sub": "SUB", "and": "AND", "or": "OR", "xor": "XOR",
    "smin": "MIN_SIGNED", "umin": "MIN", "smax": "MAX_SIGNED", "umax": "MAX",
}  # fmt: skip


def sizes(packed: int) -> list[int]:
    """In dwords. Of the fixed registers, only VCC can be named in an instruction."""
    codes = [(packed >> shift) & 0xFF for shift in (0, 8, 16, 24)]
    named = [code for code in codes if code and FIXED_REGISTERS.get(code, "VCC") == "VCC"]
    return [2 if code in FIXED_REGISTERS else code for code in named]


def types(name: str) -> tuple[str, str]:
    """Of the result and of the sources: v_cvt_f32_i32."""
    found = [kind.upper() for kind in re.findall(r"_([fiub](?:16|32|64))", name)] or ["B32"]
    result = "B32" if name.startswith(("v_cvt_pk", "v_cmp")) else found[0]
    return result, "B32" if "ubyte" in name or "_off_" in name else found[-1]


def local_transfer(name: str) -> dict[str, object]:
    pattern = r"ds_(read|write)(2|2st64)?_([biu])(\d+)(_d16)?(_hi)?"
    if m := re.fullmatch(pattern, name):
        return {
            "kind": "TRANSFER_LOAD" if m[1] == "read" else "TRANSFER_STORE",
            "pair_stride": {None: 0, "2": 1, "2st64": 64}[m[2]],
            "is_signed": int(m[3] == "i"),
            "bytes": int(m[4]) // 8,
            "d16": int(bool(m[5])),
            "high": int(bool(m[6])),
        }
    if m := re.fullmatch(r"ds_([a-z]+)(_rtn)?_([biu])32", name):
        operation = {"i": "s", "u": "u"}[m[3]] + m[1] if m[1] in ("min", "max") else m[1]
        if operation in ATOMICS:
            atomic = f"ATOMIC_{ATOMICS[operation]}"
            return {
                "kind": "TRANSFER_ATOMIC",
                "bytes": 4,
                "atomic": atomic,
                "returns": int(bool(m[2])),
            }
    return {}


def transfer(name: str) -> dict[str, object]:
    """What a memory instruction moves, which its name says."""
    if name.startswith("ds_"):
        return local_transfer(name)
    if (m := re.fullmatch(r"(?:buffer|global|image)_atomic_([a-z]+)", name)) and m[1] in ATOMICS:
        return {"kind": "TRANSFER_ATOMIC", "bytes": 4, "atomic": f"ATOMIC_{ATOMICS[m[1]]}"}
    if re.match("s_store|s_buffer_store|s_scratch", name):
        return {}

    sized = r"([us]?)(byte|short|dword)(?:x(\d+))?(_d16)?(_hi)?"
    if m := re.fullmatch(rf"\w+_(load|store)_{sized}", name):
        return {
            "kind": f"TRANSFER_{m[1].upper()}",
            "is_signed": int(m[2] == "s"),
            "bytes": {"byte": 1, "short": 2, "dword": 4}[m[3]] * int(m[4] or 1),
            "d16": int(bool(m[5])),
            "high": int(bool(m[6])),
        }
    if m := re.fullmatch(r"\w+_(load|store)_format_(d16_)?([xyzw]+)", name):
        return {"kind": f"TRANSFER_{m[1].upper()}", "channels": len(m[3]), "d16": int(bool(m[2]))}
    if m := re.fullmatch(r"image_(load|store)(_mip)?", name):
        return {"kind": f"TRANSFER_{m[1].upper()}"}
    return {}


def entry(name: str, instruction: Any, numbers: dict[str, int], generation: str) -> str:
    form = instruction.format.name
    result, source = types(name)

    # On GFX9 a comparison that sets EXEC also has a result. A swap has only one.
    results = sizes(instruction.definitions) or [0]
    results = [2] if form == "VOPC" and generation == "gfx9" else results
    results = [1] if name == "v_swap_b32" else results
    sources = SOURCES.get(name) or sizes(instruction.operands) or [0]

    # A packed operation is a 16-bit one done twice, and a half-float one is a float one.
    base = name.replace("v_pk_", "v_")
    base = base.replace("f16", "f32") if "cvt" not in base and "pack" not in base else base
    fields: dict[str, object] = {
        "name": f'"{name}"',
        "encoding": f"ENCODING_{form}",
        "number": numbers[name],
        "base": base if base in numbers else name,
        "result_type": f"TYPE_{result}",
        "source_type": f"TYPE_{source}",
        "results": "{" + ", ".join(map(str, results)) + "}",
        "sources": "{" + ", ".join(map(str, sources)) + "}",
    }
    if form in MEMORY_FORMATS:
        fields |= {f"transfer.{key}": value for key, value in transfer(name).items()}
    return f"   [{name}] = {{" + ", ".join(f".{k} = {v}" for k, v in fields.items()) + "},\n"


def main() -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, sys.argv[1])
    generation = sys.argv[2]
    known: dict[str, Any] = {}
    numbers: dict[str, int] = {}  # GFX9's if it has one: the model reads meanings from them
    decoded: dict[str, int] = {}
    for each in sorted(VOP3_BASES, key=generation.__eq__):
        for aco_name, instruction in importlib.import_module("aco_opcodes").instructions.items():
            name = re.sub("_e64$", "", aco_name).replace("exp", "exp_", aco_name == "exp")
            number = getattr(instruction.op, each)
            if number < 0 or LEFT_OUT.fullmatch(name) or UNDESCRIBED.fullmatch(name):
                continue
            known[name] = instruction
            if each == "gfx9" or name not in numbers:
                numbers[name] = number
            if each == generation and not re.fullmatch(NOT_IN[each], name):
                decoded[name] = number

    header = "#pragma once\nenum opcode {\n   OPCODE_NONE,\n"
    header += "".join(f"   {name},\n" for name in known) + "   OPCODE_COUNT,\n};\n"

    source = '#include "isa/opcodes.h"\nconst struct opcode_info opcode_table[] = {\n'
    source += "".join(entry(name, known[name], numbers, generation) for name in known)
    source += "};\nconst uint16_t opcode_by_number[ENCODING_COUNT][1024] = {\n"
    for name, number in decoded.items():
        form = known[name].format.name
        source += f"   [ENCODING_{form}][{number}] = {name},\n"
        if form in VOP3_BASES[generation]:
            source += f"   [ENCODING_VOP3][{VOP3_BASES[generation][form] + number}] = {name},\n"

    Path(sys.argv[3]).write_text(header)
    Path(sys.argv[4]).write_text(source.replace('"exp_"', '"exp"') + "};\n")


if __name__ == "__main__":
    main()
