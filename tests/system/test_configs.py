# SPDX-License-Identifier: MIT
import re

import pytest
from conftest import BUILD, run

ON_X = ("xvfb-run", "-a", "-s", "-screen 0 640x480x24")


@pytest.mark.parametrize("surface", ["window", "pbuffer"])
@pytest.mark.parametrize("api", ["egl", "glx"])
@pytest.mark.parametrize("host", ["gl", "gles", "nvidia"])
def test_each_config_can_be_drawn_to_and_read(host, api, surface):
    launch = (BUILD.parents[1] / "tools" / "run", "--host", host)
    result = run(*ON_X, *launch, BUILD / "tests" / "system" / "each_config", api, surface)
    assert result.returncode == 0, result.stdout + result.stderr

    summary = re.fullmatch(r"(\d+) surfaces, (\d+) multisampled, 0 faults\n", result.stdout)
    assert int(summary[1]) > int(summary[2]) >= 10
