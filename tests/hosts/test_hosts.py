# SPDX-License-Identifier: MIT
"""tools/run gives the host that it is asked for, and mydrv does no worse there than the peer."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from PIL import Image, ImageChops

ROOT = Path(__file__).resolve().parents[2]

# For each host: a part of its GPU's name, and the peer's compatibility, core and ES versions.
HOSTS = {
    "bookworm/gl": ("LLVM 15", (4.3, 4.3, 3.2)),
    "bookworm/zink": ("zink", (4.2, 4.2, 3.2)),
    "bookworm/mac": ("Apple", (2.1, 0, 3.0)),
    "bookworm/phone": ("Adreno", (2.1, 0, 2.0)),
    "bookworm/nvidia": ("NVIDIA", (4.2, 4.2, 3.2)),
    "trixie/gl": ("LLVM 19", (4.3, 4.3, 3.2)),
    "trixie/zink": ("zink", (4.3, 4.3, 3.2)),
    "trixie/radeonsi": ("radeonsi", (4.3, 4.3, 3.2)),
    "trixie/model": ("radeonsi", (4.3, 4.3, 3.2)),
    "trixie/mac": ("Apple", (2.1, 0, 3.0)),
    "trixie/phone": ("Adreno", (2.1, 0, 2.0)),
    "trixie/nvidia": ("NVIDIA", (4.2, 4.2, 3.2)),
}

# mydrv's own versions.
SMALL_HOSTS = {
    "mac": (4.1, 4.1, 3.0),
    "phone": (3.3, 3.3, 3.0),
    "angle": (3.3, 3.3, 3.0),
    "android": (4.3, 4.3, 3.2),
}


def run(*arguments, **settings):
    command = [ROOT / "tools" / "run", *arguments]
    return subprocess.run(
        command, env=os.environ | settings, capture_output=True, text=True, check=False
    )


def run_on(host, *arguments, **settings):
    release, kind = host.split("/")
    *options, program = arguments
    result = run(
        "--release", release, "--host", kind, *options, "timeout", "300", program, **settings
    )
    assert result.returncode == 0, result.stderr
    assert "context is lost" not in result.stderr
    return result.stdout


def versions(report):
    found = (
        re.search(rf"^{api}: +(OpenGL ES )?(\d\.\d)", report, re.M)
        for api in ("compat", "core", "es")
    )
    return tuple(float(match[2]) if match else 0 for match in found)


@pytest.mark.parametrize("host", HOSTS)
def test_at_least_the_peers_versions_are_offered(host):
    name, peers = HOSTS[host]
    report = run_on(host, "mydrv-check")
    assert re.search(rf"renderer: +mydrv .*{name}", report)
    assert all(ours >= peer for ours, peer in zip(versions(report), peers, strict=True)), report


@pytest.mark.parametrize("release", ["bookworm", "trixie"])
@pytest.mark.parametrize("kind", SMALL_HOSTS)
def test_a_small_host_has_the_readmes_versions(release, kind):
    assert versions(run_on(f"{release}/{kind}", "mydrv-check")) == SMALL_HOSTS[kind]


@pytest.mark.skipif(not os.environ.get("ASK_PEER"), reason="only --full builds the peer")
@pytest.mark.parametrize("host", HOSTS)
def test_the_table_has_the_peers_versions(host):
    assert versions(run_on(host, "--peer", "mydrv-check")) == HOSTS[host][1]


@pytest.fixture(scope="module")
def demo_on_llvmpipe(tmp_path_factory):
    path = tmp_path_factory.mktemp("llvmpipe") / "demo.png"
    demo = ROOT / "build" / "release" / "demo" / "mydrv-demo"
    subprocess.run([demo, path], env={"LIBGL_ALWAYS_SOFTWARE": "1"}, check=True)
    picture = Image.open(path)
    assert picture.getcolors(1000) is None, "there is no picture to compare with"
    return picture


@pytest.mark.parametrize("host", ["bookworm/gl", "trixie/gl"])
def test_the_demo_looks_as_on_llvmpipe(host, demo_on_llvmpipe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert re.search(r"packets: +1 for all the draws", run_on(host, "mydrv-demo"))
    difference = ImageChops.difference(Image.open("mydrv-demo.png"), demo_on_llvmpipe)
    for channel in difference.split():
        counts = channel.histogram()
        assert sum(counts[9:]) < 0.01 * sum(counts)


@pytest.mark.parametrize("host", ["trixie/zink", "trixie/radeonsi", "trixie/model", "trixie/mac"])
def test_the_program_gets_none_of_the_hosts_settings(host):
    def names(report):
        return set(re.findall(r"^\w+(?==)", report, re.M))

    assert names(run_on(host, "env")) == names(run("--host", "gl", "env").stdout)


def test_making_resources_does_not_wait_for_a_new_renderer():
    test = (ROOT / "build/release/tests/gl/test_loss", "making_resources_does_not_wait")
    result = run("--release", "trixie", *test, MYDRV_TEST_NEW_RENDERER="1")
    assert result.returncode == 0, result.stderr
    assert "[  PASSED  ] 1 test" in result.stdout + result.stderr


def test_a_rejected_packet_is_found_in_the_renderers_log():
    command = ["--release", "trixie", "--host", "radeonsi", ROOT / "tests/piglit/rejections.py"]
    result = run(
        *command, "--match", "@glsl-fs-discard-02$", MYDRV_IGNORE_FAULTS="read_back_needs_backing"
    )
    assert result.returncode == 1
    assert "context error" in result.stdout and "0 passed, 1 failed" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--release"], "--help"),
        (["--release", "potato"], "use one of bookworm trixie"),
        (["--host", "gl gles"], "use one of gl gles"),
        (["--build", "fast"], "use release"),
        (["--blob"], "add --vm"),
        (["--vm", "--host", "model"], "leave out --vm"),
        (["--vm", "--blob", "--release", "bookworm"], "add --release trixie"),
        (["--host", "radeonsi", "--release", "bookworm"], "add --release trixie"),
    ],
)
def test_bad_arguments_get_one_line(arguments, cure):
    result = run(*arguments)
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1 and cure in result.stderr


def test_a_guest_that_does_not_boot_is_given_up():
    result = run("--vm", "true", MYDRV_VM_BOOT_SECONDS="0")
    assert result.returncode == 1
    assert "did not boot in three tries" in result.stderr.splitlines()[-1]
