"""Traffic with as many vehicles as a benchmark asks for."""

from dataclasses import replace

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import box_areas, intersection_areas
from stereo_ranging.simulator.scenario import CRUISING, LANE_WIDTH_M, USUAL_SIZES_M, Actor, Scenario, actor
from stereo_ranging.simulator.scenarios import TRAFFIC_MIX

LOOK_COUNT = 8
NEAREST_M, FARTHEST_M = 10.0, 300.0
BUMPER_GAP_M = 1.0
SPEED_SPREAD_M_S = 3.0


def crowd(vehicle_count: int) -> Scenario:
    """Vehicles out to 300 m, evenly in the logarithm of range, each with a box. They drive with us.

    A larger crowd fills a wider road and is seen from higher up, so that most of it stays in view.
    """
    scenario = Scenario(
        "crowd",
        frame_count=1,
        lane_count=5 + 2 * round(vehicle_count**0.5 / 2.5),
        camera_height_m=max(1.5, 0.55 * vehicle_count**0.5),
        box_miss_share=0.0,
        box_max_occlusion=1.0,
    )
    random = np.random.default_rng(vehicle_count)
    nearest_m = max(NEAREST_M, scenario.camera_height_m * scenario.focal_px / (scenario.height_px / 2))
    lanes = np.arange(scenario.lane_count) - scenario.lane_count // 2
    actors: list[Actor] = []
    footprints, boxes = np.empty((0, 4)), np.empty((0, 4))
    while len(actors) < vehicle_count:
        label = TRAFFIC_MIX[len(actors) % len(TRAFFIC_MIX)]
        gap_m = nearest_m * (FARTHEST_M / nearest_m) ** random.random()
        choices = random.permutation(lanes) + random.uniform(-0.1, 0.1)
        own_footprints, own_boxes = _places(scenario, label, gap_m, choices)
        is_free = ~intersection_areas(own_footprints, footprints).any(axis=1)
        is_free &= (own_boxes[:, 0] > 0) & (own_boxes[:, 2] < scenario.width_px)
        if is_free.any():
            best = np.argmin(np.where(is_free, _hidden_shares(own_boxes, boxes), np.inf))
            actors.append(actor(label, gap_m, float(choices[best]), look=int(random.integers(LOOK_COUNT))))
            footprints = np.vstack([footprints, own_footprints[best]])
            boxes = np.vstack([boxes, own_boxes[best]])
    speeds_m_s = CRUISING.speed_m_s + random.uniform(-SPEED_SPREAD_M_S, SPEED_SPREAD_M_S, vehicle_count)
    driving = (
        replace(one, motion=replace(one.motion, speed_m_s=speed_m_s))
        for one, speed_m_s in zip(actors, speeds_m_s.tolist(), strict=True)
    )
    return replace(scenario, actors=tuple(driving))


def _places(scenario: Scenario, label: str, gap_m: float, lanes: Floats) -> tuple[Floats, Floats]:
    """The footprint on the road and the box in the image that a vehicle would have in each lane."""
    length_m, width_m, height_m = USUAL_SIZES_M[label]
    middles_m = np.outer(lanes * LANE_WIDTH_M, (0, 1, 0))
    low_m = middles_m + np.array([gap_m, -width_m / 2, 0])
    high_m = middles_m + np.array([gap_m + length_m, width_m / 2, height_m])
    corners_m = np.where(np.indices((2, 2, 2)).reshape(3, 8, 1).transpose(1, 2, 0), high_m, low_m)
    pixels, _ = scenario.rig().project(corners_m)
    footprints = np.hstack([low_m[:, :2], high_m[:, :2] + (BUMPER_GAP_M, 0)])
    return footprints, np.hstack([pixels.min(axis=0), pixels.max(axis=0)])


def _hidden_shares(choices: Floats, boxes: Floats) -> Floats:
    """For each choice, how much it would hide or be hidden, in shares of the smaller box."""
    smaller = np.minimum(box_areas(choices)[:, None], box_areas(boxes))
    return (intersection_areas(choices, boxes) / smaller).sum(axis=1)
