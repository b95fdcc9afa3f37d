"""All the faces of a moment: placed, lit, sorted from back to front, and drawn for each eye."""

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.simulator import raster
from stereo_ranging.simulator.actors import actor_model
from stereo_ranging.simulator.lighting import face_light, sky_colours, transmission
from stereo_ranging.simulator.models import FACE_RECORD, Finish
from stereo_ranging.simulator.moment import NEAREST_DEPTH_M, Eye, Moment
from stereo_ranging.simulator.scenery import Prop, props
from stereo_ranging.simulator.simd import new_buffers
from stereo_ranging.simulator.textures import filtered, size_levels

SMALLEST_FACE_PX2 = 0.05
NO_CREST = (0.0, 0.0, 1e6)


class Faces:
    """Arrays with a row for each face, in the order of drawing, in the level frame."""

    def __init__(self, moment: Moment) -> None:
        scenery = props(moment)
        things = scenery + [
            Prop(actor_model(actor, moment.scenario.night), state.place_m, state.heading_rad)
            for actor, state in zip(moment.scenario.actors, moment.actors, strict=True)
        ]
        models, places_m, headings_rad = zip(*things, strict=True)
        axes, origins_m = moment.poses(places_m, headings_rad)
        owners = np.repeat(np.arange(len(models)), [len(model.faces) for model in models])
        faces = np.concatenate([model.faces for model in models]).view(FACE_RECORD)[:, 0]
        oncoming = np.sum(axes[:, :, 0] * origins_m, axis=1) < 0
        ranks = np.where(oncoming[owners], faces["rank_from_front"], faces["rank"])
        # Actors keep to the road, so no scenery hides them.
        tiers = np.where(faces["finish"] == Finish.ON_ROAD, 0, 1 + (owners >= len(scenery)))
        order = np.lexsort((ranks, owners, -np.linalg.norm(origins_m, axis=1)[owners], tiers))

        faces, owners = faces[order], owners[order]
        self._textures = np.concatenate([model.textures for model in models])[order]
        self._windows = faces["window"]
        self._solids = owners * (ranks.max() + 1) + ranks[order]
        self._corners_m = faces["corners_m"] @ axes[owners].transpose(0, 2, 1) + origins_m[owners, None]
        middles_m = (self._corners_m[:, 0] + self._corners_m[:, 2]) / 2
        self._crest_slopes = moment.crest_slopes(middles_m[:, 0])
        clear = transmission(moment.scenario, np.hypot(middles_m[:, 0], middles_m[:, 1]))
        normals = np.einsum("nij,nj->ni", axes[owners], faces["normal"])
        light = clear * face_light(moment.scenario, middles_m, normals, faces["finish"])
        haze = (1 - clear[:, None]) * sky_colours(moment.scenario)[0]
        self._looks = np.column_stack([light, haze, self._windows])

    def draw(self, canvas: Floats, layer: Floats, eye: Eye) -> None:
        shown, quads_px, bounds = self._in_view(eye, canvas.shape[:0:-1])
        if not len(shown):
            return
        levels = _texture_levels(quads_px, self._windows[shown])
        textures = list(map(filtered, self._textures[shown], *levels.T.tolist()))
        looks = np.column_stack([self._looks[shown], _crest_lines(self._crest_slopes[shown], eye)])
        starts = np.flatnonzero(np.diff(self._solids[shown], prepend=-1))
        extents = np.hstack([np.minimum.reduceat(bounds[0], starts), np.maximum.reduceat(bounds[1], starts)])
        work = (np.empty((raster.LINE_COUNT, 3)), *new_buffers())
        edges = [*starts.tolist(), len(shown)]
        for start, end, extent in zip(edges, edges[1:], extents.tolist(), strict=False):
            target = canvas if end - start == 1 else layer
            for face in range(start, end):
                raster.draw_face(target, len(canvas), textures[face], quads_px, looks, face, *work)
            if target is layer:
                raster.lay_over(canvas, layer, *extent)

    def _in_view(self, eye: Eye, size_px: tuple[int, ...]) -> tuple[Integers, Floats, Integers]:
        """Which faces the eye sees, their corners, and the low and high bounds of the pixels they reach."""
        corners_px, depths_m = eye.project(np.ascontiguousarray(self._corners_m.transpose(1, 0, 2)))
        reach_px = (
            corners_px.min(axis=0) - raster.EDGE_REACH_PX,
            corners_px.max(axis=0) + raster.EDGE_REACH_PX + 1,
        )
        bounds = np.clip(reach_px, 0, size_px).astype(int)
        quads_px = corners_px.transpose(1, 0, 2)
        in_view = (depths_m.min(axis=0) > NEAREST_DEPTH_M) & (bounds[1] > bounds[0]).all(axis=1)
        shown = np.flatnonzero(in_view & (_areas_px2(quads_px) > SMALLEST_FACE_PX2))
        return shown, np.ascontiguousarray(quads_px[shown]), bounds[:, shown]


def _areas_px2(quads_px: Floats) -> Floats:
    """Negative for a face that looks away."""
    falling, rising = quads_px[:, 2] - quads_px[:, 0], quads_px[:, 3] - quads_px[:, 1]
    return (falling[:, 0] * rising[:, 1] - falling[:, 1] * rising[:, 0]) / 2


def _texture_levels(quads_px: Floats, windows: Floats) -> Integers:
    top, right, bottom, left = np.hypot(*(quads_px[:, [1, 2, 3, 0]] - quads_px).T)
    thicknesses_px = 2 * _areas_px2(quads_px)[:, None] / np.column_stack([left + right, top + bottom])
    return size_levels(thicknesses_px / np.abs(windows[:, 2:] - windows[:, :2]))


def _crest_lines(slopes: Floats, eye: Eye) -> Floats:
    """Lines that give a pixel's height above the crest that hides each face."""
    hidden = np.isfinite(slopes)[:, None]
    lines = eye.rays[2] - np.where(hidden, slopes[:, None], 0) * eye.rays[0]
    return np.where(hidden, lines / np.hypot(lines[:, :1], lines[:, 1:2]), NO_CREST)
