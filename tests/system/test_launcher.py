# SPDX-License-Identifier: MIT
import os
import pty
import re
import shutil
import signal
import socket as sockets
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import run

LAUNCH = ("mydrv-run", "--host", "gl")


def renderers_on(socket):
    processes = subprocess.check_output(["ps", "-eo", "args"], text=True)
    return processes.count(f"--socket-path={socket}")


def test_help_and_version():
    assert "--check" in run("mydrv-run", "--help").stdout
    assert re.fullmatch(r"mydrv \d+\.\d+\.\d+\n", run("mydrv-run", "--version").stdout)


def test_check_names_transport_host_and_versions():
    result = run(*LAUNCH, "--check")
    assert result.returncode == 0
    for line in ("transport: +socket", "features: +.multi-draw", "core: +4.6", "compat: +4.6"):
        assert re.search(line, result.stdout)


def test_check_starts_with_the_version_and_lists_cures_on_request():
    brief = run(*LAUNCH, "--check").stdout
    assert brief.startswith("core: ") and "cured:" not in brief and "lacks:" not in brief
    assert "cured:" in run(*LAUNCH, "--check", "--cures").stdout


def test_check_says_what_a_lower_version_lacks():
    report = run(*LAUNCH, "--check", MYDRV_DEBUG="nocompute").stdout
    assert re.search(r"lacks: +for 4\.3: ARB_compute_shader", report)


def test_an_x_server_that_the_program_starts_has_glx():
    result = run(*LAUNCH, "xvfb-run", "-a", "glxinfo", "-B")
    assert "OpenGL renderer string: mydrv" in result.stdout, result.stderr


def test_status_environment_and_streams_pass_through():
    result = run(*LAUNCH, "sh", "-c", "echo $WORD; echo aside >&2; exit 7", WORD="a b")
    assert (result.returncode, result.stdout, result.stderr) == (7, "a b\n", "aside\n")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_the_renderer_is_private_and_ends_with_the_program(ending):
    script = "echo $VTEST_SOCKET_NAME; exec sleep 60"
    with subprocess.Popen(
        ["env", "--default-signal", *LAUNCH, "sh", "-c", script], stdout=subprocess.PIPE, text=True
    ) as launcher:
        socket = Path(launcher.stdout.readline().strip())
        assert stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
        assert renderers_on(socket) == 1
        launcher.send_signal(ending)
        assert launcher.wait(timeout=30) == 128 + ending
    assert renderers_on(socket) == 0
    assert not socket.parent.exists()


def wait_for_renderers(socket, count):
    deadline = time.monotonic() + 30
    while renderers_on(socket) != count:
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_renderer_that_still_has_a_client_ends_too():
    script = "echo $VTEST_SOCKET_NAME; exec cat"
    with sockets.socket(sockets.AF_UNIX) as client:
        with subprocess.Popen(
            [*LAUNCH, "sh", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as launcher:
            socket = launcher.stdout.readline().strip()
            client.connect(socket)
            wait_for_renderers(socket, 2)
        wait_for_renderers(socket, 0)


def test_a_terminals_interrupt_arrives_once_and_the_status_is_the_programs():
    script = "n=0; trap 'n=$((n + 1))' INT; echo ready; sleep 9; sleep 0.5; exit $((40 + n))"
    child, terminal = pty.fork()
    if not child:
        os.execvp("env", ["env", "--default-signal", *LAUNCH, "sh", "-c", script])
    assert b"ready" in os.read(terminal, 100)
    os.write(terminal, b"\x03")
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 41
    os.close(terminal)


def test_a_program_may_have_an_equals_sign_in_its_path(tmp_path):
    (tmp_path / "a=b").symlink_to(shutil.which("sh"))
    assert run(*LAUNCH, tmp_path / "a=b", "-c", "exit 7").returncode == 7


def test_mydrv_lists_no_egl_device_where_it_declines():
    script = """
import ctypes as c
egl = c.CDLL("libEGL.so.1")
egl.eglGetProcAddress.restype = c.c_void_p
query = c.CFUNCTYPE(c.c_uint, c.c_int, c.c_void_p, c.c_void_p)
count = c.c_int(-1)
query(egl.eglGetProcAddress(b"eglQueryDevicesEXT"))(0, None, c.byref(count))
print(count.value)
"""
    only_mydrv = 'export __EGL_VENDOR_LIBRARY_FILENAMES="${__EGL_VENDOR_LIBRARY_FILENAMES%%:*}"'
    launch = (*LAUNCH, "sh", "-c", f'{only_mydrv}; exec env "$@"', "sh")
    count = (sys.executable, "-c", script)
    assert int(run(*launch, *count).stdout) > 0
    assert int(run(*launch, "-uGALLIUM_DRIVER", "-uMYDRV_CHOSEN", *count).stdout) == 0


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--wrong"], "--help"),
        (["--host", "metal", "true"], "use gl, gles or noop"),
        (["no-such-program"], "install it"),
    ],
)
def test_bad_arguments_get_one_line(arguments, cure):
    result = run("mydrv-run", *arguments)
    assert result.returncode != 0
    assert result.stderr.count("\n") == 1 and cure in result.stderr


def test_a_missing_renderer_gets_one_line(tmp_path):
    for name in ("dirname", "readlink", "true", "mydrv-run"):
        (tmp_path / name).symlink_to(shutil.which(name))
    result = run(*LAUNCH, "true", PATH=str(tmp_path))
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1 and "virgl-server" in result.stderr


def test_a_dead_socket_fails_context_creation_with_one_line(tmp_path):
    result = run("mydrv-run", "drawbench", VTEST_SOCKET_NAME=str(tmp_path / "socket"))
    ours, programs = result.stderr.splitlines()
    assert "no renderer answers" in ours and "start virgl_test_server" in ours
    assert "no OpenGL context" in programs
    assert result.returncode == 2
