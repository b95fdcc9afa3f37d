"""Learns the dense map's disparity offset by a vote of radar targets."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.associations import Association
from stereo_ranging.calibration.comparisons import Comparison, compare
from stereo_ranging.calibration.consensus import HoldReason
from stereo_ranging.calibration.estimates import SWITCHED_OFF
from stereo_ranging.calibration.radar_targets import Targets
from stereo_ranging.calibration.refiner import DisparityRefiner
from stereo_ranging.calibration.target_surfaces import target_boxes, upright_surface
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.kernels.interface import FIXED_POINT

_TOLERANCE_PX = 1 / FIXED_POINT


class RadarRefiner(DisparityRefiner):
    def _forget_evidence(self) -> None:
        super()._forget_evidence()
        self._votes: Floats = np.zeros(0)

    def update(self, disparity_map: DisparityMap) -> OffsetEstimate:
        self.estimate = self._advance(disparity_map.stamp_ns, disparity_map.rig)
        if not self.parameters.radar_refiner.enabled:
            return self._hold(SWITCHED_OFF)
        targets = self._take_targets(disparity_map.stamp_ns, disparity_map.rig)
        if targets is None:
            return self._await_radar()

        comparisons = self._compared(targets, disparity_map)
        self._associations.update(disparity_map.stamp_ns, comparisons)
        if not comparisons:
            return self._hold(HoldReason.NO_TARGETS.value)
        return self._follow_consensus(self._vote_peak_px(self._associations.confirmed()), _TOLERANCE_PX)

    def _stepped_px(self, present_px: float, goal_px: float) -> float:
        return present_px + self.parameters.radar_refiner.update_rate * (goal_px - present_px)

    def _compared(self, targets: Targets, disparity_map: DisparityMap) -> list[Comparison]:
        """Each target against the surface in its extent; of too many targets, those straight ahead."""
        boxes = target_boxes(targets, disparity_map.rig)
        telling = np.flatnonzero(targets.variances_px2 < tuning.MAX_COMPARISON_SIGMA_PX**2)
        ahead = telling[
            np.argsort(np.abs(targets.positions_m[telling, 1]), kind="stable")[: tuning.MAX_TARGETS]
        ]
        found = [
            (target, surface.disparity_px, surface.variance_px2)
            for target in ahead
            if (surface := upright_surface(disparity_map, Box(*boxes[target]), self.parameters))
        ]
        if not found:
            return []
        chosen, surfaces_px, variances_px2 = map(np.array, zip(*found, strict=True))
        span_px = self.parameters.radar_refiner.search_range_px
        return [
            one
            for one in compare(targets, chosen, surfaces_px, variances_px2)
            if abs(one.offset_px) <= span_px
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
                self._votes += vote.update_rate * np.exp(
                    -((bins_px - association.offset_px) ** 2) / (2 * variance_px2)
                )
        return float(bins_px[self._votes.argmax()])
