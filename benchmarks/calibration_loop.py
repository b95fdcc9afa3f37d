"""The matching and calibration stages alone, for several methods over one pass through the frames."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration.correction import corrected
from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.calibration.rig_calibrator import RigCalibrator
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.core.objects import Detections, ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate, RigEstimate
from stereo_ranging.core.sensors import Frame
from stereo_ranging.evaluation.range_scores import Answer
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.matcher import Matcher
from stereo_ranging.parameters import Parameters

DRIVE = "kitti_raw/2011_09_26/2011_09_26_drive_0013_sync"
METHODS = ("template", "bm", "sgm")
FROM_25_M = Parameters().with_values({"stereo.disparity_range": 32})
"""All that a small simulated image shows, at a quarter of the cost."""


class Method:
    """One matcher with its refiner."""

    def __init__(self, name: str, parameters: Parameters) -> None:
        self.parameters = parameters = parameters.with_values({"stereo.method": name})
        templates = name == "template"
        self.matcher = Matcher(parameters, choose_kernels("cpu"), templates, dense=not templates)
        self.refiner = (ObjectRefiner if templates else RadarRefiner)(parameters)

    def step(self, frame: Frame, vertical: OffsetEstimate, by_images: RigEstimate) -> ObjectDisparities:
        for scan in frame.radar:
            self.refiner.add_radar(scan)
        match = self.matcher.submit(corrected(frame.pair, by_images.misalignment), vertical)
        disparities = match.result(Detections(frame.pair.stamp_ns, frame.boxes or ()))
        self.refiner.update(match.disparity_map or disparities, by_images)
        return disparities


class Step(NamedTuple):
    frame: Frame
    offsets: dict[str, OffsetEstimate]
    """As they apply to this frame: `vertical`, and one for each method."""
    disparities: dict[str, ObjectDisparities]


def calibrate(
    frames: Iterable[Frame], parameters: Parameters, names: Sequence[str] = METHODS
) -> Iterator[Step]:
    calibrator, sampler = RigCalibrator(parameters, choose_kernels("cpu")), PairSampler()
    methods = {name: Method(name, parameters) for name in names}
    for frame in frames:
        vertical, by_images = calibrator.estimates.vertical, calibrator.estimate
        offsets = {"vertical": vertical} | {name: method.refiner.estimate for name, method in methods.items()}
        yield Step(
            frame, offsets, {name: one.step(frame, vertical, by_images) for name, one in methods.items()}
        )
        if sampler.takes(frame.pair.stamp_ns, parameters, calibrator.dynamics.sample_period_s):
            calibrator.submit(frame.pair)(Detections(0, frame.boxes or ()))


def answers(disparities: ObjectDisparities, offset: OffsetEstimate) -> list[Answer]:
    """Stereo's own ranges, with no fall-back on the monocular cues."""
    found = []
    for one in disparities.objects:
        raw_px, variance_px2 = one.best()
        depth_m = disparities.rig.focal_baseline_px_m / (raw_px + offset.offset_px)
        sigma_m = (
            np.sqrt(variance_px2 + offset.sigma_px**2) * depth_m**2 / disparities.rig.focal_baseline_px_m
        )
        found.append(Answer(one.detection.box, depth_m, sigma_m, bool(np.isfinite(depth_m))))
    return found


def real_data(name: str) -> Path:
    if "STEREO_RANGING_DATA" not in os.environ:
        raise SystemExit("needs real frames: set STEREO_RANGING_DATA to their folder")
    return Path(os.environ["STEREO_RANGING_DATA"]) / name
