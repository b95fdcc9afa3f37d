"""Tracks among parked cars on the real street, and how soon a simulated start is seen.

python -m benchmarks.street [parked] [starts]
"""

import sys
from dataclasses import replace
from math import inf
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.calibration_loop import real_data
from benchmarks.obstacles import play
from benchmarks.planning import GIVEN_BOXES, real_steps
from stereo_ranging.core.objects import VEHICLE_LABELS
from stereo_ranging.evaluation.hindsight import BandFigures, Hindsight
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import Scenario, Simulation
from stereo_ranging.simulator.emergencies import EMERGENCIES, ONSET_S

URGENT_S, NEAR_M, MIN_AGE_S, MOVING_M_S = 2.0, 40.0, 1.0, 1.0
SEEDS = 3


class StreetFigures(NamedTuple):
    urgent_frames: int
    near_rows: int
    moving_share: float
    """Of the rows of near vehicles, all of which are parked."""
    least_x_m: float
    ranges: BandFigures


def street_figures(parameters: Parameters) -> StreetFigures:
    hindsight, steps = Hindsight(), real_steps("kitti_street", parameters)
    for frame, result, _ in steps:
        hindsight.add(frame, result)
    scenes = [result.scene for _, result, _ in steps]
    tracks = [track for scene in scenes for track in scene.tracks]
    near = [one for one in tracks if one.label in VEHICLE_LABELS and one.position_m[0] < NEAR_M]
    speeds_m_s = np.array([np.hypot(*one.absolute_velocity_m_s) for one in near if one.age_s >= MIN_AGE_S])
    return StreetFigures(
        sum(scene.lead.time_to_collision_s < URGENT_S for scene in scenes),
        len(speeds_m_s),
        float(np.mean(~(speeds_m_s <= MOVING_M_S))),
        min(track.position_m.item(0) for track in tracks),
        *hindsight.figures(edges_m=[inf]),
    )


def seen_moving_s(scenario: Scenario) -> float:
    """From the onset until the actor's velocity is right to within half of it, and stays so."""
    simulation, wrong_s = Simulation(scenario), ONSET_S
    for frame, result, _ in play(simulation, GIVEN_BOXES):
        time_s = simulation.time_s(frame.index)
        true = scenario.actors[0].motion.at(time_s)
        errors_m_s = (
            abs(complex(*one.absolute_velocity_m_s) - true.speed_m_s * true.direction)
            for one in result.scene.tracks
        )
        if not min(errors_m_s, default=inf) < true.speed_m_s / 2:
            wrong_s = time_s
    return round(wrong_s + 1 / scenario.rate_hz - ONSET_S, 3)


def parked() -> None:
    print(
        street_figures(
            Parameters().with_values({"detection.model": str(real_data("models/yolox_nano.onnx"))})
        )
    )


def starts() -> None:
    for name in ("walker", "pull_out"):
        for rate_hz in (50, 0):
            scenario = replace(EMERGENCIES[name](), odometry_rate_hz=rate_hz, colour=False)
            times_s = [seen_moving_s(replace(scenario, seed=seed)) for seed in range(SEEDS)]
            print(f"Simulated {name}, odometry at {rate_hz} Hz: seen to move after {times_s} s", flush=True)


if __name__ == "__main__":
    cv2.setNumThreads(1)
    studies = {"parked": parked, "starts": starts}
    for study in sys.argv[1:] or studies:
        studies[study]()
