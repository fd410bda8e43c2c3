# SPDX-License-Identifier: MIT
"""Images pass between mydrv and radeonsi, each in a process of its own."""

import socket
import subprocess

import pytest
from drivers import BOTH_WAYS, BUILD, DRIVERS, MYDRV

PROGRAM = BUILD / "tests" / "amd" / "pass-images"
NO_MODIFIER = "0xffffffffffffff"
NO_KERNEL_ORDER = "GPU_MODEL_IMPLICIT_ORDER=0"


@pytest.fixture(scope="module")
def modifiers():
    offered = subprocess.check_output([*MYDRV, PROGRAM, "modifiers"], text=True).split()
    assert len(offered) > 2
    return [*offered, NO_MODIFIER]


def verdicts(drawer, checker, fences, modifiers, *settings):
    def start(driver, role, end):
        command = [*DRIVERS[driver], *settings, PROGRAM, role, str(end.fileno()), fences]
        with end:
            return subprocess.Popen(
                [*command, *modifiers], pass_fds=[end.fileno()], stdout=subprocess.PIPE, text=True
            )

    ends = socket.socketpair()
    with start(drawer, "draw", ends[0]) as one, start(checker, "check", ends[1]) as other:
        lines = other.communicate(timeout=120)[0].splitlines()
        assert (one.wait(timeout=120), other.returncode) == (0, 0)
    return [line.split()[1] for line in lines]


@pytest.mark.parametrize("fences", ["explicit", "implicit"])
@pytest.mark.parametrize(("drawer", "checker"), BOTH_WAYS)
def test_an_image_arrives_with_every_modifier(drawer, checker, fences, modifiers):
    settings = ["GPU_MODEL_DELAY_MS=300", *[NO_KERNEL_ORDER] * (fences == "explicit")]
    assert verdicts(drawer, checker, fences, modifiers, *settings) == ["right"] * len(modifiers)


def test_with_no_order_at_all_the_image_is_wrong():
    settings = ["GPU_MODEL_DELAY_MS=60000", NO_KERNEL_ORDER]
    assert verdicts("mydrv", "radeonsi", "implicit", ["0"], *settings) == ["WRONG"]


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_frame_in_nv12_is_imported(driver):
    channels = subprocess.check_output([*DRIVERS[driver], PROGRAM, "video"], text=True).split()
    assert list(map(int, channels)) == pytest.approx([255, 0, 0, 255, 0, 0, 255, 255], abs=2)
