"""Learns template matching's disparity offset from objects that radar sees too."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.coarse_search import StereoObjects, coarse_search
from stereo_ranging.calibration.comparisons import compare
from stereo_ranging.calibration.consensus import HoldReason
from stereo_ranging.calibration.estimates import SWITCHED_OFF, clamped
from stereo_ranging.calibration.refiner import DisparityRefiner
from stereo_ranging.core.objects import MatchStatus, ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate


class ObjectRefiner(DisparityRefiner):
    def update(self, disparities: ObjectDisparities) -> OffsetEstimate:
        search, rig = self.parameters.object_refiner, disparities.rig
        self.estimate = self._advance(disparities.stamp_ns, rig)
        if not search.enabled:
            return self._hold(SWITCHED_OFF)
        if disparities.pair_fault:
            return self._hold(HoldReason.FAULTY_PAIR.value)
        targets = self._take_targets(disparities.stamp_ns, rig)
        if targets is None:
            return self._await_radar()

        objects = _usable_objects(disparities)
        if not len(targets) or not len(objects.boxes):
            return self._hold(HoldReason.NO_TARGETS.value)
        coarse_px, own, other = coarse_search(objects, targets, rig, self.estimate.offset_px, search)
        comparisons = compare(targets, other, objects.disparities_px[own], objects.variances_px2[own])
        self._associations.update(disparities.stamp_ns, comparisons)
        if not comparisons:
            return self._hold((HoldReason.TOO_VAGUE if len(own) else HoldReason.NO_TARGETS).value)
        return self._follow_consensus(coarse_px, search.tolerance_px)

    def _stepped_px(self, present_px: float, goal_px: float) -> float:
        """The prior, then the rate limit."""
        search = self.parameters.object_refiner
        refined_px = (goal_px + search.prior_weight * present_px) / (1 + search.prior_weight)
        return clamped(refined_px, search.max_step_px, around_px=present_px)


def _usable_objects(disparities: ObjectDisparities) -> StereoObjects:
    """The best matched ones. The closest point of one that the image's side cuts may lie out of view."""
    rows = [
        (*one.detection.box, *one.best())
        for one in disparities.objects
        if one.status is MatchStatus.MATCHED
        and one.detection.box.left > tuning.EDGE_PX
        and one.detection.box.right < disparities.rig.width_px - 1 - tuning.EDGE_PX
    ]
    table = np.array(rows, float).reshape(-1, 6)
    table = table[np.isfinite(table[:, 4]) & (table[:, 5] < tuning.MAX_COMPARISON_SIGMA_PX**2)]
    table = table[np.argsort(table[:, 5], kind="stable")[: tuning.MAX_OBJECTS]]
    return StereoObjects(table[:, :4], table[:, 4], table[:, 5])
