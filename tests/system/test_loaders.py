# SPDX-License-Identifier: MIT
"""Which devices mydrv takes as the system's default, on a mock of the kernel's answers."""

import pytest
from conftest import BUILD, run

LIBRARIES = BUILD / "install" / "lib"
MOCK = BUILD / "tests" / "system" / "libmock_device.so"
LOADERS = {
    "egl": [],
    "glx": [LIBRARIES / "libGLX_mydrv.so.0"],
    "gbm": [LIBRARIES / "gbm" / "mydrv_gbm.so"],
}
NATIVE = {"drm-capset", "amdgpu", "context-init", "blobs", "host-visible"}


@pytest.fixture(autouse=True)
def as_the_default(monkeypatch):
    for name in ("GALLIUM_DRIVER", "MYDRV_CHOSEN", "LIBGL_ALWAYS_SOFTWARE"):
        monkeypatch.delenv(name, raising=False)
    vendor = BUILD / "install" / "share" / "mydrv" / "50_mydrv.json"
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(vendor))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(LIBRARIES))


def ask(loader, features, *launcher, **settings):
    mocked = ["env", f"LD_PRELOAD={MOCK}", f"MOCK_DEVICE={','.join(features)}"]
    program = [MOCK.with_name("ask_loader"), loader, *LOADERS[loader]]
    result = run(*launcher, *mocked, *program, **settings)
    assert result.returncode == 0, result.stderr
    return result.stdout


def takes(loader, *arguments, **settings):
    """GBM goes on to start the driver, for which the mock has too little. Its trial must do."""
    output = ask(loader, *arguments, **settings)
    return output.startswith("a resource is made") if loader == "gbm" else "takes" in output


@pytest.mark.parametrize("loader", LOADERS)
def test_a_device_with_a_native_context_is_left_untouched(loader):
    assert ask(loader, NATIVE) == "declines\n"


@pytest.mark.parametrize("loader", LOADERS)
@pytest.mark.parametrize("lacking", sorted(NATIVE))
def test_a_device_on_which_no_native_driver_can_run_is_taken(loader, lacking):
    assert takes(loader, NATIVE - {lacking})


@pytest.mark.parametrize("loader", LOADERS)
def test_a_native_context_is_not_left_to_nobody(loader, tmp_path):
    for name in ("libEGL_mesa.so.0", "libGLX_mesa.so.0"):
        (tmp_path / name).write_text("This hides the distribution's library.")
    assert takes(loader, NATIVE, LD_LIBRARY_PATH=f"{LIBRARIES}:{tmp_path}")


@pytest.mark.parametrize("loader", ["egl", "glx"])
@pytest.mark.parametrize("choice", [{"GALLIUM_DRIVER": "mydrv"}, {"MYDRV_CHOSEN": "true"}])
def test_the_launchers_settings_take_a_device_with_a_native_context(loader, choice):
    assert takes(loader, NATIVE, **choice)


@pytest.mark.parametrize("features", [NATIVE, NATIVE - {"amdgpu"}])
def test_the_check_says_when_the_default_does_not_apply(features):
    check = BUILD / "install" / "libexec" / "mydrv" / "mydrv-check"
    result = run(check, LD_PRELOAD=str(MOCK), MOCK_DEVICE=",".join(features))
    assert ("native context" in result.stdout) == (features == NATIVE)
