"""Frames and results made up to be drawn."""

import numpy as np

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import (
    ClosestPoint,
    DepthSource,
    Detection,
    PublishedTrack,
    RangedObject,
    SpeedStatus,
    TrackedScene,
)
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame, StereoPair
from stereo_ranging.simulator import Scenario

GREY = 90


def grey_frame(index=0, width_px=1920, height_px=1200, unrelated=False, stamp_ns=None):
    image = np.full((height_px, width_px), GREY, np.uint8)
    rig = Scenario(width_px=width_px, height_px=height_px).rig()
    stamp_ns = index * 100_000_000 if stamp_ns is None else stamp_ns
    return Frame(index, StereoPair(stamp_ns, rig, image, image), unrelated=unrelated)


def car(track_id, ahead_m, left_m=0.0, label="car", source=DepthSource.STEREO, status=SpeedStatus.RELIABLE):
    """The ranged object and its track, boxed as a 1920x1200 image would show it."""
    box = Box(*(np.array([-left_m - 0.9, 0, -left_m + 0.9, 1.5]) * 2000 / ahead_m + (960, 600) * 2))
    position_m, velocity_m_s = np.array([ahead_m, left_m, 0.7]), np.array([-2.5, 0])
    point = ClosestPoint(ahead_m, 1.0, position_m, np.eye(3))
    ranged = RangedObject(Detection(box, label, 0.9), 600 / ahead_m, point, point, point, source, track_id)
    if track_id is None:
        return ranged, None
    motion = (position_m, velocity_m_s, np.eye(4), velocity_m_s * np.nan, status)
    return ranged, PublishedTrack(
        track_id, label, 0.9, box, *motion, position_m, np.array([4.5, 1.8, 1.5]), 1.0, 0.0, np.inf
    )


def result_of(*cars, pair_fault=""):
    scene = TrackedScene(0, tuple(ranged for ranged, _ in cars), tuple(track for _, track in cars if track))
    return FrameResult(scene, OffsetEstimate(1.5, 0.1), OffsetEstimate(-0.6, 0.05), 0, 0, 0, pair_fault)
