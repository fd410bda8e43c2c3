# SPDX-License-Identifier: MIT
"""The host `model` with a late GPU finds a missing wait, and counts those that are there."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
NO_WAITS = f"LD_PRELOAD={ROOT}/build/release/tests/hosts/libno_waits.so"
REUSES_BUFFERS = ("test_streaming", "writes-to-a-small-buffer")
NEVER = "3600000"


def run(*command, **settings):
    settings = {"GPU_MODEL_LATE": "1", "GPU_MODEL_DELAY_MS": NEVER} | settings
    return subprocess.run(
        [ROOT / "tools/run", "--release", "trixie", "--host", "model", "timeout", "100", *command],
        env=os.environ | {"MYDRV_RENDERER_LOG": "/dev/stderr"} | settings,
        capture_output=True,
        text=True,
        check=False,
    )


def passed(result):
    return result.returncode == 0 and "[       OK ]" in result.stdout


def test_a_test_fails_without_the_drivers_wait():
    """The model stops, or the picture is wrong if the write even beats the submission."""
    assert passed(run(*REUSES_BUFFERS))
    result = run("env", NO_WAITS, *REUSES_BUFFERS)
    assert result.returncode != 0
    assert "gpu model: overwritten: " in result.stderr or "[  FAILED  ]" in result.stdout


def test_a_frame_that_waits_for_one_fence_counts_once(tmp_path):
    def waits(length):
        tally = tmp_path / f"{length}-frames"
        result = run("chorebench", "skinning", str(length), GPU_MODEL_WAITS=str(tally))
        assert result.returncode == 0, result.stderr
        return tally.stat().st_size

    assert waits(3 + 5) - waits(3) == 5
