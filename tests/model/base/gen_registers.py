# SPDX-License-Identifier: MIT
"""gen_registers.py MESA_FOLDER GENERATION HEADER SOURCE: the registers, from Mesa's data."""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

# These choose between behaviours, though Mesa's data gives their values no names.
CHOICES = re.compile("SW_MODE|NUM_SAMPLES|NUM_FRAGMENTS|PS_ITER_SAMPLES|^ER_|NEG_NUM_DB_BITS")

# Second names for bits that another field of the same register describes.
ALIASES = ("DATA_FORMAT_STENCIL", "NUM_FORMAT_FMASK")

# Mesa's data has this field for the generations before and after, and radeonsi sets it.
DYNAMIC_HS = {"name": "DYNAMIC_HS", "bits": [8, 8]}

# On GFX10 radeonsi leaves an address's sign bits in these.
UNMASKED = re.compile(r"CB_COLOR\d_\w*BASE_EXT|DB_\w+_BASE_HI|VGT_TF_MEMORY_BASE_HI")

FILES = {
    "gfx9": ("gfx9", ["gfx9"]),
    "gfx10": ("gfx103", ["gfx103", "gfx10-rsrc", "registers-manually-defined"]),
}

# The model calls a register that has only moved by one name, which is GFX9's.
GFX10_NAMES = {
    "COMPUTE_STATIC_THREAD_MGMT_SE0": "COMPUTE_DESTINATION_EN_SE0",
    "DB_DEPTH_SIZE": "DB_DEPTH_SIZE_XY",
    "SPI_SHADER_USER_DATA_ES_0": "SPI_SHADER_USER_DATA_GS_0",
    "SPI_SHADER_USER_DATA_LS_0": "SPI_SHADER_USER_DATA_HS_0",
    "VGT_INDX_OFFSET": "GE_INDX_OFFSET",
    "VGT_MAX_VTX_INDX": "GE_MAX_VTX_INDX",
    "VGT_MIN_VTX_INDX": "GE_MIN_VTX_INDX",
    "VGT_MULTI_PRIM_IB_RESET_EN": "GE_MULTI_PRIM_IB_RESET_EN",
}


def load(folder: Path, generation: str) -> dict[str, Any]:
    chip, files = FILES[generation]
    data: dict[str, Any] = {"enums": {}, "register_types": {}, "register_mappings": []}
    for name in files:
        part = json.loads((folder / f"{name}.json").read_text())
        data["enums"] |= part["enums"]
        data["register_types"] |= part["register_types"]
        data["register_mappings"] += [
            register for register in part["register_mappings"] if chip in register["chips"]
        ]
    return data


def split_formats(folder: Path, formats: list[dict[str, Any]]) -> str:
    """GFX10 has one number for each pair of GFX9's data format and number format."""
    old = load(folder, "gfx9")["enums"]
    data, number = (
        {entry["name"].removeprefix(f"{kind}_"): entry["value"] for entry in old[kind]["entries"]}
        for kind in ("IMG_DATA_FORMAT", "IMG_NUM_FORMAT")
    )
    number |= {"UFLOAT": number["UNORM"], "SFLOAT": number["SNORM"]}
    text = "const struct split_format split_formats[512] = {\n"
    for entry in formats:
        layout, _, kind = entry["name"].removeprefix("GFX10_FORMAT_").rpartition("_")
        if layout in data and kind in number:
            text += f"   [{entry['value']}] = {{{data[layout]}, {number[kind]}}},\n"
    return text + "};\n"


def families(members: list[tuple[str, object]]) -> dict[str, str]:
    """Names that differ only in their numbers, and are of one kind, become one: CB_COLORn_INFO."""
    patterns = {name: (re.sub(r"\d+", "n", name), kind) for name, kind in members}
    sizes = Counter(patterns.values())
    return {name: key[0] if sizes[key] > 1 else name for name, key in patterns.items()}


def width(field: dict[str, Any]) -> int:
    return int(field["bits"][1] - field["bits"][0] + 1)


def field_table(name: str, fields: list[dict[str, Any]]) -> str:
    family = families([(field["name"], width(field)) for field in fields])
    text = f"static struct field fields_{name}[] = {{\n"
    for field in fields:
        values = f"values_{field['enum_ref']}" if "enum_ref" in field else "NULL"
        is_choice = "enum_ref" in field or width(field) <= 2 or CHOICES.search(field["name"])
        text += f'   {{"{field["name"]}", "{family[field["name"]]}", {values}, '
        text += f"{field['bits'][0]}, {width(field)}, {int(bool(is_choice))}}},\n"
    return text + "   {0},\n};\n"


def main() -> None:
    folder, generation = Path(sys.argv[1]), sys.argv[2]
    data = load(folder, generation)
    types = {
        name: [field for field in kind["fields"] if field["name"] not in ALIASES]
        for name, kind in data["register_types"].items()
    }
    if generation == "gfx9":
        types["VGT_SHADER_STAGES_EN"].append(DYNAMIC_HS)
    types["word"] = [{"name": "VALUE", "bits": [0, 31]}]
    registers = [
        (r["name"], r["map"]["at"], r.get("type_ref", "word")) for r in data["register_mappings"]
    ]
    if generation == "gfx10":
        registers = [
            (n, at, "word" if UNMASKED.fullmatch(n) else kind) for n, at, kind in registers
        ]
    family = families([(name, kind) for name, _, kind in registers])

    header = "#pragma once\n"
    places = {name: (address, kind) for name, address, kind in registers}
    if generation == "gfx10":
        places |= {old: places[new] for old, new in GFX10_NAMES.items()}
    for name, (address, kind) in places.items():
        header += f"#define mm{name} {address:#x}\n"
        for field in types[kind]:
            header += f"#define {name}__{field['name']} {field['bits'][0]}, {width(field)}\n"

    source = '#include "base/registers.h"\n'
    used = sorted({kind for _, _, kind in registers})
    for name in sorted({f["enum_ref"] for kind in used for f in types[kind] if "enum_ref" in f}):
        entries = "".join(
            f'{{"{e["name"]}", {e["value"]}}}, ' for e in data["enums"][name]["entries"]
        )
        source += f"static const struct named_value values_{name}[] = {{{entries}{{0}}}};\n"
    source += "".join(field_table(kind, types[kind]) for kind in used)
    source += "const struct register_info register_table[] = {\n"
    for name, address, kind in registers:
        source += f'   {{"{name}", "{family[name]}", fields_{kind}, {address:#x}}},\n'
    source += "   {0},\n};\n"
    if generation == "gfx10":
        source += split_formats(folder, data["enums"]["GFX10_FORMAT"]["entries"])

    Path(sys.argv[3]).write_text(header)
    Path(sys.argv[4]).write_text(source)


if __name__ == "__main__":
    main()
