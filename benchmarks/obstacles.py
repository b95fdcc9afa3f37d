"""Obstacles from stereo alone, through the whole pipeline: what is found, from how far, and what is made up.

python -m benchmarks.obstacles [kitti] [cargo] [empty] [drive]
"""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from math import nan

import cv2
import numpy as np

from benchmarks.calibration_loop import DRIVE, real_data
from stereo_ranging.core.geometry import box_areas, box_array, intersection_areas
from stereo_ranging.core.objects import PublishedTrack
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.evaluation.range_scores import answers_of, paired
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.recording import Recording
from stereo_ranging.simulator import SCENARIOS, Scenario, Simulation, cargo

BY_STEREO = Parameters().with_values({"detection.boxes": "stereo"})
SINGLE_FRAMES = ("kitti_object/training", "kitti_stereo2015")
MIN_OVERLAP = 0.3
NEAR_M = 40.0
MAX_ERROR = 0.15
HALF_LANE_M = 1.75

Step = tuple[Frame, FrameResult, tuple[TrueObject, ...]]


def play(recording: Recording, parameters: Parameters = BY_STEREO, stride: int = 1) -> Iterator[Step]:
    pipeline = Pipeline(parameters, recording.has_boxes)
    for frame in islice(recording.frames(), None, None, stride):
        yield frame, pipeline.step(frame), recording.truth(frame.index) or ()


def near_vehicle_errors(steps: Iterable[Step]) -> Iterator[float]:
    """The relative error of each clear vehicle within 40 m: NaN if not found, infinite if not ranged."""
    for _, result, truth in steps:
        near = [item for item in truth if item.is_clear_vehicle and item.depth_m <= NEAR_M]
        answers = answers_of(result)
        found = paired(near, [answer.box for answer in answers], MIN_OVERLAP)
        for index, item in enumerate(near):
            error = abs(answers[found[index]].depth_m / item.depth_m - 1) if index in found else None
            yield nan if error is None else float(np.nan_to_num(error, nan=np.inf))


def cargo_ranges_m(steps: Iterable[Step]) -> tuple[float, float]:
    """From how far the one piece of cargo is first boxed, and from how far one track holds it to the end."""
    boxed_m, tracked_m, track_id = 0.0, 0.0, None
    for _, result, (piece,) in steps:
        if paired([piece], [ranged.detection.box for ranged in result.scene.objects], MIN_OVERLAP):
            boxed_m = max(boxed_m, piece.depth_m)
        on_it = [track.id for track in result.scene.tracks if _holds(track, piece)]
        if track_id not in on_it:
            track_id, tracked_m = (on_it[0], piece.depth_m) if on_it else (None, 0.0)
    return boxed_m, tracked_m


def _holds(track: PublishedTrack, piece: TrueObject) -> bool:
    ahead_m, aside_m = np.abs(track.position_m[:2] - piece.position_m[:2])
    return bool(ahead_m < MAX_ERROR * piece.depth_m and aside_m < 1)


def false_tracks(steps: Iterable[Step]) -> tuple[set[int], set[int]]:
    """Tracks on nothing that is labelled: those in the lane that we then drove, and those straight ahead.

    Where the road bends, straight ahead holds real hedges and trees.
    """
    path: list[complex] = []
    sightings, straight, heading_rad, here, stamp_ns = [], set(), 0.0, 0j, None
    for frame, result, truth in steps:
        for odometry in frame.odometry:
            elapsed_s = (odometry.stamp_ns - (stamp_ns or odometry.stamp_ns)) / NS_PER_S
            heading_rad, stamp_ns = heading_rad + odometry.yaw_rate_rad_s * elapsed_s, odometry.stamp_ns
            here += complex(odometry.forward_m_s, odometry.left_m_s) * np.exp(1j * heading_rad) * elapsed_s
            path.append(here)
        for track in unlabelled(result.scene.tracks, truth):
            sightings.append((track.id, here + complex(*track.position_m[:2]) * np.exp(1j * heading_rad)))
            if abs(track.position_m[1]) < HALF_LANE_M:
                straight.add(track.id)
    return {id_ for id_, place in sightings if (abs(np.array(path) - place) < HALF_LANE_M).any()}, straight


def unlabelled(tracks: tuple[PublishedTrack, ...], truth: tuple[TrueObject, ...]) -> list[PublishedTrack]:
    boxes = box_array([track.box for track in tracks])
    shared = intersection_areas(boxes, box_array([item.box for item in truth])).sum(axis=1)
    return [
        track for track, free in zip(tracks, shared < MIN_OVERLAP * box_areas(boxes), strict=True) if free
    ]


def unlabelled_ids(steps: Iterable[Step]) -> list[int]:
    """The tracks that lie on nothing labelled in most of their frames."""
    votes: Counter[int] = Counter()
    for _, result, truth in steps:
        votes.subtract(track.id for track in result.scene.tracks)
        votes.update(2 * [track.id for track in unlabelled(result.scene.tracks, truth)])
    return [number for number, vote in votes.items() if vote > 0]


def approach(side_m: float, start_m: float, end_m: float) -> Scenario:
    """We drive up to a cube in our lane, two metres a frame."""
    frame_count = round((start_m - end_m) / 2) + 1
    return replace(SCENARIOS["cargo"](), actors=(cargo(side_m, start_m),), frame_count=frame_count)


def _print_vehicles(name: str, steps: list[Step]) -> None:
    errors = np.array(list(near_vehicle_errors(steps)))
    boxes = np.median([len(result.scene.objects) for _, result, _ in steps])
    print(
        f"{name}: of {len(errors)} clear vehicles within {NEAR_M:.0f} m, {np.sum(~np.isnan(errors))} found, "
        f"{np.sum(errors <= MAX_ERROR)} also ranged within {MAX_ERROR:.0%}; "
        f"median error {np.nanmedian(errors):.1%}; {boxes:.0f} obstacles a frame"
    )


def kitti() -> None:
    folders = map(real_data, SINGLE_FRAMES)
    _print_vehicles(
        "single frames", [step for path in folders for step in play(open_recording(str(path), BY_STEREO))]
    )


def drive() -> None:
    steps = list(play(open_recording(str(real_data(DRIVE)), BY_STEREO)))
    _print_vehicles("drive 13", steps)
    count = len({track.id for _, result, _ in steps for track in result.scene.tracks})
    driven, straight = false_tracks(steps)
    print(f"{count} tracks, {len(unlabelled_ids(steps))} of them mostly on nothing that is labelled")
    print(f"{len(steps)} frames: false tracks, {len(driven)} in our lane and {len(straight)} dead ahead")


def cargo_sizes() -> None:
    for side_m, start_m in ((0.2, 90), (0.5, 170), (1.0, 170)):
        boxed_m, tracked_m = cargo_ranges_m(play(Simulation(approach(side_m, start_m, 20).small(768, 480))))
        print(f"simulated {side_m} m cube: first boxed at {boxed_m:.0f} m, tracked from {tracked_m:.0f} m")


def empty() -> None:
    scenario = SCENARIOS["empty"]().small(768, 640)
    _, straight = false_tracks(play(Simulation(scenario)))
    print(f"simulated empty road, {scenario.frame_count} frames: {len(straight)} false tracks in our lane")


if __name__ == "__main__":
    cv2.setNumThreads(1)
    studies = {"kitti": kitti, "drive": drive, "cargo": cargo_sizes, "empty": empty}
    for study in sys.argv[1:] or studies:
        studies[study]()
