# SPDX-License-Identifier: MIT
"""What the model's tests share."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[3]
IS_GFX10 = os.environ.get("GPU_MODEL_CHIP") == "vangogh"
SUFFIX = "-vangogh" if IS_GFX10 else ""
BUILD = ROOT / "build" / f"model{SUFFIX}"
VOUCHED = ROOT / "tests" / "model" / f"vouched{SUFFIX}.txt"
STOP_STATUS = 70


def run(*command: str | Path, **settings: str | Path) -> subprocess.CompletedProcess[str]:
    """A damaged submission vouches for nothing, so GPU_MODEL_USES is not passed on."""
    env = (
        os.environ | {"GPU_MODEL_USES": ""} | {name: str(value) for name, value in settings.items()}
    )
    return subprocess.run(
        command, env=env, capture_output=True, text=True, timeout=900, check=False
    )


def on_radeonsi(*command: str | Path, **settings: str | Path) -> subprocess.CompletedProcess[str]:
    settings["GPU_MODEL_USES"] = os.environ.get("GPU_MODEL_USES", "")
    return run(ROOT / "tools" / "run", "--model", "--peer", *command, **settings)
