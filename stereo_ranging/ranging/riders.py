"""A rider and what they ride are one object, where a detector boxes them as two."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import TWO_WHEELER_LABELS, Detection
from stereo_ranging.detection import tuning


def with_riders_joined(detections: tuple[Detection, ...]) -> tuple[Detection, ...]:
    """The two-wheeler's box grows to hold its rider, whose own box goes."""
    people = [index for index, each in enumerate(detections) if each.label == "person"]
    mounts = [index for index, each in enumerate(detections) if each.label in TWO_WHEELER_LABELS]
    if not (people and mounts):
        return detections
    boxes = box_array([each.box for each in detections])
    left, top, right, bottom = boxes[people].T[:, :, None]
    mount_left, mount_top, mount_right, mount_bottom = boxes[mounts].T[:, None, :]
    shared = (np.minimum(right, mount_right) - np.maximum(left, mount_left)) / np.minimum(
        right - left, mount_right - mount_left
    )
    feet, head = ((row - mount_top) / (mount_bottom - mount_top) for row in (bottom, top))
    rides = (
        (shared > tuning.RIDER_MIN_SHARED_WIDTH)
        & (tuning.RIDER_FEET[0] < feet)
        & (feet < tuning.RIDER_FEET[1])
        & (tuning.RIDER_HEAD[0] < head)
        & (head < tuning.RIDER_HEAD[1])
    )
    joined = dict(enumerate(detections))
    for row, column in zip(*linear_sum_assignment(shared * rides, maximize=True), strict=True):
        if rides[row, column]:
            rider, mount = joined.pop(people[row]), joined[mounts[column]]
            box = Box(*map(min, rider.box[:2], mount.box[:2]), *map(max, rider.box[2:], mount.box[2:]))
            joined[mounts[column]] = replace(mount, box=box, score=max(rider.score, mount.score))
    return tuple(joined.values())
