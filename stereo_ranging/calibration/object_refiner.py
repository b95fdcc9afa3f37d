"""Learns template matching's disparity offset from objects that radar sees too."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import clamped
from stereo_ranging.calibration.radar.coarse_search import StereoObjects, coarse_search
from stereo_ranging.calibration.radar.comparisons import compare
from stereo_ranging.calibration.radar.consensus import HoldReason
from stereo_ranging.calibration.radar.targets import Targets
from stereo_ranging.calibration.refiner import DisparityRefiner
from stereo_ranging.core.objects import MatchStatus, ObjectDisparities


class ObjectRefiner(DisparityRefiner[ObjectDisparities]):
    group = "object_refiner"

    def _compare(self, disparities: ObjectDisparities, targets: Targets) -> None:
        search, radar, objects = self.parameters.object_refiner, self._radar, _usable_objects(disparities)
        if disparities.pair_fault or not len(targets) or not len(objects.boxes):
            radar.hold((HoldReason.FAULTY_PAIR if disparities.pair_fault else HoldReason.NO_TARGETS).value)
            return
        present_px, settings = radar.estimate.offset_px, self.parameters.calibration
        coarse_px, own, other = coarse_search(objects, targets, disparities.rig, present_px, search)
        comparisons = compare(targets, other, objects.disparities_px[own], objects.variances_px2[own])
        radar.associations.update(disparities.stamp_ns, comparisons)
        if comparisons:
            radar.follow_consensus(coarse_px, search.tolerance_px, self._stepped_px, settings)
        else:
            radar.hold((HoldReason.TOO_UNCERTAIN if len(own) else HoldReason.NO_TARGETS).value)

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
    boxes_px, (disparities_px, variances_px2) = table[:, :4], table[:, 4:].T
    usable = np.flatnonzero(np.isfinite(disparities_px) & (variances_px2 < tuning.MAX_COMPARISON_SIGMA_PX**2))
    best = usable[np.argsort(variances_px2[usable], kind="stable")[: tuning.MAX_OBJECTS]]
    return StereoObjects(boxes_px[best], disparities_px[best], variances_px2[best])
