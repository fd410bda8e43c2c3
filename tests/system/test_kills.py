# SPDX-License-Identifier: MIT
"""The renderer is killed at seeded moments, and the program must end by itself."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "bench"))
from measure import WORKLOADS


@pytest.mark.parametrize("seed", range(int(os.environ.get("KILLS", "16"))))
def test_the_program_outlives_the_renderer(seed, tmp_path):
    socket = tmp_path / "socket"
    server = ["virgl_test_server", "--use-egl-surfaceless", "--no-fork", f"--socket-path={socket}"]
    workload = WORKLOADS[seed % len(WORKLOADS)]

    with subprocess.Popen(server, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as renderer:
        while not socket.exists() and renderer.poll() is None:
            time.sleep(0.005)
        with subprocess.Popen(
            ["mydrv-run", "drawbench", workload, "20000", "255"],
            env=os.environ | {"VTEST_SOCKET_NAME": str(socket)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as program:
            try:
                time.sleep(random.Random(seed).uniform(0.05, 0.8))
                renderer.kill()
                errors = program.communicate(timeout=60)[1]
            finally:
                renderer.kill()
                program.kill()

    # It reports a wrong picture, or that it got no context.
    assert program.returncode in (1, 2)
    assert errors.startswith("mydrv: error: ")
