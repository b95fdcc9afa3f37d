"""KITTI drive 13 with radar simulated from its labels: what calibration gains, and what it costs.

python -m benchmarks.calibration_drive [METHOD ...]
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from time import process_time

import cv2
import numpy as np

from benchmarks.calibration_loop import METHODS, answers, calibrate, real_data
from stereo_ranging.calibration.estimates import uncalibrated_disparity
from stereo_ranging.calibration.rectification import RectificationEstimator
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.evaluation.range_scores import RangeScores
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.pair_check import PairCheck
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.simulated_radar import WithSimulatedRadar

DRIVE = "kitti_raw/2011_09_26/2011_09_26_drive_0013_sync"
FIRST_SCORED_FRAME = 60


def score(
    drive: Path, names: Sequence[str]
) -> tuple[dict[tuple[str, bool], RangeScores], dict[str, OffsetEstimate]]:
    """Scores by method and by whether the learnt offset is applied; and the last offsets."""
    parameters = Parameters()
    recording = WithSimulatedRadar(open_recording(str(drive), parameters))
    scores: dict[tuple[str, bool], RangeScores] = defaultdict(RangeScores)
    for frame, offsets, disparities in calibrate(recording.frames(), parameters, names):
        if frame.index < FIRST_SCORED_FRAME:
            continue
        for name in names:
            for is_learnt, offset in ((False, uncalibrated_disparity(parameters)), (True, offsets[name])):
                found = answers(disparities[name], offset)
                scores[name, is_learnt].add(
                    recording.truth(frame.index) or (), found, frame.pair.rig.focal_baseline_px_m
                )
    return scores, offsets


def print_costs(drive: Path) -> None:
    parameters, kernels = Parameters(), choose_kernels("cpu")
    check, search = PairCheck(parameters), RectificationEstimator(parameters, kernels)
    block_matcher = cv2.StereoBM.create(parameters.stereo.disparity_range, 9)
    stages = {
        "pair check": lambda pair: check.fault(pair, 0.0),
        "vertical offset": lambda pair: search.submit(pair).result(),
        "StereoBM, for scale": lambda pair: block_matcher.compute(pair.left, pair.right),
    }
    spent_ms = defaultdict(list)
    for frame in open_recording(str(drive), parameters).frames():
        for name, stage in stages.items():
            started_s = process_time()
            stage(frame.pair)
            spent_ms[name].append((process_time() - started_s) * 1000)
    for name, times_ms in spent_ms.items():
        print(f"{name}: {np.mean(times_ms):.1f} CPU ms a frame on average, {max(times_ms):.0f} at most")


def main(names: Sequence[str]) -> None:
    cv2.setNumThreads(1)
    scores, offsets = score(real_data(DRIVE), names)
    print(
        "| Method | Median error without | With | Within 2 sigma | Last offset, px |\n|---|---|---|---|---|"
    )
    for name in names:
        without, learnt, offset = scores[name, False].figures(), scores[name, True].figures(), offsets[name]
        print(
            f"| {name} | {without.median_error:.1%} | {learnt.median_error:.1%} "
            f"| {learnt.within_2_sigma_share:.0%} | {offset.offset_px:.2f} ± {offset.sigma_px:.2f} |"
        )
    print(f"vertical offset: {offsets['vertical'].offset_px:.2f} ± {offsets['vertical'].sigma_px:.2f} px")
    print_costs(real_data(DRIVE))


if __name__ == "__main__":
    main(sys.argv[1:] or METHODS)
