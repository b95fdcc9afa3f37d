"""Bad-pixel rates of the dense maps against lidar.

python -m benchmarks.dense_accuracy
"""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.calibration_loop import real_data
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording

TRUTH_FOLDERS = {"kitti_stereo2015": "disp_noc_0", "drivingstereo": "disparity"}
TRUTH_LEVELS_PER_PX = 256


class Rates(NamedTuple):
    """A pixel is bad when it is off by more than 3 px and 5%, as KITTI counts."""

    answered: float
    bad: float
    """Of the pixels answered."""
    bad_when_filled: float
    """Of all pixels, once each gap is filled from the further of its two neighbours in the row."""


def rates(folder: Path, parameters: Parameters, every: int = 1) -> Rates:
    matcher = DenseMatcher(parameters, choose_kernels("cpu"))
    truth_files = sorted((folder / TRUTH_FOLDERS[folder.name]).iterdir())
    columns = []
    for frame in open_recording(str(folder), parameters).frames():
        if frame.index % every:
            continue
        true_px = (
            np.asarray(cv2.imread(str(truth_files[frame.index]), cv2.IMREAD_UNCHANGED)) / TRUTH_LEVELS_PER_PX
        )
        found = matcher.submit(frame.pair, 0.0).result()
        valid = found.disparities_px >= found.min_disparity_px
        is_bad = np.abs(filled(found.disparities_px, valid) - true_px) > np.maximum(3, 0.05 * true_px)
        columns.append([valid[true_px > 0], is_bad[true_px > 0]])
    valid, is_bad = np.concatenate(columns, axis=1)
    return Rates(valid.mean(), is_bad[valid].mean(), is_bad.mean())


def filled(disparities_px: np.ndarray, valid: np.ndarray) -> np.ndarray:
    def from_left(values: np.ndarray) -> np.ndarray:
        last = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(values.shape[1]), 0), axis=1)
        return np.take_along_axis(values, last, axis=1)

    values = np.where(valid, disparities_px, np.inf)
    return np.minimum(from_left(values), from_left(values[:, ::-1])[:, ::-1])


def main() -> None:
    print(
        "| Data | Method | Refined | Answered | Bad, of those | Bad, gaps filled |\n|---|---|---|---|---|---|"
    )
    for name in TRUTH_FOLDERS:
        for method in ("bm", "sgm"):
            for refine in (True, False):
                parameters = Parameters().with_values({"stereo.method": method, "dense.refine": refine})
                shares = " | ".join(f"{share:.1%}" for share in rates(real_data(name), parameters))
                print(f"| {name} | {method} | {'yes' if refine else 'no'} | {shares} |")


if __name__ == "__main__":
    main()
