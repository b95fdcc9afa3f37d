"""Peak memory of `range`, for a recording and for one ten times as long."""

import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import yaml

from stereo_ranging.cli.text_table import print_table
from stereo_ranging.errors import InputError
from stereo_ranging.simulator import SCENARIOS, Simulation

_SHORT_FRAMES = 100


def print_memory() -> None:
    simulation = Simulation(replace(SCENARIOS["traffic"]().small(), frame_count=_SHORT_FRAMES))
    with TemporaryDirectory() as name:
        folder = Path(name)
        _write_image_folders(simulation, folder)
        short_mb = _peak_mb(folder)
        for side in ("left", "right"):
            for index in range(_SHORT_FRAMES, 10 * _SHORT_FRAMES):
                (folder / side / f"{index}.png").symlink_to(f"{index % _SHORT_FRAMES}.png")
        long_mb = _peak_mb(folder)
    print_table(
        [
            ["range, with its report (simulated)", "peak MB", "ratio"],
            [f"{_SHORT_FRAMES} frames", f"{short_mb:.0f}", "1.00"],
            [f"{10 * _SHORT_FRAMES} frames", f"{long_mb:.0f}", f"{long_mb / short_mb:.2f}"],
        ]
    )


def _write_image_folders(simulation: Simulation, folder: Path) -> None:
    rig = simulation.rig
    for side, shift_px_m in (("left", 0.0), ("right", -rig.focal_baseline_px_m)):
        projection = [rig.fx_px, 0, rig.cx_px, shift_px_m, 0, rig.fy_px, rig.cy_px, 0, 0, 0, 1, 0]
        camera = {
            "image_width": rig.width_px,
            "image_height": rig.height_px,
            "camera_matrix": {"data": [value for index, value in enumerate(projection) if index % 4 != 3]},
            "projection_matrix": {"data": projection},
        }
        (folder / f"{side}.yaml").write_text(yaml.safe_dump(camera))
        (folder / side).mkdir()
    for frame in simulation.frames():
        for side, image in (("left", frame.pair.left), ("right", frame.pair.right)):
            cv2.imwrite(str(folder / side / f"{frame.index}.png"), image)


def _peak_mb(folder: Path) -> float:
    command = [
        sys.executable,
        "-m",
        "stereo_ranging",
        "range",
        str(folder),
        "--boxes",
        "stereo",
        "--out",
        str(folder / "out"),
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        peak_kb = 0
        # A child's own high-water mark; `getrusage` would report ours, which it inherits.
        while process.poll() is None:
            peak_kb = max(peak_kb, _high_water_kb(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.01)
    if process.returncode:
        raise InputError(f"range failed with status {process.returncode} in the memory benchmark")
    return peak_kb / 1024


def _high_water_kb(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)
