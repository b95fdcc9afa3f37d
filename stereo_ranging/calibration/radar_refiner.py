"""Learns the dense map's disparity offset by a vote of radar targets."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.radar.associations import Association
from stereo_ranging.calibration.radar.comparisons import Comparison, compare
from stereo_ranging.calibration.radar.consensus import HoldReason
from stereo_ranging.calibration.radar.target_surfaces import target_boxes, upright_surface
from stereo_ranging.calibration.radar.targets import Targets
from stereo_ranging.calibration.refiner import DisparityRefiner
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.kernels.interface import FIXED_POINT

_TOLERANCE_PX = 1 / FIXED_POINT


class RadarRefiner(DisparityRefiner[DisparityMap]):
    group = "radar_refiner"

    def _restart_radar(self, estimate: OffsetEstimate) -> None:
        super()._restart_radar(estimate)
        self._votes: Floats = np.zeros(0)

    def _compare(self, disparities: DisparityMap, targets: Targets) -> None:
        radar, comparisons = self._radar, self._compared(targets, disparities)
        radar.associations.update(disparities.stamp_ns, comparisons)
        if comparisons:
            peak_px = self._vote_peak_px(radar.associations.confirmed())
            radar.follow_consensus(peak_px, _TOLERANCE_PX, self._stepped_px, self.parameters.calibration)
        else:
            radar.hold(HoldReason.NO_TARGETS.value)

    def _stepped_px(self, present_px: float, goal_px: float) -> float:
        return present_px + self.parameters.radar_refiner.update_rate * (goal_px - present_px)

    def _compared(self, targets: Targets, disparity_map: DisparityMap) -> list[Comparison]:
        """Each target against the surface in its extent; of too many targets, those straight ahead."""
        boxes = target_boxes(targets, disparity_map.rig)
        informative = np.flatnonzero(targets.variances_px2 < tuning.MAX_COMPARISON_SIGMA_PX**2)
        ahead = informative[np.argsort(np.abs(targets.positions_m[informative, 1]), kind="stable")]
        found = [
            (target, surface.disparity_px, surface.variance_px2)
            for target in ahead[: tuning.MAX_TARGETS]
            if (surface := upright_surface(disparity_map, Box(*boxes[target]), self.parameters))
        ]
        if not found:
            return []
        chosen, surfaces_px, variances_px2 = map(np.array, zip(*found, strict=True))
        comparisons = compare(targets, chosen, surfaces_px, variances_px2)
        return [
            one for one in comparisons if abs(one.offset_px) <= self.parameters.radar_refiner.search_range_px
        ]

    def _vote_peak_px(self, associations: list[Association]) -> float:
        """The peak of the averaged votes. Each is one high, and as wide as it is uncertain."""
        vote = self.parameters.radar_refiner
        reach = round(vote.search_range_px * FIXED_POINT)
        bins_px = np.arange(-reach, reach + 1) / FIXED_POINT
        if len(self._votes) != len(bins_px):
            self._votes = np.zeros(len(bins_px))
        self._votes *= 1 - vote.update_rate
        for association in associations:
            if association.is_present:
                variance_px2 = association.variance_px2 + (vote.smoothing_sigma_bins / FIXED_POINT) ** 2
                squares = (bins_px - association.offset_px) ** 2 / variance_px2
                self._votes += vote.update_rate * np.exp(-squares / 2)
        return float(bins_px[self._votes.argmax()])
