# SPDX-License-Identifier: MIT
"""GFX10's own rules for flushes, shown as in test_rules.py. Needs GPU_MODEL_CHIP=vangogh."""

import pytest
from launch import IS_GFX10, STOP_STATUS
from test_rules import DRAW, Recording, change

pytestmark = pytest.mark.skipif(not IS_GFX10, reason="GFX9 has no such cache")


def without(packet, word, bit):
    return change(packet, word, lambda value: value & ~(1 << bit), DRAW)


@pytest.mark.parametrize(
    ("scene", "damage", "missing"),
    [
        ("stored-uniforms", without("^ACQUIRE_MEM", 7, 9), "GL1_INV"),
        ("stored-uniforms", without("^ACQUIRE_MEM", 7, 7), "GLK_INV"),
        ("color-texture", without("^RELEASE_MEM", 1, 15), "GL1_INV"),
        ("color-texture", without("^RELEASE_MEM", 1, 14), "GLV_INV"),
    ],
)
def test_a_missing_invalidation_is_caught(scene, damage, missing, tmp_path):
    recording = Recording(tmp_path, scene)
    assert recording.replay([]).returncode == 0
    result = recording.replay(damage(recording))
    assert result.returncode == STOP_STATUS
    assert f"{missing}) is missing after the wait" in result.stderr
