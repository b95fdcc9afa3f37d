"""Census template matching: a raw disparity for each box, and none for the rest of the image."""

from collections.abc import Iterable, Sequence
from math import ceil, hypot

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import (
    Detection,
    Detections,
    MatchStatus,
    ObjectDisparities,
    ObjectDisparity,
)
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.boxes import opaque_boxes
from stereo_ranging.kernels.interface import BlockBatch, Kernels
from stereo_ranging.kernels.jit import hot_loop, read_only
from stereo_ranging.matching import tuning
from stereo_ranging.matching.aggregation import STATUSES, RunGap, Shifts, aggregate_blocks, verify_blocks
from stereo_ranging.matching.alignment import new_workspace
from stereo_ranging.matching.box_match import BoxMatches, unmatched
from stereo_ranging.matching.face import Optics, find_faces, take_search
from stereo_ranging.matching.lens import lens_variance_px2
from stereo_ranging.matching.prediction import match_predicted, prepare_next
from stereo_ranging.matching.sampling import Queries, sample_boxes
from stereo_ranging.matching.selection import find_occluders, within_budget
from stereo_ranging.matching.shapes import shaped
from stereo_ranging.parameters import Parameters


class TemplateMatcher:
    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self.parameters = parameters
        self._kernels = kernels
        self._work = new_workspace()
        self.reset()
        self._warm_up()

    def reset(self) -> None:
        self._before, self._stamp_ns = unmatched(0), 0

    def match(
        self, pair: StereoPair, detections: Detections, vertical: OffsetEstimate, pair_fault: str = ""
    ) -> ObjectDisparities:
        given, template = detections.objects, self.parameters.template
        boxes = box_array([one.box for one in given])
        indices = (
            [] if pair_fault else within_budget(boxes, pair.rig, template.max_objects, template.frontal_width)
        )
        chosen = [given[index] for index in indices]
        found = shaped(chosen, boxes[indices] if len(chosen) < len(given) else boxes)
        self._match(pair, found, opaque_boxes(given, boxes), vertical)
        objects = self._described(chosen, found, pair.rig)
        if len(chosen) < len(given):
            matched = dict(zip(indices, objects, strict=True))
            status = MatchStatus.FAULTY_PAIR if pair_fault else MatchStatus.OVER_BUDGET
            objects = (matched.get(index) or ObjectDisparity(one, status) for index, one in enumerate(given))
        return ObjectDisparities(pair.stamp_ns, pair.rig, tuple(objects), detections.road, pair_fault)

    def _match(self, pair: StereoPair, found: BoxMatches, opaque: Floats, vertical: OffsetEstimate) -> None:
        rig, period_s = pair.rig, float(self.parameters.template.search_period_s)
        optics = Optics(
            float(rig.focal_baseline_px_m),
            float(rig.principal_shift_px),
            float(vertical.offset_px),
            hypot(vertical.sigma_px, tuning.LOCAL_ROW_SIGMA_PX),
        )
        step_s, self._stamp_ns = (pair.stamp_ns - self._stamp_ns) / NS_PER_S, pair.stamp_ns
        before = self._before if 0 < step_s < period_s / tuning.PREDICTION_MIN_FRAMES else unmatched(0)
        self._before = found
        if not self.parameters.refinement.enabled:
            return self._search(pair, found, opaque, optics)
        images = read_only(pair.left), read_only(pair.right)
        occluders = find_occluders(found["box"].copy(), opaque)
        match_predicted(*images, found, before, step_s, period_s, occluders, optics, self._work)
        self._search(pair, found, opaque, optics)
        find_faces(*images, found, occluders, optics, self._work)
        return prepare_next(found, before, step_s, period_s, optics.principal_shift_px)

    def _search(self, pair: StereoPair, found: BoxMatches, opaque: Floats, optics: Optics) -> None:
        """The census search of the boxes that have no prediction."""
        (searched,), template = (found["is_predicted"] == 0).nonzero(), self.parameters.template
        if not len(searched):
            return
        boxes = found["box"][searched]
        bodies = found["body"][searched] if self.parameters.refinement.enabled else boxes
        grids, queries = sample_boxes(boxes, bodies, find_occluders(boxes, opaque), pair.rig, self.parameters)
        blocks, whole = self._match_blocks(pair, queries, optics.row_shift_px), Shifts.unmatched(len(boxes))
        per_squared_px = tuning.RUN_GAP_M / optics.focal_baseline_px_m
        gap = RunGap(float(template.run_gap_px), per_squared_px, optics.principal_shift_px)
        aggregate_blocks(blocks, grids, gap, template.min_run_blocks, whole)
        take_search(found, searched, grids, blocks, whole, optics, self.parameters.refinement.enabled)

    def _match_blocks(
        self, pair: StereoPair, queries: Sequence[Queries], vertical_offset_px: float
    ) -> Shifts:
        template = self.parameters.template
        batches = [self._batch(each, pair.rig.principal_shift_px, vertical_offset_px) for each in queries]
        results = self._kernels.match_blocks(pair.left, pair.right, batches).result()
        blocks = Shifts.unmatched(sum(len(each.starts) - 1 for each in queries))
        gates = template.return_tolerance_px, template.min_distinctness, template.max_cost_bits
        for each, matches in zip(queries, results, strict=True):
            verify_blocks(matches, each.starts, each.scale, *gates, blocks, each.first_block)
        return blocks

    def _batch(self, queries: Queries, principal_shift_px: float, vertical_offset_px: float) -> BlockBatch:
        template, scale = self.parameters.template, queries.scale
        min_shift = round((self.parameters.stereo.min_disparity + principal_shift_px) / scale)
        max_shift = min_shift + ceil(queries.disparity_range_px / scale) - 1
        first_row = round((vertical_offset_px - template.row_search_px) / scale)
        last_row = round((vertical_offset_px + template.row_search_px) / scale)
        rows = sorted(range(first_row, last_row + 1), key=lambda row: abs(row * scale - vertical_offset_px))
        v_fit = template.subpixel_fit == "v"
        return BlockBatch(
            scale, queries.points, queries.starts, min_shift, max_shift, np.array(rows, np.int32), v_fit
        )

    def _described(
        self, detections: Sequence[Detection], found: BoxMatches, rig: StereoRig
    ) -> Iterable[ObjectDisparity]:
        parameters, numbers = self.parameters, np.empty((6, len(found)))
        lens_px2 = lens_variance_px2((found["box"][:, 0] + found["box"][:, 2]) / 2, rig, parameters.stereo)
        sigmas = float(parameters.template.min_sigma_px), float(parameters.refinement.surface_sigma_m)
        _describe(
            found,
            np.asarray(lens_px2),
            float(rig.principal_shift_px),
            float(rig.focal_baseline_px_m),
            *sigmas,
            numbers,
        )
        statuses = [STATUSES[status] for status in found["status"].tolist()]
        return map(ObjectDisparity, detections, statuses, *numbers.tolist(), found["profile"].copy())

    def _warm_up(self) -> None:
        """Loads or compiles every loop now, so that the first frame is as quick as the rest."""
        box = Detection(Box(110.0, 76.0, 146.0, 110.0), "car", 1.0)
        self.match(warm_up_pair(), Detections(0, (box,)), OffsetEstimate(0.0, 0.0))
        self.reset()


@hot_loop
def _describe(
    found: BoxMatches,
    lens_px2: Floats,
    principal_shift_px: float,
    focal_baseline_px_m: float,
    min_sigma_px: float,
    face_sigma_m: float,
    numbers: Floats,
) -> None:
    """Each column becomes the numbers of an `ObjectDisparity`, in their order."""
    for index, one in enumerate(found):
        whole = one.shift_px, one.variance_px2, tuning.BULK_SIGMA_M
        face = one.face_shift_px, one.face_variance_px2, face_sigma_m
        for part, (shift_px, variance_px2, surface_sigma_m) in enumerate((whole, face)):
            numbers[2 * part, index] = disparity_px = shift_px - principal_shift_px
            surface_px = surface_sigma_m * disparity_px**2 / focal_baseline_px_m
            numbers[2 * part + 1, index] = (
                max(variance_px2, min_sigma_px**2) + surface_px**2 + lens_px2[index]
            )
        numbers[4, index], numbers[5, index] = one.face_left_px, one.face_right_px
