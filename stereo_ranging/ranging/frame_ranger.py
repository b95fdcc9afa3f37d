"""Ranges one frame's objects by every source, and selects among them."""

from collections.abc import Sequence
from math import isfinite, isnan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.geometry import box_array
from stereo_ranging.core.objects import (
    OBSTACLE_LABEL,
    DepthSource,
    Detection,
    ObjectDisparities,
    RangedObject,
)
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.kernels.boxes import opaque_boxes
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.parameters.tracking import RangingParameters
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.closest_point import closest_points
from stereo_ranging.ranging.depths import DEPTH, sigma_m
from stereo_ranging.ranging.ground_depth import ground_depths
from stereo_ranging.ranging.occluder_doubt import add_occluder_doubt
from stereo_ranging.ranging.outlines import ACROSS, DOWN, outlines_of
from stereo_ranging.ranging.riders import with_riders_joined
from stereo_ranging.ranging.sanity import refuse_mismatches, refuse_road_matches
from stereo_ranging.ranging.size_depth import size_depths
from stereo_ranging.ranging.sizes import Sizes
from stereo_ranging.ranging.stereo_depth import Matches, stereo_depths

SOURCES = (DepthSource.REFINED_STEREO, DepthSource.STEREO, DepthSource.GROUND, DepthSource.SIZE, None)
REFINED_STEREO, STEREO, GROUND, SIZE, NO_SOURCE = range(len(SOURCES))


class Selection(NamedTuple):
    sources: Integers
    """Places in SOURCES."""
    depths: Floats
    by_size: Floats
    """Both are tables, as in `depths`."""
    sizes: Sizes


class FrameRanger:
    """Stereo and ground point come first, as association needs them; size waits for what the tracks know."""

    def __init__(
        self, disparities: ObjectDisparities, offset: OffsetEstimate, parameters: RangingParameters
    ) -> None:
        self._parameters, disparities = parameters, with_riders_joined(disparities)
        self.rig, camera = disparities.rig, disparities.rig.pinhole
        self.detections = [each.detection for each in disparities.objects]
        self.profiles = [each.profile for each in disparities.objects]
        labels = [each.label for each in self.detections]
        boxes_px = box_array([each.box for each in self.detections])
        self.outlines = outlines = outlines_of(
            boxes_px, opaque_boxes(self.detections, boxes_px), camera, parameters.box_sigma_px
        )
        self.is_obstacle = np.array([label == OBSTACLE_LABEL for label in labels], bool)
        self.matches, self.class_sizes = Matches.of(disparities.objects), Sizes.of_classes(labels)
        self._matched, self._by_ground = self._table(), self._table()
        self.offset_px, self.offset_sigma_px = float(offset.offset_px), float(offset.sigma_px)
        stereo_depths(
            self.matches,
            self.offset_px,
            self.offset_sigma_px,
            camera,
            outlines,
            self.class_sizes,
            self._matched,
        )
        ground_depths(outlines, camera, disparities.road, offset, parameters.slope_sigma_rad, self._by_ground)
        refuse_road_matches(self._matched, self.matches.raw_disparity_px, outlines, disparities.road)
        self._limit_reach(self._matched)
        self._limit_reach(self._by_ground)
        self._by_stereo = self._matched.copy()
        add_occluder_doubt(self._by_stereo, self._by_ground, self.matches, outlines, self.class_sizes, camera)

    def plausible_stereo(self, sizes: Sizes) -> Floats:
        table = self._by_stereo.copy()
        if self._parameters.sanity_check:
            ratio = self._parameters.sanity_ratio
            refuse_mismatches(self._matched, self._by_ground, self.outlines, sizes, ratio, table[DEPTH])
        return table

    def select(self, sizes: Sizes) -> Selection:
        chosen, by_size = self.plausible_stereo(sizes), self._table()
        size_depths(self.outlines, sizes, by_size)
        self._limit_reach(by_size)
        sources = np.empty(len(self.detections), np.int64)
        is_measured = sizes.learnt & self.outlines.whole
        _choose(chosen, self._by_ground, by_size, self.matches.face_disparity_px, is_measured, sources)
        return Selection(sources, chosen, by_size, sizes)

    def ranged_objects(
        self, selection: Selection, track_ids: Sequence[int | None]
    ) -> tuple[RangedObject, ...]:
        """A stereo range that the sanity check refused is still there to be seen; it is just not selected."""
        points = (
            closest_points(table, self.outlines, selection.sizes, self.rig.pinhole)
            for table in (self._by_stereo, self._by_ground, selection.by_size)
        )
        sources = [SOURCES[place] for place in selection.sources.tolist()]
        disparities_px = self.matches.raw_disparity_px.tolist()
        return tuple(map(RangedObject, self.detections, disparities_px, *points, sources, track_ids))

    def _table(self) -> Floats:
        return np.full((4, len(self.detections)), np.nan)

    def _limit_reach(self, table: Floats) -> None:
        table[DEPTH, table[DEPTH] > self._parameters.max_depth_m] = np.nan


@hot_loop
def _choose(
    chosen: Floats, ground: Floats, by_size: Floats, faces_px: Floats, is_measured: Mask, sources: Integers
) -> None:
    """`chosen` comes with stereo's depths, and gets another source's where it has none."""
    for row in range(len(sources)):
        if not isnan(chosen[DEPTH, row]):
            sources[row] = REFINED_STEREO if isfinite(faces_px[row]) else STEREO
            continue
        max_ratio = (
            1.0 if is_measured[row, ACROSS] or is_measured[row, DOWN] else tuning.GROUND_MAX_SIGMA_RATIO
        )
        size_is_better = (
            sigma_m(ground, row) / ground[DEPTH, row]
            > max_ratio * sigma_m(by_size, row) / by_size[DEPTH, row]
        )
        is_by_ground = not (isnan(ground[DEPTH, row]) or size_is_better)
        sources[row] = GROUND if is_by_ground else NO_SOURCE if isnan(by_size[DEPTH, row]) else SIZE
        for part in range(len(chosen)):
            chosen[part, row] = ground[part, row] if is_by_ground else by_size[part, row]


def unranged(detections: Sequence[Detection]) -> tuple[RangedObject, ...]:
    return tuple(RangedObject(one, np.nan, None, None, None, None) for one in detections)
