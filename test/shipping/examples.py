"""A small frame and its result, with numbers that are easy to follow."""

from dataclasses import replace
from math import inf

import numpy as np

from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Box, Transform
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
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Frame, RadarScan, StereoPair

RIG = StereoRig(320, 200, 400, 400, 160, 100, 160, 0.3, Transform(BODY_FROM_OPTICAL, np.array([1, 0, 1.5])))
BOX = Box(100, 98, 120, 116)
TRACK = PublishedTrack(
    id=7,
    label="car",
    score=0.9,
    box=BOX,
    position_m=np.array([40.0, 9.0, 0.7]),
    velocity_m_s=np.array([-3.0, 0.5]),
    covariance=np.diag([4.0, 0.25, 1.0, 1.0]),
    absolute_velocity_m_s=np.full(2, np.nan),
    speed_status=SpeedStatus.RELIABLE,
    centre_m=np.array([42.0, 9.0, 0.7]),
    size_m=np.array([4.0, 1.8, 1.4]),
    age_s=2.0,
    unseen_s=0.0,
    time_to_collision_s=inf,
)


def radar_scan(stamp_ns, positions_m=((40.0, 9.0, 0.5), (80.0, 0.0, 0.5))):
    positions_m = np.reshape(positions_m, (-1, 3))
    return RadarScan(stamp_ns, positions_m, positions_m * np.nan, positions_m * np.nan)


def frame_and_result(index, stamp_ns, **rig_changes):
    grey = np.full((RIG.height_px, RIG.width_px), 90, np.uint8)
    pair = StereoPair(stamp_ns, replace(RIG, **rig_changes), grey, grey)
    point = ClosestPoint(39.0, 2.0, TRACK.position_m, np.eye(3))
    ranged = RangedObject(Detection(BOX, "car", 0.9), 3.1, point, None, None, DepthSource.STEREO, TRACK.id)
    scene = TrackedScene(stamp_ns, (ranged,), (TRACK,))
    result = FrameResult(scene, OffsetEstimate(1.5, 0.1), OffsetEstimate(-0.25, 0.1), 1.0, 2.0, 4.0)
    return Frame(index, pair, radar=(radar_scan(stamp_ns),)), result
