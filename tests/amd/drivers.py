# SPDX-License-Identifier: MIT
"""How a test starts a program on the late model, with mydrv or with radeonsi."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "amd"


def launcher(*options: str) -> tuple[str, ...]:
    """What tools/run would set, which takes it a second each time."""
    command = [str(ROOT / "tools" / "run"), "--model", *options, "env", "-0", "GPU_MODEL_LATE=1"]
    settings = subprocess.check_output(command, text=True).split("\0")[:-1]
    return ("env", "-i", *settings)


MYDRV = launcher()
DRIVERS = {"mydrv": MYDRV, "radeonsi": launcher("--peer")}
BOTH_WAYS = [("mydrv", "radeonsi"), ("radeonsi", "mydrv")]
