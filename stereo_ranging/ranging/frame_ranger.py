"""Ranges one frame's objects by every source, and selects among them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.array_math import either
from stereo_ranging.core.arrays import Integers
from stereo_ranging.core.geometry import box_array
from stereo_ranging.core.objects import OBSTACLE_LABEL, DepthSource, ObjectDisparities, RangedObject
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.parameters.tracking import RangingParameters
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.closest_point import closest_points
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.ground_depth import ground_depths
from stereo_ranging.ranging.occluder_doubt import occluder_doubt_m
from stereo_ranging.ranging.outlines import Outlines
from stereo_ranging.ranging.sanity import is_mismatch
from stereo_ranging.ranging.size_depth import size_depths
from stereo_ranging.ranging.sizes import Sizes
from stereo_ranging.ranging.stereo_depth import Matches, stereo_depths

SOURCES = (DepthSource.REFINED_STEREO, DepthSource.STEREO, DepthSource.GROUND, DepthSource.SIZE, None)
REFINED_STEREO, STEREO, GROUND, SIZE, NO_SOURCE = range(len(SOURCES))


class Selection(NamedTuple):
    sources: Integers
    """Places in SOURCES."""
    depths: Depths
    by_size: Depths
    sizes: Sizes


class FrameRanger:
    """Stereo and ground point come first, as association needs them; size waits for what the tracks know."""

    def __init__(
        self, disparities: ObjectDisparities, offset: OffsetEstimate, parameters: RangingParameters
    ) -> None:
        self._parameters = parameters
        self.rig = rig = disparities.rig
        self.detections = [each.detection for each in disparities.objects]
        self.outlines = Outlines(
            box_array([each.box for each in self.detections]), rig, parameters.box_sigma_px
        )
        self.is_obstacle = np.array([each.label == OBSTACLE_LABEL for each in self.detections], bool)
        self.matches = Matches.of(disparities.objects)
        labels = [each.label for each in self.detections]
        self.class_sizes = Sizes.of_classes(labels)
        self._matched = matched = self._in_reach(
            stereo_depths(self.matches, labels, offset, rig, self.outlines, self.class_sizes)
        )
        doubt_m = occluder_doubt_m(matched.depth_m, self.matches, self.outlines, self.class_sizes, rig)
        self._by_stereo = replace(matched, bias_m=np.hypot(matched.bias_m, doubt_m))
        self._by_ground = self._in_reach(
            ground_depths(self.outlines, rig, disparities.road, offset, parameters.slope_sigma_rad)
        )

    def sane_stereo(self, sizes: Sizes) -> Depths:
        if not self._parameters.sanity_check:
            return self._by_stereo
        ratio = self._parameters.sanity_ratio
        return self._by_stereo.only(~is_mismatch(self._matched, self._by_ground, self.outlines, sizes, ratio))

    def select(self, sizes: Sizes) -> Selection:
        stereo, ground = self.sane_stereo(sizes), self._by_ground
        by_size = self._in_reach(size_depths(self.outlines, sizes))
        handicap = np.where(either(sizes.learnt & self.outlines.whole), 1.0, tuning.GROUND_HANDICAP)
        size_is_better = ground.sigma_m / ground.depth_m > handicap * by_size.sigma_m / by_size.depth_m
        sources = np.where(by_size.exists, SIZE, NO_SOURCE)
        sources[ground.exists & ~size_is_better] = GROUND
        sources = np.where(stereo.exists, np.where(self.matches.is_refined, REFINED_STEREO, STEREO), sources)
        return Selection(
            sources, Depths.chosen(sources, [stereo, stereo, ground, by_size, by_size]), by_size, sizes
        )

    def ranged_objects(
        self, selection: Selection, track_ids: Sequence[int | None]
    ) -> tuple[RangedObject, ...]:
        """A stereo range that the sanity check refused is still there to be seen; it is just not selected."""
        by_source = self._by_stereo, self._by_ground, selection.by_size
        points = closest_points(by_source, self.outlines, selection.sizes, self.rig)
        sources = [SOURCES[place] for place in selection.sources.tolist()]
        disparities_px = self.matches.raw_disparity_px.tolist()
        return tuple(map(RangedObject, self.detections, disparities_px, *points, sources, track_ids))

    def _in_reach(self, depths: Depths) -> Depths:
        return depths.only(depths.depth_m <= self._parameters.max_depth_m)


def unranged(disparities: ObjectDisparities) -> tuple[RangedObject, ...]:
    return tuple(RangedObject(one.detection, np.nan, None, None, None, None) for one in disparities.objects)
