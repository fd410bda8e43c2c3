# SPDX-License-Identifier: MIT
"""Derive the faults' names, their table and the workarounds' switches from faults.toml."""

import json
import sys
import tomllib
from pathlib import Path

OPTIONAL_KEYS = {"since", "before", "only", "tries", "workaround"}


def main(description: str, output: str) -> None:
    faults = tomllib.loads(Path(description).read_text())
    rows = []
    switches: dict[str, list[str]] = {}
    for name, fault in faults.items():
        if set(fault) - OPTIONAL_KEYS != {"what", "test", "on", "symptom"}:
            raise SystemExit(f"{description}: [{name}] has a wrong key, or lacks one: see its head")
        kinds = " | ".join(f"MYDRV_KIND_{kind.upper()}" for kind in fault.get("only", [])) or "0"
        levels = f"{fault.get('since', 0)}, {fault.get('before', 'UINT64_MAX')}"
        rows.append(f'{{"{name}", {json.dumps(fault["what"])}, {levels}, {kinds}}}')
        if "workaround" in fault:
            test = f"BITSET_TEST(faults, MYDRV_FAULT_{name.upper()})"
            switches.setdefault(fault["workaround"], []).append(test)

    lines = [
        "enum mydrv_fault {",
        *(f"   MYDRV_FAULT_{name.upper()}," for name in [*faults, "count"]),
        "};\n#define MYDRV_FAULT_ROWS " + ", \\\n   ".join(rows),
        "struct mydrv_workarounds {",
        *(f"   bool {switch};" for switch in switches),
        "};\nstatic inline void",
        "mydrv_set_workarounds(struct mydrv_workarounds *wa, const BITSET_WORD *faults)\n{",
        *(f"   wa->{switch} = {' || '.join(tests)};" for switch, tests in switches.items()),
        "}\n",
    ]
    Path(output).write_text("\n".join(lines))


if __name__ == "__main__":
    main(*sys.argv[1:])
