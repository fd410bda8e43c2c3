# SPDX-License-Identifier: MIT
"""How a test starts a program on the model, with mydrv or with radeonsi."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "amd"

MYDRV = (ROOT / "tools" / "run", "--model", "env", "GPU_MODEL_LATE=1")
RADEONSI = (ROOT / "tools" / "run", "--model", "--peer", "env", "GPU_MODEL_LATE=1")
DRIVERS = {"mydrv": MYDRV, "radeonsi": RADEONSI}
BOTH_WAYS = [("mydrv", "radeonsi"), ("radeonsi", "mydrv")]
