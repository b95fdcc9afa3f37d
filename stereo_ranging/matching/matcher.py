"""The matching stage: checks a pair, and gives each of its boxes a raw disparity."""

from __future__ import annotations

from functools import cached_property

from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.objects import OBSTACLE_LABEL, Detections, ObjectDisparities
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.matching.dense_objects import object_disparities
from stereo_ranging.matching.pair_check import PairCheck
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters


class Matcher:
    """With `templates`, boxes are matched by census search. Otherwise they are read from the `dense` map."""

    def __init__(self, parameters: Parameters, kernels: Kernels, templates: bool, dense: bool) -> None:
        self._pair_check = PairCheck(parameters)
        self._template = TemplateMatcher(parameters, kernels) if templates else None
        self._dense = DenseMatcher(parameters, kernels) if dense else None
        # Loads or compiles the check's loops now, so that the first frame is as quick as the rest.
        for pair in [warm_up_pair()] * 2:
            self._pair_check.fault(pair, 0.0)
        self.reset()

    @property
    def parameters(self) -> Parameters:
        return self._pair_check.parameters

    @parameters.setter
    def parameters(self, parameters: Parameters) -> None:
        for part in (self._pair_check, self._template, self._dense):
            if part:
                part.parameters = parameters

    def reset(self) -> None:
        self._pair_check.reset()
        if self._template:
            self._template.reset()

    def submit(self, pair: StereoPair, vertical: OffsetEstimate) -> PendingMatch:
        """Starts all that needs no boxes, so that it can run while the detector does."""
        fault = self._pair_check.fault(pair, vertical.offset_px)
        return PendingMatch(pair, vertical, fault, self._template, self._dense)


class PendingMatch:
    """A checked pair that waits for its boxes."""

    def __init__(
        self,
        pair: StereoPair,
        vertical: OffsetEstimate,
        pair_fault: str,
        template: TemplateMatcher | None,
        dense: DenseMatcher | None,
    ) -> None:
        self.pair, self.vertical, self.pair_fault = pair, vertical, pair_fault
        self._template, self._dense = template, dense
        self._mapping, self._matching = Stopwatch(), Stopwatch()
        with self._mapping:
            self._pending_map = dense.submit(pair, vertical.offset_px, pair_fault) if dense else None

    @cached_property
    def disparity_map(self) -> DisparityMap | None:
        with self._mapping:
            return self._pending_map.result() if self._pending_map else None

    @property
    def match_ms(self) -> float:
        """The map counts only where the boxes are read from it."""
        return self._matching.ms + (0.0 if self._template else self._mapping.ms)

    def result(self, detections: Detections) -> ObjectDisparities:
        if self.pair_fault:
            # Stereo found the road and the obstacles, so they are no more reliable than the pair.
            boxes = tuple(one for one in detections.objects if one.label != OBSTACLE_LABEL)
            detections = Detections(detections.stamp_ns, boxes)
        disparity_map = self.disparity_map
        with self._matching:
            if self._template:
                return self._template.match(self.pair, detections, self.vertical, self.pair_fault)
            assert self._dense and disparity_map
            return object_disparities(disparity_map, detections, self._dense.parameters, self.pair_fault)
