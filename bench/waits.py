#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Count how often each chore waits for the GPU in a frame, on mydrv and on the peer.

The host is radeonsi on the model, which runs a submission only when it is waited for. So the
counts do not depend on timing. The status is 1 if mydrv waits more often, or draws wrong.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

from measure import ROOT

RUN = str(ROOT / "tools" / "run")

# Longer than any frame takes to submit, but a program that only polls must still get on.
DELAY_MS = 2000
FRAMES_TO_FILL_THE_QUEUE = 3


class LacksExtensionError(Exception):
    pass


def run(options: list[str], chore: str, frames: int) -> tuple[int, bool]:
    """The waits of a whole run, and whether its picture is right."""
    with tempfile.NamedTemporaryFile() as waits:
        settings = {
            "GPU_MODEL_LATE": "1",
            "GPU_MODEL_DELAY_MS": str(DELAY_MS),
            "GPU_MODEL_WAITS": waits.name,
            "MYDRV_RENDERER_LOG": "/dev/stderr",
        }
        command = [RUN, "--host", "model", *options, "chorebench", chore, str(frames)]
        done = subprocess.run(
            command, env=os.environ | settings, capture_output=True, text=True, check=False
        )
        count = Path(waits.name).stat().st_size
    if " needs GL_" in done.stderr and "--peer" in options:
        raise LacksExtensionError
    if not done.stdout.startswith(chore) or not count or "gpu model:" in done.stderr:
        raise SystemExit(f"bench: {' '.join(command)} did not finish:\n{done.stderr}")
    return count, done.returncode == 0


def waits_in_a_frame(options: list[str], chore: str, frames: int) -> tuple[float, bool]:
    """Starting and ending cost the same in a short run as in a long one."""
    short, _ = run(options, chore, FRAMES_TO_FILL_THE_QUEUE)
    long, is_right = run(options, chore, FRAMES_TO_FILL_THE_QUEUE + frames)
    return (long - short) / frames, is_right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="trixie", help="whose renderer")
    parser.add_argument("--frames", type=int, default=3)
    parser.add_argument("chores", nargs="*", help="all, if none is named")
    arguments = parser.parse_args()
    host = ["--release", arguments.release]
    chores = arguments.chores or subprocess.check_output([RUN, "chorebench"], text=True).split()

    print("| Chore | mydrv's waits | The peer's | |\n|---|--:|--:|---|")
    is_behind = False
    for chore in chores:
        ours, we_are_right = waits_in_a_frame(host, chore, arguments.frames)
        remarks = ["our picture is wrong"] * (not we_are_right)
        try:
            peers, peer_is_right = waits_in_a_frame([*host, "--peer"], chore, arguments.frames)
            remarks += ["ours are more"] * (ours > peers)
            theirs = f"{peers:.1f}" if peer_is_right else f"{peers:.1f}, with a wrong picture"
        except LacksExtensionError:
            theirs = "cannot run it"
        is_behind |= bool(remarks)
        print(f"| `{chore}` | {ours:.1f} | {theirs} | {'; '.join(remarks)} |", flush=True)
    return is_behind


if __name__ == "__main__":
    raise SystemExit(main())
