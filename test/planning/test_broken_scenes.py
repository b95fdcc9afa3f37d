"""However a drive is broken, nothing crashes, and it is never `clear` with something close ahead."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from field_faults import following, road, with_boxes, with_images, with_odometry
from node_helpers import GIVEN_BOXES

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import actor, cargo

FRAME_COUNT = 22
HARD_SEEDS = (138, 154, 210, 282, 298, 358, 394, 474, 566, 618, 742, 814, 914)
"""A lens is partly covered or blinded, or odometry fails at a crawl, before an unboxed crate."""
LABELS = ("car", "truck", "person", "bicycle", "sofa")


@cache
def scenes():
    """In each, the actor stays within both two seconds of driving and 21 m."""
    return (
        following()[:FRAME_COUNT],
        road(FRAME_COUNT, 6.0, actor("person", 11.5, 0.1, 2.0, look=1)),
        road(FRAME_COUNT, 1.0, cargo(0.6, 7.0)),
        road(FRAME_COUNT, 10.0, actor("van", 16, 0, 8.0, look=3), curvature_per_m=0.01),
    )


def lose_boxes(random):
    share = random.choice([0.3, 0.6, 1.0])
    return lambda frame: replace(frame, boxes=tuple(one for one in frame.boxes if random.random() > share))


def move_boxes(random):
    scale, shift_px = np.tile(random.uniform(-0.5, 2, 2), 2), np.tile(random.normal(0, 80, 2), 2)
    return lambda frame: with_boxes(frame, lambda box: box * scale + shift_px)


def add_boxes(random):
    def false_box():
        corner_px = random.uniform(-50, 600, 2)
        box = Box(*corner_px, *(corner_px + random.choice([1, 30, 200, 900, np.nan], 2)))
        return Detection(box, str(random.choice(LABELS)), random.random())

    return lambda frame: replace(frame, boxes=(*frame.boxes, false_box(), false_box()))


def relabel_boxes(random):
    changes = {"label": str(random.choice(LABELS)), "score": random.random()}
    return lambda frame: replace(frame, boxes=tuple(replace(one, **changes) for one in frame.boxes))


def change_light(random):
    """Dusk, glare or fog, on one camera or both."""
    gain, veil, noise = random.choice([0.02, 0.1, 0.3, 3, 10]), random.choice([0, 150]), random.uniform(0, 4)
    is_lit = [(True, True), (True, False), (False, True)][random.integers(3)]

    def lit(image):
        return (
            (gain * image + veil + noise * random.standard_normal(image.shape)).clip(0, 255).astype(np.uint8)
        )

    def change(frame):
        images = zip((frame.pair.left, frame.pair.right), is_lit, strict=True)
        return with_images(frame, *(lit(image) if is_changed else image for image, is_changed in images))

    return change


def cover_lens(random):
    (top, left), level = random.integers(0, 350, 2), random.integers(256)

    def change(frame):
        covered = frame.pair.left.copy()
        covered[top : top + 200, left : left + 300] = level
        return with_images(frame, covered, frame.pair.right)

    return change


def freeze(random):
    held = []

    def change(frame):
        held.append(frame.pair)
        return with_images(frame, held[0].left, held[0].right)

    return change


def spoil_odometry(random):
    name = str(random.choice(["forward_m_s", "left_m_s", "yaw_rate_rad_s"]))
    scale, shift = random.choice([-1, 0, 0.3, 3.6, 57.3, np.nan]), random.choice([0, 0, 0.3, 60])
    return lambda frame: with_odometry(frame, **{name: lambda value: scale * value + shift})


def lose_odometry(random):
    return lambda frame: replace(frame, odometry=())


def shift_stamps(random):
    """Of the images, of odometry, or of both."""
    shift_ns, (of_pair, of_odometry) = (
        round(random.choice([-30, -0.1, 0.5, 100]) * 1e9),
        random.integers(2, size=2),
    )

    def shifted(stamped, is_shifted):
        return replace(stamped, stamp_ns=stamped.stamp_ns + shift_ns * int(is_shifted))

    return lambda frame: replace(
        frame,
        pair=shifted(frame.pair, of_pair or not of_odometry),
        odometry=tuple(shifted(one, of_odometry) for one in frame.odometry),
    )


BREAKS = (
    *(lose_boxes, move_boxes, add_boxes, relabel_boxes),
    *(change_light, cover_lens, freeze),
    *(spoil_odometry, lose_odometry, shift_stamps),
)


def broken_drive(seed):
    """With up to three faults, each from some frame on, for a moment or for good."""
    random = np.random.default_rng(seed)
    frames, names = list(scenes()[seed % len(scenes())]), []
    for make in random.choice(BREAKS, random.integers(1, 4)):
        change, first = make(random), random.integers(FRAME_COUNT - 6) * random.integers(2)
        span = slice(first, first + random.choice([1, 4, FRAME_COUNT, FRAME_COUNT]))
        frames[span] = map(change, frames[span])
        names.append(f"{make.__name__} from {span.start} to {span.stop}")
    return frames, names


@pytest.mark.parametrize("seed", [*range(60), *HARD_SEEDS])
def test_a_broken_drive_is_never_clear_with_an_actor_close_ahead(seed):
    frames, names = broken_drive(seed)
    pipeline = Pipeline(GIVEN_BOXES)
    for frame in frames:
        scene = pipeline.step(frame).scene
        assert scene.lead.status is not LeadStatus.CLEAR, (frame.index, names, scene.free)
        assert bool(scene.lead.reason) == (scene.lead.status is LeadStatus.UNTRUSTED)
        assert 0 <= scene.free.distance_m < 100
