"""Links each image's boxes to the last one's by their pixels, and boxes what the detector has missed."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.assignment import linear_sum_assignment
from stereo_ranging.core.geometry import (
    Box,
    box_areas,
    box_array,
    intersection_areas,
    intersection_over_union,
)
from stereo_ranging.core.objects import Detection, are_opposed
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.detection.following import tuning
from stereo_ranging.detection.following.template import template_of
from stereo_ranging.detection.following.tracklet import Tracklet
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.jit import read_only


class Follower:
    def __init__(self) -> None:
        self._tracklets: list[Tracklet] = []
        self._stamp_ns, self._shape = 0, (0, 0)

    def update(
        self, pair: StereoPair, detections: Sequence[Detection], max_unseen_s: float
    ) -> tuple[Detection, ...]:
        """The detections in their order, each with its tracklet and flow; then the followed boxes."""
        image, step_s = read_only(pair.left), (pair.stamp_ns - self._stamp_ns) / NS_PER_S
        goes_on = 0 < step_s < tuning.MAX_STEP_S and image.shape == self._shape
        found = [one for one in self._tracklets if goes_on and one.follow(image, step_s, pair.rig.fx_px)]
        self._stamp_ns, self._shape, self._tracklets = pair.stamp_ns, image.shape, []
        if not found and not detections:
            return ()
        detected_px = box_array([one.box for one in detections])
        links, velocity_px_s = _links(detections, detected_px, found), _usual_velocity_px_s(found)
        # The stamp makes a number that no restart of this stage can repeat.
        seen = [
            links.get(row) or Tracklet(pair.stamp_ns + row, one, velocity_px_s)
            for row, one in enumerate(detections)
        ]
        linked = [one.take(detection, max_unseen_s) for one, detection in zip(seen, detections, strict=True)]
        missed = _uncovered([one for one in found if one.unseen_s and one.is_alive], detected_px)

        frontal = sorted(seen + missed, key=lambda one: abs(one.box.centre[0] - pair.rig.cx_px))
        self._tracklets = frontal[: tuning.MAX_TRACKLETS]
        boxes_px = box_array([one.box for one in self._tracklets])
        for index, one in enumerate(self._tracklets):
            one.template = template_of(image, boxes_px, index)
        return (*linked, *(one.as_detection() for one in missed if one.gives_box))


def warm_up_following() -> None:
    follower, pair = Follower(), warm_up_pair()
    for step in range(2):
        follower.update(
            replace(pair, stamp_ns=step + 1), [Detection(Box(110.0, 76.0, 146.0, 110.0), "car", 1.0)], 0.0
        )


def _links(
    detections: Sequence[Detection], boxes_px: Floats, found: Sequence[Tracklet]
) -> dict[int, Tracklet]:
    """By the detection's index. A tracklet that a stray box began must not take over from an old one."""
    overlaps = intersection_over_union(boxes_px, box_array([one.box for one in found]))
    is_allowed = (overlaps > tuning.MIN_IOU) & ~are_opposed(
        [one.label for one in detections], [one.label for one in found]
    )
    bonuses = [tuning.AGE_BONUS * min(one.sure_boxes, tuning.MAX_AGE_BOXES) for one in found]
    rows, columns = linear_sum_assignment(is_allowed * (overlaps + bonuses), maximize=True)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return {row: found[column] for row, column in pairs if is_allowed[row, column]}


def _uncovered(missed: list[Tracklet], detected_px: Floats) -> list[Tracklet]:
    """What a detection covers is either a part of that object, or hidden by it."""
    if not missed:
        return missed
    boxes_px = box_array([one.box for one in missed])
    is_in_front = detected_px[:, 3:] > boxes_px[:, 3] - (boxes_px[:, 3] - boxes_px[:, 1]) / 10
    shares = np.max(intersection_areas(detected_px, boxes_px) * is_in_front, axis=0, initial=0) / box_areas(
        boxes_px
    )
    return [one for one, share in zip(missed, shares.tolist(), strict=True) if share < tuning.COVERED_SHARE]


def _usual_velocity_px_s(found: Sequence[Tracklet]) -> complex:
    """Our own turning and pitching move a new box as they move the others."""
    velocities = [one.velocity_px_s for one in found] or [0j]
    return complex(median(one.real for one in velocities), median(one.imag for one in velocities))
