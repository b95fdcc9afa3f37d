"""The exact truth of a moment, and the imperfect boxes that a detector would give for it."""

from collections.abc import Sequence
from itertools import product
from math import remainder, tau

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, box_areas, box_array, intersection_areas
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.simulator.actors import actor_model
from stereo_ranging.simulator.moment import NEAREST_DEPTH_M, Moment
from stereo_ranging.simulator.scenario import Scenario

UNIT_CORNERS = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0))))
OCCLUSION_GRID = (np.arange(16) + 0.5) / 16
CUT_AHEAD_M = 0.5
JITTER_PX = 0.5
JITTER_SHARE = 0.015
SMALLEST_BOX_PX = 3.0


def true_objects(moment: Moment) -> tuple[TrueObject, ...]:
    """Every actor that reaches into the left image. Its id is its place among the scenario's actors."""
    actors, rig = moment.scenario.actors, moment.rig
    if not actors:
        return ()
    axes, origins_m = moment.actor_poses()
    sizes_m = np.reshape([actor.size_m for actor in actors], (-1, 3))
    corners_m = (UNIT_CORNERS * sizes_m[:, None]) @ axes.transpose(0, 2, 1) + origins_m[:, None]
    _, depths_m = moment.left_eye.project(corners_m)
    whole_boxes = _whole_boxes(moment, axes, origins_m)
    boxes = _clipped(whole_boxes, rig)
    seen = np.flatnonzero((box_areas(boxes) > 0) & (depths_m.max(axis=1) > NEAREST_DEPTH_M))
    occlusions = np.maximum(
        _covered_shares(boxes[seen], np.linalg.norm(origins_m[seen], axis=1)),
        _shares_behind_crest(moment, origins_m[seen], sizes_m[seen, 2]),
    )
    truncations = 1 - box_areas(boxes) / box_areas(whole_boxes)
    closest_m = _closest_points(moment, axes, origins_m, sizes_m)
    return tuple(
        TrueObject(
            id=index,
            label=actors[index].label,
            box=Box(*boxes[index].tolist()),
            depth_m=float(depths_m[index].min()),
            occlusion=occlusion,
            truncation=float(truncations[index]),
            position_m=tuple(closest_m[index].tolist()),
            velocity_m_s=_relative_velocity(moment, index),
            size_m=actors[index].size_m,
            heading_rad=remainder(moment.actors[index].heading_rad - moment.ego.heading_rad, tau),
        )
        for index, occlusion in zip(seen.tolist(), occlusions.tolist(), strict=True)
    )


def detected_boxes(
    objects: Sequence[TrueObject], scenario: Scenario, time_s: float, random: np.random.Generator
) -> tuple[Detection, ...]:
    exact = box_array([item.box for item in objects])
    sigmas_px = np.hypot(JITTER_PX, JITTER_SHARE * np.tile(exact[:, 2:] - exact[:, :2], 2))
    boxes = _clipped(random.normal(exact, scenario.box_jitter * sigmas_px), scenario.rig())
    boxed_ids = {
        index
        for index, actor in enumerate(scenario.actors)
        if actor.boxed and not actor.missed_s[0] <= time_s < actor.missed_s[1]
    }
    return tuple(
        Detection(box, item.label, random.uniform(0.85, 0.98) - 0.3 * item.occlusion)
        for item, box in zip(objects, map(Box._make, boxes.tolist()), strict=True)
        if item.id in boxed_ids
        and item.occlusion <= scenario.box_max_occlusion
        and min(box.width, box.height) >= SMALLEST_BOX_PX
        and random.random() >= scenario.box_miss_share
    )


def _whole_boxes(moment: Moment, axes: Floats, origins_m: Floats) -> Floats:
    outlines_m = [
        actor_model(actor, moment.scenario.night).outline_m @ own_axes.T + origin_m
        for actor, own_axes, origin_m in zip(moment.scenario.actors, axes, origins_m, strict=True)
    ]
    # What reaches behind the camera is cut off just ahead of it, and so leaves the image by its own side.
    pixels, _ = moment.left_eye.project(
        np.maximum(np.concatenate(outlines_m), (CUT_AHEAD_M, -np.inf, -np.inf))
    )
    starts = np.cumsum([0, *map(len, outlines_m[:-1])])
    return np.hstack([np.minimum.reduceat(pixels, starts), np.maximum.reduceat(pixels, starts)])


def _clipped(boxes: Floats, rig: StereoRig) -> Floats:
    return np.clip(boxes, 0, (rig.width_px - 1, rig.height_px - 1) * 2)


def _covered_shares(boxes: Floats, distances_m: Floats) -> Floats:
    """The share of each box that lies under the boxes of nearer actors."""
    covers = (intersection_areas(boxes, boxes) > 0) & (distances_m[None, :] < distances_m[:, None])
    shares = np.zeros(len(boxes))
    for index in np.flatnonzero(covers.any(axis=1)):
        low, high, nearer = boxes[index, :2], boxes[index, 2:], boxes[covers[index]]
        grid = (low + OCCLUSION_GRID[:, None] * (high - low))[:, None]
        within = (grid >= nearer[:, :2]) & (grid <= nearer[:, 2:])
        shares[index] = (within[..., 0] @ within[..., 1].T).mean()
    return shares


def _shares_behind_crest(moment: Moment, origins_m: Floats, heights_m: Floats) -> Floats:
    ahead_m, _, above_m = (origins_m - moment.level_from_camera.translation_m).T
    hidden_m = moment.crest_slopes(origins_m[:, 0]) * np.maximum(ahead_m, NEAREST_DEPTH_M) - above_m
    return np.clip(hidden_m / heights_m, 0, 1)


def _closest_points(moment: Moment, axes: Floats, origins_m: Floats, sizes_m: Floats) -> Floats:
    """The point of each footprint that is nearest the camera, at half height, in the vehicle frame."""
    to_camera_m = (moment.level_from_camera.translation_m - origins_m)[:, :2]
    own_m = np.einsum("nij,ni->nj", axes[:, :2, :2], to_camera_m).clip(
        -sizes_m[:, :2] / 2, sizes_m[:, :2] / 2
    )
    points_m = np.einsum("nij,nj->ni", axes, np.column_stack([own_m, sizes_m[:, 2] / 2])) + origins_m
    return moment.level_from_vehicle.inverse().apply(points_m)


def _relative_velocity(moment: Moment, index: int) -> tuple[float, float]:
    """Its velocity over the ground less ours, along our axes."""
    state, ego = moment.actors[index], moment.ego
    velocity_m_s = state.speed_m_s * state.direction / ego.direction - ego.speed_m_s
    return velocity_m_s.real, velocity_m_s.imag
