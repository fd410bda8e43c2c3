# SPDX-License-Identifier: MIT
"""Desktop programs show the same screen on mydrv as on llvmpipe.

Each runs over the socket, as a user who is not root, on an X server of its own. DRIVER=virgl tries
the peer instead. Pictures and logs are kept in build/desktop.
"""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import pytest
from pictures import different_share, screenshot

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
OUTPUT = ROOT / "build" / "desktop"
DRIVER = os.environ.get("DRIVER", "mydrv")

MOST_DIFFERENT_SHARE = 0.01
PATIENCE_SECONDS = 90
STEADY_SECONDS = 6

CHROMIUM = "chromium --no-first-run --window-position=0,0 --window-size=1024,768"
PROGRAMS = {
    "gnome": "MUTTER_DEBUG_DUMMY_MODE_SPECS=1000x700 dbus-run-session sh -c "
    "'DBUS_SYSTEM_BUS_ADDRESS=$DBUS_SESSION_BUS_ADDRESS gnome-shell --nested --wayland --no-x11'",
    "chromium": f"{CHROMIUM} ${{ON_LLVMPIPE:+--ignore-gpu-blocklist}} --app=file://$PWD/webgl.html",
    "firefox": "firefox-esr --width 1024 --height 768 --kiosk webgl.html",
    "gtk4": "GSK_RENDERER=ngl gtk4-widget-factory",
    "qt-quick": "QSG_RHI_BACKEND=opengl /usr/lib/qt6/bin/qml tiles.qml",
    "mpv": "mpv --vo=gpu --gpu-context=x11egl --gpu-sw --pause --no-osc --scale=ewa_lanczos "
    "--geometry=800x600 av://lavfi:testsrc2",
    "blender": "blender --factory-startup --window-geometry 0 0 1024 768 --python-expr "
    "'import bpy; bpy.context.preferences.view.show_splash = False'",
    "luanti": "$(command -v luanti minetest | head -n 1) --config luanti.conf --go --world world",
    "wine": "x86_64-w64-mingw32-gcc direct3d9.c -ld3d9 && "
    "WINEDLLOVERRIDES=mscoree,mshtml= wine a.exe",
}

# These need what small hosts lack: wide and dashed lines, or OpenGL 3.3.
DEMANDING_PROGRAMS = {
    "openscad": "XDG_CONFIG_HOME=$PWD openscad part.scad",
    "freecad": "freecad part.FCMacro",
    "pymol": "pymol -x -q -W 800 -H 600 peptide.pml",
    "vtk": "python3 peeling.py",
    "kitty": "kitty -o cursor_blink_interval=0 -o remember_window_size=no "
    "-o initial_window_width=900 -o initial_window_height=600 ./colours",
    "godot": "godot3 --video-driver GLES3 --audio-driver Dummy --position 0,0 -s shadows.gd",
}

# The others get a host with a real GPU's name, because browsers turn down llvmpipe's.
RUNS = [(name, "nvidia") for name in PROGRAMS]
RUNS += [(name, host) for name in DEMANDING_PROGRAMS for host in ("gl", "mac", "phone")]


def launcher(driver, host, home):
    """The user may not be able to read the checkout, so gets a copy of the driver."""
    if driver == "llvmpipe":
        return ["env", "LIBGL_ALWAYS_SOFTWARE=1", "ON_LLVMPIPE=1"]

    hand_over = (
        'chmod -R a+rwx "${VTEST_SOCKET_NAME%/*}" && cp -r "${LD_LIBRARY_PATH%%/lib*}" "$0" && '
        'LD_LIBRARY_PATH=$0/lib __EGL_VENDOR_LIBRARY_FILENAMES=$(find "$0" -name "50_*.json") "$@"'
    )
    run = [ROOT / "tools" / "run", "--host", host, *["--peer"] * (driver == "virgl")]
    return [*run, "env", "MYDRV_DEBUG=packets", "sh", "-c", hand_over, home / "driver"]


def end_processes(group, home):
    """Some leave the process group, and others overwrite their environment."""
    os.killpg(group, signal.SIGTERM)
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"HOME={home}".encode() in (process / "environ").read_bytes().split(b"\0"):
                os.kill(int(process.name), signal.SIGKILL)


@contextmanager
def running(name, driver, host="gl"):
    """Yields a function that takes a picture of the screen, and keeps the last."""
    home = Path(tempfile.mkdtemp())
    shutil.copytree(HERE / "inputs", home, dirs_exist_ok=True)
    user = []
    if os.geteuid() == 0:
        subprocess.run(["chown", "-R", "nobody", home], check=True)
        user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]

    def look():
        picture = screenshot(home)
        picture.save(OUTPUT / f"{name}-{driver}-{host}.png")
        return picture

    OUTPUT.mkdir(parents=True, exist_ok=True)
    xvfb = ["Xvfb", "-displayfd", "1", "-screen", "0", "1024x768x24", "-noreset", "-fbdir", home]
    with (
        subprocess.Popen(xvfb, stdout=subprocess.PIPE, text=True) as server,
        (OUTPUT / f"{name}-{driver}-{host}.log").open("w") as log,
    ):
        settings = [f"HOME={home}", f"XDG_RUNTIME_DIR={home}", "PATH=/usr/bin:/usr/games"]
        settings.append(f"DISPLAY=:{server.stdout.readline().strip()}")
        script = (PROGRAMS | DEMANDING_PROGRAMS)[name]
        command = [*user, "env", "-C", home, *settings, "bash", "-c", script]
        command = [*launcher(driver, host, home), *command]
        with subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True) as run:
            try:
                yield look
            finally:
                end_processes(run.pid, home)
                server.terminate()
    shutil.rmtree(home, ignore_errors=True)


def is_a_scene(picture):
    """And not a small or plain window that says to wait."""
    left, top, right, bottom = picture.getbbox() or (0, 0, 0, 0)
    return (right - left) * (bottom - top) > 300_000 and not picture.getcolors(400)


def steady_picture(look):
    recent = []
    for _ in range(PATIENCE_SECONDS):
        time.sleep(1)
        recent = [*recent[-STEADY_SECONDS:], look()]
        is_steady = all(different_share(recent[-1], other) < 0.003 for other in recent)
        if len(recent) > STEADY_SECONDS and is_steady and is_a_scene(recent[-1]):
            return recent[-1]
    pytest.fail("there is no steady picture on llvmpipe")


@cache
def picture_on_llvmpipe(name):
    with running(name, "llvmpipe") as look:
        return steady_picture(look)


@pytest.mark.parametrize(("name", "host"), RUNS)
def test_a_program_looks_as_on_llvmpipe(name, host):
    wanted = picture_on_llvmpipe(name)
    with running(name, DRIVER, host) as look:
        shares = [1.0]
        while len(shares) < PATIENCE_SECONDS and max(shares[-3:]) > MOST_DIFFERENT_SHARE:
            time.sleep(1)
            shares.append(different_share(look(), wanted))
        log = (OUTPUT / f"{name}-{DRIVER}-{host}.log").read_text(errors="replace")

    print(f"{name} on {DRIVER}, {host}: {shares[-1]:.2%} of the pixels differ")
    assert shares[-1] <= MOST_DIFFERENT_SHARE
    assert "context is lost" not in log
    assert DRIVER != "mydrv" or " draw" in log, "mydrv sent no draw"
