"""Follows each box's pixels from image to image.

That links a detection to the object's earlier ones, brings late boxes up to the present, and gives a box
where the detector has none.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from statistics import median
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Mask
from stereo_ranging.core.assignment import linear_sum_assignment
from stereo_ranging.core.geometry import (
    Box,
    box_array,
)
from stereo_ranging.core.objects import Detection, are_opposed
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.detection.following import tuning
from stereo_ranging.detection.following.alignment import Alignment, align_all
from stereo_ranging.detection.following.template import Templates, templates_of
from stereo_ranging.detection.following.tracklet import Tracklet
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.boxes import area, overlap, shared_area
from stereo_ranging.kernels.jit import compiled, read_only


class _View(NamedTuple):
    stamp_ns: int
    image: Image


class Follower:
    """For each pair: `advance`, then `carry` the detector's answer or take the `held` boxes, then `link`."""

    _templates: Templates
    """Of the tracklets, cut from the last image."""

    def __init__(self) -> None:
        self._tracklets: list[Tracklet] = []
        self._views: deque[_View] = deque()
        """The left images for which an answer may still come, and the present one."""
        self._next_number, self._answered_ns = 0, -inf

    def advance(self, pair: StereoPair) -> None:
        now, views = _View(pair.stamp_ns, read_only(pair.left)), self._views
        self._rig, self._step_s = pair.rig, _seconds(views[-1], now) if views else 0.0
        if not (0 < self._step_s < tuning.MAX_STEP_S and now.image.shape == views[-1].image.shape):
            self._tracklets, self._answered_ns = [], -inf
            views.clear()
        views.append(now)
        while _seconds(views[0], now) > tuning.MAX_DELAY_S:
            views.popleft()
        if self._tracklets:
            self._tracklets = self._followed(self._tracklets, self._templates, now.image, self._step_s)
        # The stamp makes numbers that no restart of this stage can repeat.
        self._next_number = pair.stamp_ns

    def remembers(self, stamp_ns: int) -> bool:
        return self._views[0].stamp_ns <= stamp_ns <= self._views[-1].stamp_ns

    @property
    def boxes_age_s(self) -> float:
        """Since the image of the last answer."""
        return (self._views[-1].stamp_ns - self._answered_ns) / NS_PER_S

    def held(self) -> list[Detection]:
        """The boxes of the last answer, where their pixels are now."""
        is_fresh = self.boxes_age_s < tuning.MAX_DELAY_S
        return [one.as_detection() for one in self._tracklets if one.is_held and is_fresh]

    def carry(self, detections: Sequence[Detection], stamp_ns: int) -> Sequence[Detection]:
        """Moves an answer from an image that it `remembers` to the present one. Lost boxes are left out."""
        views, self._answered_ns = self._views, stamp_ns
        while len(views) > 1 and abs(views[1].stamp_ns - stamp_ns) <= abs(views[0].stamp_ns - stamp_ns):
            views.popleft()
        steps = len(views) - 1
        # What lost its pixels before that image is no guide to it.
        delay_s = _seconds(views[0], views[-1])
        self._tracklets = [one for one in self._tracklets if round(one.coasted_s - delay_s, 6) <= 0]
        if not steps:
            return detections
        old_enough = [one for one in self._tracklets if len(one.steps) >= steps]
        links = _links(detections, old_enough, [one.steps[-steps].box for one in old_enough])
        unlinked = [row for row in range(len(detections)) if row not in links]
        unlinked.sort(key=lambda row: self._off_middle_px(detections[row].box))
        velocity_px_s = _usual_velocity_px_s(self._tracklets)
        new = {row: self._start(detections[row], velocity_px_s) for row in unlinked[: tuning.MAX_TRACKLETS]}
        caught_up = self._catch_up(list(new.values()), [one.steps[-steps].box for one in old_enough])
        self._tracklets += caught_up
        links |= {row: one for row, one in new.items() if one in caught_up}
        return [links[row].carry(detections[row], steps) for row in sorted(links)]

    def link(self, detections: Sequence[Detection], max_unseen_s: float) -> tuple[Detection, ...]:
        """The detections in their order, each with its tracklet and flow; then those that were missed."""
        if not self._tracklets and not detections:
            return ()
        free = {one.identity: one for one in self._tracklets}
        links = {row: free.pop(one.tracklet) for row, one in enumerate(detections) if one.tracklet in free}
        rows, others = [row for row in range(len(detections)) if row not in links], list(free.values())
        found = _links([detections[row] for row in rows], others, [one.box for one in others])
        links |= {rows[place]: tracklet for place, tracklet in found.items()}
        velocity_px_s = _usual_velocity_px_s(self._tracklets) if len(links) < len(detections) else 0j
        seen = [links.get(row) or self._start(one, velocity_px_s) for row, one in enumerate(detections)]
        linked = [
            detection if detection.is_followed else one.take(detection, max_unseen_s)
            for one, detection in zip(seen, detections, strict=True)
        ]
        missed = [one for one in others if one not in seen]
        for one in missed:
            one.miss(self._step_s)
        missed = _uncovered([one for one in missed if one.is_alive], detections)

        frontal = sorted(seen + missed, key=lambda one: self._off_middle_px(one.box))
        self._tracklets = frontal[: tuning.MAX_TRACKLETS]
        self._templates = _templates(self._tracklets, self._views[-1].image)
        for one in self._tracklets:
            del one.steps[: -len(self._views)]
        return (*linked, *(one.as_detection() for one in missed if one.gives_box))

    def _start(self, detection: Detection, velocity_px_s: complex) -> Tracklet:
        self._next_number += 1
        return Tracklet(self._next_number, detection, velocity_px_s)

    def _catch_up(self, tracklets: list[Tracklet], other_boxes: Sequence[Box]) -> list[Tracklet]:
        """Follows new tracklets from the oldest image to the present one."""
        before, *later = self._views
        for view in later if tracklets else ():
            templates = _templates(tracklets, before.image, other_boxes)
            tracklets, before = self._followed(tracklets, templates, view.image, _seconds(before, view)), view
        return tracklets

    def _followed(
        self, tracklets: Sequence[Tracklet], templates: Templates, image: Image, step_s: float
    ) -> list[Tracklet]:
        expected = np.array([number for one in tracklets for number in one.expected(step_s)], float)
        found = align_all(templates, image, expected.reshape(-1, 3), tuning.MAX_SHAKE_RAD * self._rig.fx_px)
        size_px, pairs = (image.shape[1], image.shape[0]), zip(tracklets, found.tolist(), strict=True)
        return [one for one, numbers in pairs if one.follow(Alignment(*numbers), step_s, size_px)]

    def _off_middle_px(self, box: Box) -> float:
        return abs((box.left + box.right) / 2 - self._rig.cx_px)


def warm_up_following() -> None:
    follower, pair = Follower(), warm_up_pair()
    for step, count in enumerate((1, 1, 0)):
        follower.advance(replace(pair, stamp_ns=step + 1))
        follower.link([Detection(Box(110.0, 76.0, 146.0, 110.0), "car", 1.0)] * count, 0.0)


def _seconds(earlier: _View, later: _View) -> float:
    return (later.stamp_ns - earlier.stamp_ns) / NS_PER_S


def _templates(tracklets: Sequence[Tracklet], image: Image, other_boxes: Sequence[Box] = ()) -> Templates:
    return templates_of(image, box_array([*(one.box for one in tracklets), *other_boxes]), len(tracklets))


def _links(
    detections: Sequence[Detection], tracklets: Sequence[Tracklet], their_boxes: Sequence[Box]
) -> dict[int, Tracklet]:
    """By the detection's index. A tracklet that a stray box began must not take over from an old one."""
    if not (detections and tracklets):
        return {}
    gains = _gains(
        box_array([one.box for one in detections]),
        box_array(their_boxes),
        np.array([one.confident_boxes for one in tracklets]),
        are_opposed([one.label for one in detections], [one.label for one in tracklets]),
    )
    rows, columns = linear_sum_assignment(gains, maximize=True)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return {row: tracklets[column] for row, column in pairs if gains.item(row, column)}


@compiled
def _gains(detected_px: Floats, followed_px: Floats, confident_boxes: Floats, is_opposed: Mask) -> Floats:
    """Zero where a link is not allowed."""
    gains = np.zeros(is_opposed.shape)
    for column, count in enumerate(confident_boxes):
        for row in range(len(gains)):
            shared = overlap(detected_px[row], followed_px[column])
            if shared > tuning.MIN_IOU and not is_opposed[row, column]:
                gains[row, column] = shared + tuning.AGE_BONUS * min(count, tuning.MAX_AGE_BOXES)
    return gains


def _uncovered(missed: list[Tracklet], detections: Sequence[Detection]) -> list[Tracklet]:
    """What a detection covers is either a part of that object, or hidden by it."""
    if not missed:
        return missed
    boxes_px, detected_px = (box_array([one.box for one in each]) for each in (missed, detections))
    return [one for one, box_px in zip(missed, boxes_px, strict=True) if not _is_covered(box_px, detected_px)]


@compiled
def _is_covered(box_px: Floats, detected_px: Floats) -> bool:
    _, top_px, _, bottom_px = box_px
    for other_px in detected_px:
        is_in_front = other_px[3] > bottom_px - (bottom_px - top_px) / 10
        if is_in_front and shared_area(other_px, box_px) >= tuning.COVERED_SHARE * area(box_px):
            return True
    return False


def _usual_velocity_px_s(found: Sequence[Tracklet]) -> complex:
    """Our own turning and pitching move a new box as they move the others."""
    velocities = [one.velocity_px_s for one in found] or [0j]
    return complex(median(one.real for one in velocities), median(one.imag for one in velocities))
