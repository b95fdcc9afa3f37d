"""A rider and what they ride are one object, where a detector boxes them as two."""

from dataclasses import replace

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.assignment import linear_sum_assignment
from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import TWO_WHEELER_LABELS, ObjectDisparities
from stereo_ranging.ranging import tuning


def with_riders_joined(disparities: ObjectDisparities) -> ObjectDisparities:
    """The two-wheeler takes both boxes and its rider's match, as a body matches better than spokes do.

    Somebody behind a parked bicycle looks just like its rider, so stereo must put the two at one depth.
    """
    objects = disparities.objects
    people = [index for index, each in enumerate(objects) if each.detection.label == "person"]
    mounts = [index for index, each in enumerate(objects) if each.detection.label in TWO_WHEELER_LABELS]
    if not (people and mounts):
        return disparities
    boxes = box_array([each.detection.box for each in objects])
    matched_px = np.array([each.best()[0] for each in objects])
    depths_m = disparities.rig.focal_baseline_px_m / np.where(matched_px > 0, matched_px, np.nan)
    is_together = (abs(depths_m[people, None] - depths_m[mounts]) < tuning.RIDER_MAX_GAP_M) | (
        abs(matched_px[people, None] - matched_px[mounts]) < tuning.RIDER_MAX_GAP_PX
    )
    fits = is_together * _seat_fits(boxes[people], boxes[mounts])
    joined = dict(enumerate(objects))
    for row, column in zip(*linear_sum_assignment(fits, maximize=True), strict=True):
        if fits[row, column]:
            rider, mount = joined.pop(people[row]), objects[mounts[column]].detection
            person = rider.detection
            box = Box(*map(min, person.box[:2], mount.box[:2]), *map(max, person.box[2:], mount.box[2:]))
            both = replace(mount, box=box, score=max(person.score, mount.score))
            joined[mounts[column]] = rider._replace(detection=both)
    return replace(disparities, objects=tuple(joined.values()))


def _seat_fits(people: Floats, mounts: Floats) -> Floats:
    """The width that each person and two-wheeler share; zero where the pose is no rider's."""
    left, top, right, bottom = people.T[:, :, None]
    mount_left, mount_top, mount_right, mount_bottom = mounts.T[:, None, :]
    narrower_px = np.maximum(np.minimum(right - left, mount_right - mount_left), 1)
    shared = (np.minimum(right, mount_right) - np.maximum(left, mount_left)) / narrower_px
    feet, head = ((row - mount_top) / np.maximum(mount_bottom - mount_top, 1) for row in (bottom, top))
    is_seated = (feet == feet.clip(*tuning.RIDER_FEET)) & (head == head.clip(*tuning.RIDER_HEAD))
    return np.where(is_seated & (shared > tuning.RIDER_MIN_SHARED_WIDTH), shared, 0.0)
