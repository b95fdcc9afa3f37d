"""`demo`: the simulated highway, through the real nodes."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import cv2

from stereo_ranging.cli.evaluate import print_bands
from stereo_ranging.cli.outputs import PICTURE, KeptWarnings
from stereo_ranging.cli.range import play
from stereo_ranging.cli.replay import Replay
from stereo_ranging.core.objects import OBSTACLE_LABEL
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame
from stereo_ranging.evaluation.range_scores import RangeScores, answers_of, paired
from stereo_ranging.evaluation.tracking_scores import TrackingScores
from stereo_ranging.parameters import Parameters
from stereo_ranging.report.picture import overview_picture
from stereo_ranging.simulator import SCENARIOS, Simulation

_CAPTION = "Simulated highway, boxes and radar. No detector knows the crate: stereo alone finds it."
_CARGO_OVERLAP = 0.3
# The whole scene in fewer frames, so that a slow machine does not keep its user waiting.
_RATE_HZ, _FRAME_COUNT = 7.5, 45


def run(arguments: Namespace) -> None:
    simulation = Simulation(replace(SCENARIOS["highway"](), rate_hz=_RATE_HZ, frame_count=_FRAME_COUNT))
    parameters = Parameters().with_values({"detection.boxes": "recorded", "obstacles.add_to_boxes": True})
    judge = _Judge(simulation)
    print(
        "The scene, its boxes and its radar are simulated. The ROS 2 nodes are real, and stay on this host."
    )
    with KeptWarnings() as warnings:
        play(Replay(simulation, parameters), arguments.out, warnings, graph=True, observers=[judge.add])
    judge.save_picture(arguments.out / PICTURE)
    print(f"picture: {arguments.out / PICTURE}\n")
    judge.print_summary()


class _Judge:
    """Holds the nodes' results against the scene's truth."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._ranges, self._tracking = RangeScores(), TrackingScores()
        self._cargo_tracked_m = 0.0

    def add(self, frame: Frame, result: FrameResult) -> None:
        truth = self._simulation.truth(frame.index)
        self._ranges.add(truth, answers_of(result), frame.pair.rig.focal_baseline_px_m)
        self._tracking.add(truth, result.scene)
        cargo = [item for item in truth if item.label == OBSTACLE_LABEL]
        for index in paired(cargo, [track.box for track in result.scene.tracks], _CARGO_OVERLAP):
            self._cargo_tracked_m = max(self._cargo_tracked_m, cargo[index].depth_m)
        if not any(track.unseen_s for track in result.scene.tracks):
            self._pictured = frame, result

    def save_picture(self, path: Path) -> None:
        """Of the last frame in which every track has its box."""
        path.write_bytes(cv2.imencode(".png", overview_picture(*self._pictured, _CAPTION))[1].tobytes())

    def print_summary(self) -> None:
        print_bands({"against the truth": self._ranges})
        print(f"median speed error within 100 m: {self._tracking.median_speed_error_m_s():.2f} m/s")
        print(f"identity switches: {self._tracking.identity_switches}")
        cargo = f"tracked from {self._cargo_tracked_m:.0f} m" if self._cargo_tracked_m else "not found"
        print(f"fallen cargo, which has no box: {cargo}")
