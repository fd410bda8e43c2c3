# SPDX-License-Identifier: MIT
"""What serves every driver must not name this one."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PATCHES = ROOT / "subprojects/packagefiles/mesa"
FOR_ANY_DRIVER = [
    *(ROOT / "src/mesa/main").iterdir(),
    *(ROOT / "include/util").iterdir(),
    *PATCHES.glob("fixes/*"),
    *PATCHES.glob("mydrv/0[1-5]-*"),
]


@pytest.mark.parametrize("path", FOR_ANY_DRIVER, ids=lambda path: path.name)
def test_shared_code_does_not_name_the_driver(path):
    assert "mydrv" not in path.read_text().lower()


def test_every_patch_is_applied_in_order():
    applied = re.findall(r"mesa/(\w+/.*\.patch)", (ROOT / "subprojects/mesa.wrap").read_text())
    assert applied == sorted(str(patch.relative_to(PATCHES)) for patch in PATCHES.glob("*/*"))
