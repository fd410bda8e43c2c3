# SPDX-License-Identifier: MIT
"""The AMD back end from outside: its launcher, the demo and the packets that it prints."""

import re
import subprocess
from pathlib import Path

import pytest
from drivers import ROOT

IDLE_GPU = Path(__file__).with_name("on-idle-gpu")
WARNING = "no real GPU has run the AMD back end"


def on_model(*command: str | Path) -> subprocess.CompletedProcess[str]:
    command = (ROOT / "tools" / "run", "--model", "env", "AMD_COLOR=0", *command)
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)


def packets_in(text: str) -> list[str]:
    return re.findall(r"^c0[0-9a-f]{6} (\w+)", text, re.MULTILINE)


def errors_in(text: str) -> list[str]:
    return re.findall("mydrv: error: (.*)", text)


def test_check_warns_first_and_finds_every_picture_right():
    run = on_model("mydrv-run", "--amd", "--check")
    assert run.returncode == 0, run.stdout
    assert WARNING in run.stderr.splitlines()[0]
    assert "renderer:   mydrv (amdgpu, renoir)" in run.stdout
    assert len(re.findall("picture: .* right", run.stdout)) == 10
    assert not packets_in(run.stdout)


def test_check_stops_at_a_wrong_picture():
    run = on_model(IDLE_GPU, "raven", "mydrv-run", "--amd", "--check")
    assert run.returncode == 1
    assert re.findall(r"picture: +(\w+) +(\w+)", run.stdout) == [("clear", "WRONG")]


def test_check_reports_the_submission_that_hung_the_gpu():
    hung = []
    for submission in (2, 9):
        run = on_model(f"GPU_MODEL_OWN_HANG={submission}", "mydrv-run", "--amd", "--check")
        assert run.returncode == 1
        (picture,) = re.findall(r"picture: +(\S+) +WRONG", run.stdout)
        assert f'The first wrong picture is "{picture}"' in run.stdout.splitlines()[-1]
        assert "because of this program" in errors_in(run.stdout)[0]
        hung.append((picture, "VGT_LS_HS_CONFIG" in run.stdout and "DI_PT_PATCH" in run.stdout))
        assert packets_in(run.stdout).count("CLEAR_STATE") == 1
    assert hung == [("triangles", False), ("patches", True)]


def test_a_kernel_that_is_short_of_memory_for_a_moment_loses_nothing():
    run = on_model("GPU_MODEL_REFUSALS=5", "mydrv-run", "--amd", "--check")
    assert run.returncode == 0, run.stdout


def test_a_second_start_compiles_nothing(tmp_path):
    def misses() -> int:
        cache = (f"MESA_SHADER_CACHE_DIR={tmp_path}", "MESA_SHADER_CACHE_DISABLE=false")
        run = on_model(*cache, "MESA_SHADER_CACHE_SHOW_STATS=true", "mydrv-run", "--amd", "--check")
        assert run.returncode == 0, run.stdout
        return int(re.search(r"misses = (\d+)", run.stdout)[1])

    assert misses() > 20
    assert misses() == 0


@pytest.mark.parametrize("chip", ["navi10", "navi21", "vega10", "polaris10"])
def test_other_chips_are_refused(chip):
    run = on_model(IDLE_GPU, chip, "mydrv-run", "--amd", "--check")
    assert run.returncode == 1
    (error,) = errors_in(run.stdout)
    assert chip.upper() in error
    assert "only the APUs Raven, Renoir, Van Gogh" in error
    assert "with memory of its own" in error


def test_a_machine_without_the_gpu_is_told_so():
    if list(Path("/sys/bus/pci/drivers/amdgpu").glob("0*")):
        pytest.skip("this machine has an AMD GPU")
    run = on_model("env", "-u", "LD_PRELOAD", "mydrv-run", "--amd", "--check")
    assert run.returncode == 1
    (error,) = errors_in(run.stdout)
    assert "found no AMD GPU" in error


@pytest.mark.parametrize("driver", ["GALLIUM_DRIVER=mydrv", "--unset=GALLIUM_DRIVER"])
def test_the_gpu_is_left_alone_unless_asked_for(driver):
    assert "amdgpu" in on_model("mydrv-check").stdout
    assert "amdgpu" not in on_model("env", driver, "mydrv-check").stdout


@pytest.mark.parametrize(("late", "passes"), [("0", True), ("1", False)])
def test_only_a_late_gpu_finds_a_missing_wait(late, passes):
    no_waits = ROOT / "build/amd/tests/hosts/libno_waits.so"
    settings = (f"GPU_MODEL_LATE={late}", "GPU_MODEL_DELAY_MS=60000")
    script = f'LD_PRELOAD="{no_waits}:$LD_PRELOAD" exec test_amd_ordering rewritten_by_copy'
    run = on_model(*settings, "sh", "-c", script)
    assert "[ RUN      ] rewritten_by_copy" in run.stdout
    assert (run.returncode == 0) == passes, run.stderr


def test_the_demo_is_one_packet(tmp_path):
    run = on_model("MYDRV_DEBUG=packets,stats", "mydrv-demo", tmp_path / "demo.png")
    assert run.returncode == 0, run.stderr[-2000:]
    assert "40574 of" in run.stdout
    assert "packets:  1 for all the draws" in run.stdout
    assert packets_in(run.stderr).count("DRAW_INDEX_INDIRECT_MULTI") == 1
    assert re.search(r"mydrv: stats: draws=\d+ draw-packets=\d+", run.stderr)


def test_raven_has_its_scissor_written_after_each_change():
    def scissors(chip: str) -> int:
        run = on_model(IDLE_GPU, chip, "env", "MYDRV_DEBUG=packets", "drawbench", "runs", "80", "1")
        return run.stderr.count("PA_SC_VPORT_SCISSOR_0_TL")

    # Two frames, in each of which the blend colour changes nine times after the first draw.
    assert scissors("raven") >= scissors("renoir") + 2 * 9


@pytest.mark.parametrize(
    "workload", ["all", "runs", "uniform-runs", "draw-id", "draw-id-instanced"]
)
def test_the_benchmark_draws_right_pictures(workload):
    run = on_model("drawbench", workload, "200", "1")
    assert run.returncode == 0, run.stdout + run.stderr
    assert " ok" in run.stdout


def test_the_scenes_are_right():
    run = on_model("scenebench", "all", "200", "1")
    assert run.returncode == 0, run.stdout + run.stderr
