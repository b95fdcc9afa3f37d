"""Census template matching: a raw disparity for each box, and none for the rest of the image."""

import numpy as np

from stereo_ranging.geometry import box_array
from stereo_ranging.kernels.interface import BlockBatch, Kernels
from stereo_ranging.matching.aggregation import STATUSES, Shifts, aggregate_blocks, verify_blocks
from stereo_ranging.matching.sampling import Queries, sample_boxes
from stereo_ranging.matching.selection import find_occluders, within_budget
from stereo_ranging.objects import Detections, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.offsets import OffsetEstimate
from stereo_ranging.parameters import Parameters
from stereo_ranging.sensors import StereoPair


class TemplateMatcher:
    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self.parameters = parameters
        self._kernels = kernels

    def match(
        self, pair: StereoPair, detections: Detections, vertical: OffsetEstimate, pair_fault: str = ""
    ) -> ObjectDisparities:
        found = {} if pair_fault else self._match_within_budget(pair, detections, vertical)
        passed_over = MatchStatus.FAULTY_PAIR if pair_fault else MatchStatus.OVER_BUDGET
        objects = tuple(
            ObjectDisparity(detection, *found.get(index, (passed_over,)))
            for index, detection in enumerate(detections.objects)
        )
        return ObjectDisparities(pair.stamp_ns, pair.rig, objects, detections.road, pair_fault)

    def _match_within_budget(
        self, pair: StereoPair, detections: Detections, vertical: OffsetEstimate
    ) -> dict:
        rig, template = pair.rig, self.parameters.template
        all_boxes = box_array([detection.box for detection in detections.objects])
        chosen = within_budget(all_boxes, rig, template.max_objects, template.frontal_width)
        boxes = all_boxes[chosen]
        occluders = find_occluders(boxes, all_boxes, rig)
        grids, far, close = sample_boxes(boxes, occluders, rig, template)
        blocks = self._match_blocks(pair, far, close, vertical.offset_px)
        whole = Shifts.unmatched(len(boxes))
        aggregate_blocks(blocks, grids, template.run_gap_px, template.min_run_blocks, whole)
        statuses = [STATUSES[status] for status in whole.status.tolist()]
        return dict(
            zip(
                chosen.tolist(),
                zip(
                    statuses, (whole.shift_px - rig.principal_shift_px).tolist(), whole.variance_px2.tolist()
                ),
            )
        )

    def _match_blocks(
        self, pair: StereoPair, far: Queries, close: Queries, vertical_offset_px: float
    ) -> Shifts:
        template = self.parameters.template
        batches = [
            self._batch(queries, scale, pair.rig.principal_shift_px, vertical_offset_px)
            for queries, scale in ((far, 1), (close, template.close_scale))
        ]
        results = self._kernels.match_blocks(pair.left, pair.right, batches).result()
        far_count = len(far.starts) - 1
        blocks = Shifts.unmatched(far_count + len(close.starts) - 1)
        gates = template.return_tolerance_px, template.min_distinctness
        for batch, matches, first_block in zip(batches, results, (0, far_count), strict=True):
            verify_blocks(matches, batch.starts, batch.scale, *gates, blocks, first_block)
        return blocks

    def _batch(
        self, queries: Queries, scale: int, principal_shift_px: float, vertical_offset_px: float
    ) -> BlockBatch:
        stereo, template = self.parameters.stereo, self.parameters.template
        min_shift = round((stereo.min_disparity + principal_shift_px) / scale)
        max_shift = min_shift + -(-stereo.disparity_range // scale) - 1
        expected_row = vertical_offset_px / scale
        first_row = round((vertical_offset_px - template.row_search_px) / scale)
        last_row = round((vertical_offset_px + template.row_search_px) / scale)
        rows = sorted(range(first_row, last_row + 1), key=lambda row: abs(row - expected_row))
        return BlockBatch(
            scale, *queries, min_shift, max_shift, np.array(rows, np.int32), template.subpixel_fit == "v"
        )
