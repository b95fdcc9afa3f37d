"""Rigs that flex, cameras that are exposed apart, and a wet lens. No run here has radar or odometry.

python -m benchmarks.moving_rigs [flexing | late | wet | simulated ...]
"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.calibration_loop import real_data
from benchmarks.planning import real_steps
from benchmarks.self_calibration import DRIVES, GIVEN_BOXES, by_images
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.evaluation.hindsight import BandFigures, Hindsight
from stereo_ranging.evaluation.range_scores import Figures, RangeScores, answers_of
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.recording import Recording
from stereo_ranging.simulator import Manoeuvre, Motion, Scenario, Simulation, actor, constant
from stereo_ranging.simulator.scenarios import SCENARIOS

FLEXING = "karlsruhe_flexing"
FIRST_SCORED_FRAME = 20
WET_FRAMES, DROP_PX = range(100, 124), (545, 200)
"""Of drive 13. The drop lies over the car that we follow."""


class FlexFigures(NamedTuple):
    median_error_px: float
    median_sigma_px: float
    within_2_sigma_share: float
    flex_px: float
    near_ranges: BandFigures


def flex_figures() -> FlexFigures:
    settings = {"camera.z_m": 1.6, "camera.pitch_deg": 4.6}
    settings["detection.model"] = str(real_data("models/yolox_nano.onnx"))
    steps, hindsight = real_steps(FLEXING, Parameters().with_values(settings)), Hindsight()
    for frame, result, _ in steps:
        hindsight.add(frame, result)
    true_px = np.genfromtxt(real_data(f"{FLEXING}/truth/offsets.csv"), delimiter=",", names=True)["offset_px"]
    offsets = [result.disparity_offset for _, result, _ in steps]
    errors_px = abs([one.offset_px for one in offsets] - true_px)
    sigmas_px = np.array([one.sigma_px for one in offsets])
    return FlexFigures(
        np.median(errors_px),
        np.median(sigmas_px),
        np.mean(errors_px <= 2 * sigmas_px),
        steps[-1][1].dynamics.flex_px,
        *hindsight.figures(edges_m=[40.0]),
    )


def _moved(image: Image, shifts_px: np.ndarray) -> Image:
    places_px = np.dstack(np.indices(image.shape)[::-1]) - shifts_px
    return cv2.remap(image, places_px.astype("f4"), None, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE)


def exposed_late(frames: Iterable[Frame], late_s: float, is_stamped: bool = False) -> Iterator[Frame]:
    """Each right image goes part of the way to the next, along their optical flow."""
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    for frame, following in pairwise(frames):
        pair, late_ns = frame.pair, round(late_s * NS_PER_S)
        share = late_ns / (following.pair.stamp_ns - pair.stamp_ns)
        right = _moved(pair.right, share * flow.calc(pair.right, following.pair.right, None))
        yield replace(frame, pair=replace(pair, right=right, stamp_gap_ns=late_ns * is_stamped))


def with_drop(frame: Frame, side: str) -> Frame:
    """Water on the `left` or `right` lens, which blurs and moves the image by up to 3 px."""
    image = getattr(frame.pair, side)
    radii = (np.dstack(np.indices(image.shape)[::-1]) - DROP_PX) / 60
    depth = np.exp(-(radii**2).sum(axis=2) / 2)
    bent = _moved(image, -5 * radii * depth[..., None])
    wet = bent + depth * (cv2.GaussianBlur(bent, (0, 0), 1.5) - bent.astype(float))
    return replace(frame, pair=replace(frame.pair, **{side: np.rint(wet).astype(np.uint8)}))


def lane_change(late_s: float, speed_m_s: float = 12.0, is_stamped: bool = False) -> Scenario:
    """Behind two cars that keep our speed, with a right camera that is late."""
    swerves = Manoeuvre(2.5, 1.0, 0.0, -0.1), Manoeuvre(3.5, 1.0, 0.0, 0.1)
    return Scenario(
        frame_count=50,
        ego=Motion(speed_m_s=speed_m_s, manoeuvres=swerves),
        actors=(actor("car", 45, 0, speed_m_s, look=1), actor("car", 25, 1, speed_m_s, look=2)),
        width_px=960,
        height_px=360,
        focal_px=1000.0,
        colour=False,
        right_late_s=constant(late_s),
        stamps_show_delay=is_stamped,
    )


class Run(NamedTuple):
    figures: Figures
    gap_s: float
    """As learnt by the last frame."""
    results: list[FrameResult]

    def __str__(self) -> str:
        figures = self.figures
        return (
            f"{figures.sightings} sightings of {figures.vehicles} vehicles, "
            f"{figures.stereo_share:.0%} by stereo, median error {figures.median_error:.2%}, "
            f"{figures.beyond_4_sigma_share:.1%} beyond 4 sigma; gap {self.gap_s * 1000:.1f} ms"
        )


def run(recording: Recording, frames: Iterable[Frame] | None = None, first: int = FIRST_SCORED_FRAME) -> Run:
    """`frames` take the place of the recording's own."""
    scores, results = RangeScores(), []
    for frame, result in by_images(frames or recording.frames()):
        results.append(result)
        if frame.index >= first:
            truth = recording.truth(frame.index) or ()
            scores.add(truth, answers_of(result), frame.pair.rig.focal_baseline_px_m)
    return Run(scores.figures(), result.dynamics.exposure_gap_s(frame.pair.stamp_gap_ns), results)


def wet_run(recording: Recording, side: str, dry_frames: int = 0) -> Run:
    frames = (
        with_drop(frame, side) if frame.index in WET_FRAMES else frame
        for frame in recording.frames()
        if WET_FRAMES.start - dry_frames <= frame.index < WET_FRAMES.stop
    )
    return run(recording, frames, WET_FRAMES.start)


def print_flexing() -> None:
    print(flex_figures())


def print_late() -> None:
    for name, folder in DRIVES.items():
        recording = open_recording(str(real_data(folder)), GIVEN_BOXES)
        print(f"{name}: {run(recording)}")
        for is_stamped in (False, True):
            late = run(recording, exposed_late(recording.frames(), 0.015, is_stamped))
            print(f"{name}, 15 ms late{', as stamped' * is_stamped}: {late}", flush=True)


def print_wet() -> None:
    recording = open_recording(str(real_data(DRIVES["drive 13"])), GIVEN_BOXES)
    for side in ("left", "right"):
        for dry_frames in (0, 40):
            print(f"{side} lens wet after {dry_frames} dry frames: {wet_run(recording, side, dry_frames)}")


def print_simulated() -> None:
    for name in ("traffic", "flexing", "bend", "late"):
        print(f"{name}: {run(Simulation(replace(SCENARIOS[name](), colour=False, frame_count=60)))}")
    for speed_m_s in (12.0, 25.0):
        for late_ms in (0, 15, -15, 25, 45):
            late = run(Simulation(lane_change(late_ms / 1000, speed_m_s)))
            print(f"lane change at {speed_m_s:g} m/s, {late_ms} ms late: {late}", flush=True)


PARTS = {"flexing": print_flexing, "late": print_late, "wet": print_wet, "simulated": print_simulated}

if __name__ == "__main__":
    cv2.setNumThreads(1)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
