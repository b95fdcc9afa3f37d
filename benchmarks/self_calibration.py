"""Calibration from the images alone: no run here has radar.

python -m benchmarks.self_calibration [real | knocks | simulated | cost ...]
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from time import process_time
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.calibration_loop import real_data
from stereo_ranging.calibration.correction import corrected
from stereo_ranging.calibration.rig_calibrator import RigCalibrator
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.core.objects import Detections
from stereo_ranging.core.offsets import Misalignment
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame, StereoPair
from stereo_ranging.evaluation.range_scores import Figures, RangeScores, answers_of
from stereo_ranging.evaluation.tracking_scores import TrackingScores
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.recording import Recording
from stereo_ranging.simulator import SCENARIOS, Manoeuvre, Motion, Scenario, Simulation, actor, knock

DRIVES = {"drive 13": "kitti_raw/2011_09_26", "drive 1": "kitti_drive_0001"}
SEQUENCES = ("04", "01")
FIRST_SCORED_FRAME, FRAMES_PER_S = 40, 10
GIVEN_BOXES = Parameters().with_values({"detection.boxes": "recorded", "stereo.backend": "cpu"})


class Knock(NamedTuple):
    """Of the right image, about its middle."""

    right_px: float = 0.0
    down_px: float = 0.0
    roll_deg: float = 0.0
    scale: float = 0.0
    from_frame: int = 0

    def applied(self, pair: StereoPair) -> StereoPair:
        height, width = pair.right.shape
        warp = cv2.getRotationMatrix2D((width / 2, height / 2), self.roll_deg, 1 + self.scale)
        warp[:, 2] += self.right_px, self.down_px
        right = cv2.warpAffine(
            pair.right, warp, (width, height), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE
        )
        return replace(pair, right=right)


UNTOUCHED = Knock()
KNOCKS = [
    Knock(*knocked, from_frame=frame)
    for frame in (0, 30)
    for knocked in (
        (2, 0, 0, 0),
        (-0.5, 0, 0, 0),
        (0, 0, 0.2, 0),
        (0, 0, 0, 0.005),
        (-2, 2, 0.2, 0.005),
        (2, -2, -0.2, -0.005),
    )
]


def by_images(frames: Iterable[Frame], knocked: Knock = UNTOUCHED) -> Iterator[tuple[Frame, FrameResult]]:
    """The pipeline's results with neither radar nor odometry."""
    pipeline = Pipeline(GIVEN_BOXES)
    for frame in frames:
        is_knocked = knocked != UNTOUCHED and frame.index >= knocked.from_frame
        pair = knocked.applied(frame.pair) if is_knocked else frame.pair
        yield frame, pipeline.step(replace(frame, pair=pair, boxes=frame.boxes or (), radar=(), odometry=()))


class DriveScore(NamedTuple):
    offsets_px: list[float]
    settled: Figures
    """From FIRST_SCORED_FRAME on."""
    after_knock: Figures
    """From one second after the knock."""
    speed_error_m_s: float


def score_drive(recording: Recording, knocked: Knock = UNTOUCHED) -> DriveScore:
    settled, after_knock, tracking, offsets_px = RangeScores(), RangeScores(), TrackingScores(), []
    for frame, result in by_images(recording.frames(), knocked):
        truth = recording.truth(frame.index) or ()
        offsets_px.append(result.disparity_offset.offset_px)
        tracking.add(truth, result.scene)
        for scores, first in (
            (settled, FIRST_SCORED_FRAME),
            (after_knock, knocked.from_frame + FRAMES_PER_S),
        ):
            if frame.index >= first:
                scores.add(truth, answers_of(result), frame.pair.rig.focal_baseline_px_m)
    return DriveScore(offsets_px, settled.figures(), after_knock.figures(), tracking.median_speed_error_m_s())


def score_sequence(folder: Path, name: str) -> tuple[list[float], np.ndarray]:
    """Each frame's offset, and the relative error of our own speed; NaN where it is unknown."""
    recording = open_recording(str(folder / "sequences" / name), GIVEN_BOXES)
    results = [result for _, result in by_images(recording.frames())]
    places_m = np.loadtxt(folder / "poses" / f"{name}.txt").reshape(-1, 3, 4)[: len(results), :, 3]
    times_s = [result.scene.stamp_ns / NS_PER_S for result in results]
    true_m_s = np.linalg.norm(np.gradient(places_m, times_s, axis=0), axis=1)
    own_m_s = [result.own_motion.forward_m_s if result.own_motion else np.nan for result in results]
    return [result.disparity_offset.offset_px for result in results], own_m_s / true_m_s - 1


def _jam(speed_m_s: float) -> tuple:
    kinds = "car", "van", "truck", "car"
    return tuple(
        actor(kinds[(row + lane) % 4], 9 + 16 * row + 3 * abs(lane), lane, speed_m_s, look=row + lane + 2)
        for lane in range(-2, 3)
        for row in range(5)
    )


_TRAFFIC = replace(SCENARIOS["traffic"](), colour=False)
TRUE_RIGS: dict[str, Scenario] = {
    "dense traffic at our speed": replace(_TRAFFIC, actors=_jam(25.0)),
    "a bend": replace(
        _TRAFFIC, ego=Motion(speed_m_s=20.0, manoeuvres=(Manoeuvre(0, 20, 0, 0.08),)), actors=()
    ),
    "a queue that stops": replace(
        _TRAFFIC, ego=Motion(speed_m_s=3.0, manoeuvres=(Manoeuvre(2, 3, -1.5),)), actors=_jam(2.5)
    ),
    "night": replace(SCENARIOS["night"](), colour=False),
    "only the road is near": replace(_TRAFFIC, roadside="bare", actors=()),
}


def offset_errors_px(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's error and sigma."""
    estimates = [result.disparity_offset for _, result in by_images(Simulation(scenario).frames())]
    true_px = -scenario.disparity_error_px(np.arange(len(estimates)) / scenario.rate_hz)
    return [one.offset_px for one in estimates] - true_px, np.array([one.sigma_px for one in estimates])


def print_real() -> None:
    for name, folder in DRIVES.items():
        score = score_drive(open_recording(str(real_data(folder)), GIVEN_BOXES))
        print(
            f"{name}: offset {score.offsets_px[40]:+.2f} px at frame 40, "
            f"{score.offsets_px[-1]:+.2f} at the end; "
            f"median error {score.settled.median_error:.2%}; speed error {score.speed_error_m_s:.2f} m/s"
        )
    for name in SEQUENCES:
        offsets_px, errors = score_sequence(real_data("kitti_odometry"), name)
        known = abs(errors[np.isfinite(errors)])
        print(
            f"odometry {name}: offset {offsets_px[40]:+.2f} px at frame 40; own speed in {len(known)} of "
            f"{len(errors)} frames, median error {np.median(known):.1%}, worst {known.max():.1%}, "
            f"{np.mean(known <= 0.03):.0%} within 3%"
        )


def print_knocks() -> None:
    for name, folder in DRIVES.items():
        recording = open_recording(str(real_data(folder)), GIVEN_BOXES)
        for knocked in (UNTOUCHED, *KNOCKS):
            score = score_drive(recording, knocked)
            error, beyond = score.settled.median_error, score.after_knock.beyond_4_sigma_share
            print(
                f"{name} {tuple(knocked)}: median error {error:.2%}; beyond 4 sigma {beyond:.1%}", flush=True
            )


def print_simulated() -> None:
    for name, scenario in TRUE_RIGS.items():
        errors_px, sigmas_px = offset_errors_px(scenario)
        print(
            f"{name}: worst {abs(errors_px).max():.3f} px, last sigma {sigmas_px[-1]:.2f} px",
            flush=True,
        )
    for name in ("traffic", "night"):
        scenario = replace(
            SCENARIOS[name](), colour=False, frame_count=130, disparity_error_px=knock(0.6, at_s=3)
        )
        errors_px, sigmas_px = offset_errors_px(scenario)
        undone_s = (np.flatnonzero(abs(errors_px) > 0.05)[-1] + 1) / scenario.rate_hz - 3
        print(
            f"0.6 px knock, {name}: within 0.05 px after {undone_s:.1f} s; ends at {errors_px[-1]:+.3f}; "
            f"at most {abs(errors_px / sigmas_px)[40:].max():.1f} sigma from 1 s after it"
        )


def print_cost() -> None:
    for name in ("traffic", "flexing", "late"):
        scenario = replace(SCENARIOS[name](), colour=False, frame_count=60)
        times_ms = _times_ms(scenario)
        best_ms = min(times_ms.pop("StereoBM"))
        for work, spent_ms in times_ms.items():
            frame_ms = np.mean(spent_ms[FRAMES_PER_S:])  # The first second also loads the kernels.
            share = f"{frame_ms / best_ms:.3f} of StereoBM's best ({best_ms:.0f} ms)"
            print(
                f"{name}, {work}: {frame_ms:.1f} ms a frame at {scenario.rate_hz:g} Hz, {share}", flush=True
            )


def _times_ms(scenario: Scenario) -> dict[str, list[float]]:
    calibrator, sampler = RigCalibrator(GIVEN_BOXES, choose_kernels("cpu")), PairSampler()
    block_matcher, times_ms = cv2.StereoBM.create(128, 15), defaultdict(list)

    @contextmanager
    def timed(name: str) -> Iterator[None]:
        started_s = process_time()
        yield
        times_ms[name].append((process_time() - started_s) * 1000)

    for frame in Simulation(scenario).frames():
        pair = frame.pair
        with timed("correction"):
            corrected(pair, Misalignment(*[1e-3] * 6))
        with timed("calibration"):
            if sampler.takes(pair.stamp_ns, GIVEN_BOXES, calibrator.dynamics.sample_period_s):
                calibrator.submit(pair)(Detections(0, frame.boxes))
        if frame.index % 3 == 0:
            with timed("StereoBM"):
                block_matcher.compute(pair.left, pair.right)
    return times_ms


PARTS = {"real": print_real, "knocks": print_knocks, "simulated": print_simulated, "cost": print_cost}

if __name__ == "__main__":
    cv2.setNumThreads(1)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
