# SPDX-License-Identifier: MIT
"""Headless Weston on the model, and pictures of its screen."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import pytest
from drivers import DRIVERS, ROOT
from PIL import Image

sys.path.insert(0, str(ROOT / "tests" / "programs"))

from pictures import different_share

MOST_DIFFERENT_SHARE = 0.01
PATIENCE_SECONDS = 120
SETTINGS = """[core]
idle-time=0
[shell]
panel-position=none
background-color=0xff000000
startup-animation=none
close-animation=none
"""


@contextmanager
def started(command: list[str], log: Path) -> Iterator[None]:
    with (
        log.open("a") as output,
        subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True) as process,
    ):
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class Desktop:
    def __init__(self, home: Path) -> None:
        self.home, self.log = home, home / "log"
        self.settings = [f"HOME={home}", f"XDG_RUNTIME_DIR={home}", "WAYLAND_DISPLAY=wayland"]

    def command(self, driver: str, script: str) -> list[str]:
        """The model's own platform for EGL is surfaceless."""
        inside = ["env", "-C", str(self.home), "-u", "EGL_PLATFORM", *self.settings]
        return [*DRIVERS[driver], *inside, "bash", "-c", script]

    def start(self, driver: str, script: str) -> AbstractContextManager[None]:
        return started(self.command(driver, script), self.log)

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            log = self.log.read_text(errors="replace")
            if time.monotonic() > deadline or "gpu model: " in log:
                pytest.fail(f"{what} did not come:\n{log[-1200:]}")
            time.sleep(0.2)

    def window(self) -> Image.Image:
        """What is not background. Weston places a window at random."""
        subprocess.run(
            ["env", "-C", self.home, *self.settings, "weston-screenshooter"],
            check=True,
            timeout=100,
        )
        (path,) = self.home.glob("wayland-screenshot*.png")
        picture = Image.open(path).convert("RGB")
        path.rename(self.home / "last.png")
        return picture.crop(picture.getbbox() or (0, 0, 1, 1))

    def steady_window(self, colors: int) -> Image.Image:
        recent: list[Image.Image] = []

        def is_steady() -> bool:
            recent.append(self.window())
            last = recent[-4:]
            alike = len(last) == 4 and all(look_alike(last[-1], other) for other in last)
            return alike and not last[-1].getcolors(colors)

        self.wait_until(is_steady, "a steady picture")
        return recent[-1]


def look_alike(one: Image.Image, other: Image.Image) -> bool:
    return one.size == other.size and different_share(one, other) <= MOST_DIFFERENT_SHARE


@contextmanager
def desktop_on(driver: str, home: Path) -> Iterator[Desktop]:
    shutil.copytree(ROOT / "tests" / "programs" / "inputs", home)
    home.chmod(0o700)
    (home / "weston.ini").write_text(SETTINGS)
    desktop = Desktop(home)
    options = "--use-gl --debug --width=480 --height=360 --socket=wayland --config=$PWD/weston.ini"
    options += " --backend=headless-backend.so"
    with desktop.start(driver, f"exec env -u WAYLAND_DISPLAY weston {options}"):
        desktop.wait_until((home / "wayland").exists, "Weston")
        yield desktop
