"""Heading and the lead object, against labels and in simulation.

python -m benchmarks.planning [headings] [leads] [alarms]
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from math import cos, inf, pi, remainder, sin
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.calibration_loop import DRIVE, real_data
from benchmarks.obstacles import BY_STEREO, MIN_OVERLAP, NEAR_M, SINGLE_FRAMES, Step, play, unlabelled
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.core.truth import Group
from stereo_ranging.evaluation.range_scores import paired
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import SCENARIOS, Motion, Scenario, Simulation
from stereo_ranging.simulator.emergencies import EMERGENCIES
from stereo_ranging.simulator.scenario import LANE_WIDTH_M
from stereo_ranging.simulator.scenarios import bend

GIVEN_BOXES = Parameters().with_values({"detection.boxes": "recorded"})
LABELLED_DRIVES = (DRIVE, "kitti_drive_0001")
DRIVES = (
    *LABELLED_DRIVES,
    "kitti_odometry/sequences/04",
    "kitti_odometry/sequences/01",
    "kitti_street",
    "karlsruhe_flexing",
)
OBLIQUE_DEG = 20.0
TOLERANCE_S = 1.0
ALARM_S = 2.5


class HeadingErrors(NamedTuple):
    """In degrees, modulo a half turn."""

    errors: np.ndarray
    sigmas: np.ndarray
    if_straight: np.ndarray

    def oblique(self) -> HeadingErrors:
        return HeadingErrors(*(values[self.if_straight >= OBLIQUE_DEG] for values in self))

    def __str__(self) -> str:
        if not len(self.errors):
            return "none"
        errors, sigmas, if_straight = map(np.median, self)
        return (
            f"{len(self.errors)} sightings, median error {errors:.1f} (always straight: {if_straight:.1f}), "
            f"sigma {sigmas:.1f}, {np.mean(self.errors <= 2 * self.sigmas):.0%} within two"
        )


def heading_errors(
    steps: Iterable[Step], group: Group = Group.CLEAR, band_m: tuple[float, float] = (0, NEAR_M)
) -> HeadingErrors:
    rows = []
    for _, result, truth in steps:
        tracks = result.scene.tracks
        for row, column in paired(truth, [track.box for track in tracks], MIN_OVERLAP).items():
            true, track = truth[row], tracks[column]
            if true.group is group and band_m[0] < true.depth_m <= band_m[1]:
                error, if_straight = (
                    abs(remainder(true.heading_rad - one, pi)) for one in (track.heading_rad, 0)
                )
                rows.append((error, track.heading_sigma_rad, if_straight))
    return HeadingErrors(*np.degrees(np.reshape(rows, (-1, 3))).T)


class LeadScore(NamedTuple):
    is_right: list[bool]
    taken_aside_m: float
    """How far the first actor's middle was from our lane's when it first became the lead."""
    untrusted: int
    wrongly_clear: int
    """Frames that are `clear` with an actor in our path, nearer than we drive in `vehicle.clear_time_s`."""


def lead_score(scenario: Scenario, steps: Iterable[Step] | None = None) -> LeadScore:
    """The right lead is the nearest actor that overlaps our width. An actor counts from its second box on.

    A nearer one is right too if it overlaps within a second, or did so within the last half.
    """
    simulation, is_right, taken_aside_m = Simulation(scenario), [], inf
    box_counts: Counter[int | None] = Counter()
    untrusted = wrongly_clear = 0
    for frame, result, truth in steps or play(simulation, GIVEN_BOXES):
        time_s, scene = simulation.time_s(frame.index), result.scene
        box_counts.update(
            truth[row].id for row in paired(truth, [one.box for one in frame.boxes or ()], MIN_OVERLAP)
        )
        right: set[int | None] = {None}
        for true in sorted(truth, key=lambda true: -true.depth_m):
            if _overlaps(scenario, true.id, time_s) and box_counts[true.id] > 1:
                right = {true.id}
            elif any(
                _overlaps(scenario, true.id, time_s + step_s)
                for step_s in TOLERANCE_S * np.linspace(-0.5, 1, 7)
            ):
                right.add(true.id)
        found = paired(truth, [track.box for track in scene.tracks], MIN_OVERLAP)
        actors = {scene.tracks[column].id: truth[row].id for row, column in found.items()}
        lead = None if scene.lead.track_id is None else actors.get(scene.lead.track_id, -1)
        is_right.append(lead in right)
        needed_m = scenario.ego.at(time_s).speed_m_s * GIVEN_BOXES.vehicle.clear_time_s
        untrusted += scene.lead.status is LeadStatus.UNTRUSTED
        wrongly_clear += scene.lead.status is LeadStatus.CLEAR and any(
            true.depth_m < needed_m and _overlaps(scenario, true.id, time_s) for true in truth
        )
        if lead == 0 and taken_aside_m == inf:
            taken_aside_m = abs(scenario.actors[0].motion.at(time_s).place_m.imag)
    return LeadScore(is_right, taken_aside_m, untrusted, wrongly_clear)


def _overlaps(scenario: Scenario, number: int, time_s: float) -> bool:
    actor = scenario.actors[number]
    state, (length_m, width_m, _) = actor.motion.at(time_s), actor.size_m
    breadth_m = length_m * abs(sin(state.heading_rad)) + width_m * abs(cos(state.heading_rad))
    aside_m = abs((state.place_m - scenario.ego.at(time_s).place_m).imag)
    return aside_m < (breadth_m + GIVEN_BOXES.vehicle.width_m) / 2


def false_alarms(steps: Iterable[Step]) -> list[int]:
    """The frames whose lead has under 2.5 s to collision, and lies on nothing that is labelled."""
    return [
        frame.index
        for frame, result, truth in steps
        if result.scene.lead.time_to_collision_s < ALARM_S
        and result.scene.lead.track_id in [track.id for track in unlabelled(result.scene.tracks, truth)]
    ]


def turned_cars(seed: int) -> Scenario:
    """We drive past cars that are parked at any angle."""
    random, parked = np.random.default_rng(seed), SCENARIOS["town"]().actors[1]
    actors = [
        replace(parked, look=look, motion=Motion(18 + 9 * look, 5.5 * (-1) ** look, 0, random.uniform(0, pi)))
        for look in range(6)
    ]
    return Scenario("parked", 40, seed=seed, actors=tuple(actors), ego=Motion(speed_m_s=8.0), colour=False)


def real_steps(name: str, parameters: Parameters) -> list[Step]:
    return list(play(open_recording(str(real_data(name)), parameters), parameters))


def headings() -> None:
    at_once = GIVEN_BOXES.with_values({"tracking.confirmation_frames": 1})
    simulated = [replace(SCENARIOS[name](), colour=False) for name in ("town", "bend")]
    sets = {
        "drives": [step for name in LABELLED_DRIVES for step in real_steps(name, GIVEN_BOXES)],
        "stills": [step for name in SINGLE_FRAMES for step in real_steps(name, at_once)],
        "simulated": [
            step
            for one in (*simulated, *map(turned_cars, range(3)))
            for step in play(Simulation(one), GIVEN_BOXES)
        ],
    }
    for name, steps in sets.items():
        for group in (Group.CLEAR, Group.OCCLUDED):
            errors = heading_errors(steps, group)
            print(f"{name}, {group.value}: {errors}\n  of these, oblique: {errors.oblique()}")
        print(f"{name}, clear beyond {NEAR_M:.0f} m: {heading_errors(steps, band_m=(NEAR_M, inf))}")


def leads() -> None:
    scenes = {f"bend of {radius_m} m": bend(radius_m) for radius_m in (100, -100, 250, -600)}
    scenes |= {f"{name} without odometry": replace(one, odometry_rate_hz=0) for name, one in scenes.items()}
    scenes |= {name: make() for name, make in EMERGENCIES.items()}
    scenes["cut_in on a bend of 100 m"] = replace(scenes["cut_in"], curvature_per_m=0.01)
    for name, scenario in scenes.items():
        scores = [lead_score(replace(scenario, seed=seed, colour=False)) for seed in range(2)]
        is_right = np.concatenate([score.is_right for score in scores])
        aside_m = min(score.taken_aside_m for score in scores)
        taken = f"; taken {aside_m - LANE_WIDTH_M / 2:.1f} m before our lane" * name.startswith("cut_in")
        print(
            f"{name}: the right lead in {is_right.sum()} of {len(is_right)} frames{taken}; "
            f"{sum(score.untrusted for score in scores)} untrusted, "
            f"{sum(score.wrongly_clear for score in scores)} wrongly clear",
            flush=True,
        )


def alarms() -> None:
    for name in DRIVES:
        steps = real_steps(name, BY_STEREO)
        frames = false_alarms(steps)
        print(f"{name}, by stereo alone: false alarms in {len(frames)} of {len(steps)} frames {frames}")


if __name__ == "__main__":
    cv2.setNumThreads(1)
    studies = {"headings": headings, "leads": leads, "alarms": alarms}
    for study in sys.argv[1:] or studies:
        studies[study]()
