# SPDX-License-Identifier: MIT
"""Windows on the model: mydrv as radeonsi's client, and as the compositor of its clients."""

import subprocess

import pytest
from drivers import BOTH_WAYS
from weston import desktop_on, look_alike

STILL_SCENE = "glmark2-es2-wayland -s 320x240 --run-forever -b effect2d:kernel='1,1,1;'"
PROGRAMS = {
    "gtk4": "GSK_RENDERER=ngl GDK_BACKEND=wayland GTK_A11Y=none gtk4-demo",
    "qt-quick": "QSG_RHI_BACKEND=opengl QT_QPA_PLATFORM=wayland /usr/lib/qt6/bin/qml tiles.qml",
    "mpv": "mpv --vo=gpu --gpu-context=wayland --pause --no-osc --scale=ewa_lanczos "
    "av://lavfi:testsrc2",
}
RENDERERS = {"mydrv": "mydrv (amdgpu", "radeonsi": "radeonsi"}


def picture_of(script, client, compositor, home):
    with desktop_on(compositor, home) as desktop:
        with desktop.start(client, f"MYDRV_DEBUG=packets {script}"):
            picture = desktop.steady_window(colors=30)
        log = desktop.log.read_text(errors="replace")
    assert RENDERERS[compositor] in log
    assert ("DRAW_" in log) == (client == "mydrv"), "the client is not on the driver that it got"
    return picture


@pytest.fixture(scope="module")
def still_scene(tmp_path_factory):
    return picture_of(STILL_SCENE, "radeonsi", "radeonsi", tmp_path_factory.mktemp("w") / "home")


@pytest.mark.parametrize(("client", "compositor"), BOTH_WAYS)
def test_a_window_reaches_the_screen(client, compositor, still_scene, tmp_path):
    assert look_alike(picture_of(STILL_SCENE, client, compositor, tmp_path / "home"), still_scene)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_looks_as_on_radeonsi(name, tmp_path):
    wanted = picture_of(PROGRAMS[name], "radeonsi", "radeonsi", tmp_path / "radeonsi")
    assert look_alike(picture_of(PROGRAMS[name], "mydrv", "mydrv", tmp_path / "mydrv"), wanted)


def test_glmark2_validates(tmp_path):
    with desktop_on("radeonsi", tmp_path / "home") as desktop:
        command = desktop.command("mydrv", "glmark2-es2-wayland --validate")
        output = subprocess.check_output(command, text=True, timeout=900)
    assert RENDERERS["mydrv"] in output
    assert output.count("Validation: Success") > 20
    assert "Validation: Failure" not in output


def has_three_gears(picture):
    pixels = list(picture.getdata())
    return all(sum(p[i] > 100 and p[i] > 2 * p[i - 1] for p in pixels) > 500 for i in range(3))


@pytest.mark.parametrize(("client", "server"), [*BOTH_WAYS, ("mydrv", "mydrv")])
def test_glxgears_shows_its_window_under_xwayland(client, server, tmp_path):
    with (
        desktop_on(server, tmp_path / "home") as desktop,
        desktop.start(server, "Xwayland -displayfd 3 3>display"),
    ):
        number = desktop.home / "display"
        desktop.wait_until(lambda: number.exists() and number.read_text(), "Xwayland")
        with desktop.start(client, "DISPLAY=:$(cat display) stdbuf -oL glxgears -info"):
            desktop.wait_until(lambda: has_three_gears(desktop.window()), "the gears")
        log = desktop.log.read_text(errors="replace")
    assert any(
        line.startswith("GL_RENDERER") and RENDERERS[client] in line for line in log.split("\n")
    )
    assert "falling back to sw" not in log
