"""All the faces of a moment: placed, lit, sorted from back to front, and drawn for each eye."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Floats, Integers, Mask
from stereo_ranging.recordings.simulator.actors import actor_model
from stereo_ranging.recordings.simulator.lighting import illumination, sky_colours, sunlight, transmission
from stereo_ranging.recordings.simulator.models import Finish
from stereo_ranging.recordings.simulator.moment import NEAREST_DEPTH_M, Eye, Moment
from stereo_ranging.recordings.simulator.raster import (
    EDGE_REACH_PX,
    add_face,
    edge_lines,
    lay_over,
    texture_maps,
)
from stereo_ranging.recordings.simulator.scenery import Prop, props
from stereo_ranging.recordings.simulator.textures import Texture, filtered, size_levels

SMALLEST_FACE_PX2 = 0.02
NO_CREST = (0.0, 0.0, 1e6)


class Faces(NamedTuple):
    """In the order of drawing, in the level frame."""

    corners_m: Floats
    textures: list[Texture]
    windows: Floats
    finishes: Integers
    solids: Integers


def gather_faces(moment: Moment) -> Faces:
    scenario = moment.scenario
    things = props(moment)
    scenery_count = len(things)
    for actor, state in zip(scenario.actors, moment.actors, strict=True):
        things.append(Prop(actor_model(actor, scenario.night), state.place_m, state.heading_rad))
    models = [thing.model for thing in things]
    axes, origins_m = moment.poses(
        [thing.place_m for thing in things], [thing.heading_rad for thing in things]
    )
    owners = np.repeat(np.arange(len(models)), [len(model.textures) for model in models])
    corners_m = np.concatenate([model.corners_m for model in models]) @ axes[owners].transpose(0, 2, 1)
    corners_m += origins_m[owners, None]
    finishes = np.concatenate([model.finishes for model in models])
    oncoming = np.sum(axes[:, :, 0] * origins_m, axis=1) < 0
    ranks = np.concatenate(
        [
            model.ranks_from_front if front else model.ranks
            for model, front in zip(models, oncoming, strict=True)
        ]
    )
    # Actors keep to the road, so no scenery hides them.
    tiers = np.where(finishes == Finish.ON_ROAD, 0, np.where(owners < scenery_count, 1, 2))
    order = np.lexsort((ranks, owners, -np.linalg.norm(origins_m, axis=1)[owners], tiers))
    textures = [texture for model in models for texture in model.textures]
    return Faces(
        corners_m[order],
        [textures[index] for index in order.tolist()],
        np.concatenate([model.windows for model in models])[order],
        finishes[order],
        (owners * (ranks.max() + 1) + ranks)[order],
    )


def draw_faces(canvas: Floats, layer: Floats, faces: Faces, moment: Moment, eye: Eye) -> None:
    quads_px, depths_m = eye.project(faces.corners_m)
    size_px = canvas.shape[:0:-1]
    low = np.clip(np.ceil(quads_px.min(axis=1) - EDGE_REACH_PX), 0, size_px).astype(int)
    high = np.clip(np.ceil(quads_px.max(axis=1) + EDGE_REACH_PX), 0, size_px).astype(int)
    in_view = (depths_m.min(axis=1) > NEAREST_DEPTH_M) & (high > low).all(axis=1)
    shown = in_view & (_areas_px2(quads_px) > SMALLEST_FACE_PX2)
    if not shown.any():
        return
    bounds = np.column_stack([low, high])[shown]
    numbers = _face_numbers(faces, shown, quads_px[shown], moment, eye)
    levels = _texture_levels(quads_px[shown], faces.windows[shown]).tolist()
    textures = [faces.textures[index] for index in np.flatnonzero(shown).tolist()]
    starts = np.flatnonzero(np.diff(faces.solids[shown], prepend=-1))
    extents = np.column_stack(
        [np.minimum.reduceat(bounds[:, :2], starts), np.maximum.reduceat(bounds[:, 2:], starts)]
    )
    colour = len(canvas) > 1
    for start, end, extent in zip(starts.tolist(), [*starts[1:].tolist(), len(bounds)], extents, strict=True):
        for face in range(start, end):
            add_face(layer, colour, filtered(textures[face], *levels[face]), bounds[face], numbers[face])
        lay_over(canvas, layer, extent)


def _areas_px2(quads_px: Floats) -> Floats:
    """Negative for a face that looks away."""
    falling, rising = quads_px[:, 2] - quads_px[:, 0], quads_px[:, 3] - quads_px[:, 1]
    return (falling[:, 0] * rising[:, 1] - falling[:, 1] * rising[:, 0]) / 2


def _texture_levels(quads_px: Floats, windows: Floats) -> Integers:
    top, right, bottom, left = np.linalg.norm(np.roll(quads_px, -1, axis=1) - quads_px, axis=2).T
    thicknesses_px = 2 * _areas_px2(quads_px)[:, None] / np.column_stack([left + right, top + bottom])
    return size_levels(thicknesses_px / np.abs(windows[:, 2:] - windows[:, :2]))


def _face_numbers(faces: Faces, shown: Mask, quads_px: Floats, moment: Moment, eye: Eye) -> Floats:
    """Laid out as `add_face` reads them."""
    corners_m = faces.corners_m[shown]
    middles_m = corners_m.mean(axis=1)
    clear = transmission(moment.scenario, np.linalg.norm(middles_m, axis=1))
    numbers = np.zeros((len(quads_px), 11, 3))
    numbers[:, :4] = edge_lines(quads_px)
    numbers[:, 4] = _crest_lines(moment.crest_slopes(middles_m[:, 0]), eye)
    numbers[:, 5:8] = texture_maps(quads_px)
    numbers[:, 8] = (1 - clear[:, None]) * sky_colours(moment.scenario)[0]
    numbers[:, 9, 0] = clear * _light(corners_m, faces.finishes[shown], moment)
    numbers[:, 9:, 1:] = faces.windows[shown].reshape(-1, 2, 2)
    return numbers


def _light(corners_m: Floats, finishes: Integers, moment: Moment) -> Floats:
    normals = np.cross(corners_m[:, 3] - corners_m[:, 1], corners_m[:, 2] - corners_m[:, 0])
    shading = sunlight(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    ahead_m, left_m, _ = corners_m.mean(axis=1).T
    light = illumination(moment.scenario, ahead_m, left_m) * np.where(finishes == Finish.SHADED, shading, 1)
    return np.where(finishes == Finish.GLOWING, 1, light)


def _crest_lines(slopes: Floats, eye: Eye) -> Floats:
    """Lines that give a pixel's height above the crest that hides each face."""
    hidden = np.isfinite(slopes)[:, None]
    lines = eye.rays[2] - np.where(hidden, slopes[:, None], 0) * eye.rays[0]
    return np.where(hidden, lines / np.linalg.norm(lines[:, :2], axis=1, keepdims=True), NO_CREST)
