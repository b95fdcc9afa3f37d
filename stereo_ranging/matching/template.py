"""Census template matching: a raw disparity for each box, and none for the rest of the image."""

from collections.abc import Iterable, Sequence
from math import ceil, hypot

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform, box_array
from stereo_ranging.core.objects import (
    PROFILE_STRIPS,
    Detection,
    Detections,
    MatchStatus,
    ObjectDisparities,
    ObjectDisparity,
)
from stereo_ranging.core.occlusion import opaque_boxes
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.interface import BlockBatch, Kernels
from stereo_ranging.kernels.jit import read_only
from stereo_ranging.matching import tuning
from stereo_ranging.matching.aggregation import STATUSES, RunGap, Shifts, aggregate_blocks, verify_blocks
from stereo_ranging.matching.face import Faces, Optics, find_faces
from stereo_ranging.matching.lens import lens_variance_px2
from stereo_ranging.matching.sampling import Queries, sample_boxes
from stereo_ranging.matching.selection import find_occluders, within_budget
from stereo_ranging.matching.shapes import regions_of
from stereo_ranging.parameters import Parameters


class TemplateMatcher:
    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self.parameters = parameters
        self._kernels = kernels
        self._warm_up()

    def match(
        self, pair: StereoPair, detections: Detections, vertical: OffsetEstimate, pair_fault: str = ""
    ) -> ObjectDisparities:
        found = {} if pair_fault else dict(self._match_within_budget(pair, detections.objects, vertical))
        passed_over = MatchStatus.FAULTY_PAIR if pair_fault else MatchStatus.OVER_BUDGET
        objects = tuple(
            found.get(index) or ObjectDisparity(detection, passed_over)
            for index, detection in enumerate(detections.objects)
        )
        return ObjectDisparities(pair.stamp_ns, pair.rig, objects, detections.road, pair_fault)

    def _match_within_budget(
        self, pair: StereoPair, detections: Sequence[Detection], vertical: OffsetEstimate
    ) -> Iterable[tuple[int, ObjectDisparity]]:
        rig, template, refine = pair.rig, self.parameters.template, self.parameters.refinement.enabled
        all_boxes = box_array([detection.box for detection in detections])
        indices = within_budget(all_boxes, rig, template.max_objects, template.frontal_width).tolist()
        chosen, boxes = [detections[index] for index in indices], all_boxes[indices]
        occluders = find_occluders(boxes, opaque_boxes(detections, all_boxes))
        regions = regions_of(chosen, boxes)

        bodies = regions.bodies if refine else boxes
        grids, queries = sample_boxes(boxes, bodies, occluders, rig, self.parameters)
        blocks = self._match_blocks(pair, queries, vertical.offset_px)
        whole = Shifts.unmatched(len(boxes))
        gap = RunGap(
            float(template.run_gap_px),
            tuning.RUN_GAP_M / rig.focal_baseline_px_m,
            float(rig.principal_shift_px),
        )
        aggregate_blocks(blocks, grids, gap, template.min_run_blocks, whole)

        faces = Faces(*np.full((4, len(boxes)), np.nan))
        profiles = np.full((len(boxes), 3, PROFILE_STRIPS), np.nan)
        if refine:
            row_sigma_px = hypot(vertical.sigma_px, tuning.LOCAL_ROW_SIGMA_PX)
            optics = Optics(
                float(rig.focal_baseline_px_m),
                float(rig.principal_shift_px),
                float(vertical.offset_px),
                row_sigma_px,
            )
            images = read_only(pair.left), read_only(pair.right)
            faces = Faces(
                *find_faces(*images, boxes, regions, occluders, grids, blocks, whole, optics, profiles)
            )
            whole.reject(np.isnan(faces.shift_px) & (whole.support < tuning.MIN_FACELESS_SUPPORT))
        return zip(indices, self._described(chosen, boxes, whole, faces, profiles, rig), strict=True)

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
        self,
        detections: Sequence[Detection],
        boxes: Floats,
        whole: Shifts,
        faces: Faces,
        profiles: Floats,
        rig: StereoRig,
    ) -> Iterable[ObjectDisparity]:
        def measured(found: Shifts | Faces, surface_sigma_m: float) -> tuple[Floats, Floats]:
            disparities_px = found.shift_px - rig.principal_shift_px
            surface_px = surface_sigma_m * disparities_px**2 / rig.focal_baseline_px_m
            noise_px2 = np.maximum(found.variance_px2, template.min_sigma_px**2)
            return disparities_px, noise_px2 + surface_px**2 + lens_px2

        template = self.parameters.template
        lens_px2 = lens_variance_px2((boxes[:, 0] + boxes[:, 2]) / 2, rig, self.parameters.stereo)
        columns = (
            *measured(whole, tuning.BULK_SIGMA_M),
            *measured(faces, self.parameters.refinement.surface_sigma_m),
            faces.left_px,
            faces.right_px,
        )
        statuses = [STATUSES[status] for status in whole.status.tolist()]
        return map(ObjectDisparity, detections, statuses, *(column.tolist() for column in columns), profiles)

    def _warm_up(self) -> None:
        """Loads or compiles every loop now, so that the first frame is as quick as the rest."""
        image = np.zeros((64, 64), np.uint8)
        rig = StereoRig(64, 64, 64.0, 64.0, 32.0, 32.0, 32.0, 0.1, Transform.identity())
        self.match(StereoPair(0, rig, image, image), Detections(0, ()), OffsetEstimate(0.0, 0.0))
