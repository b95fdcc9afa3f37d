"""A made-up drive, on which every compiled loop of the tracker runs once before the first frame."""

from collections.abc import Iterator

import numpy as np

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection, Flow, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.detection.warm_up import warm_up_pair


def warm_up_frames() -> Iterator[ObjectDisparities]:
    """A car that keeps its distance, for long enough to have a size."""
    rig = warm_up_pair().rig
    flow = Flow(0.25, 128.0, 0.0, 1.0, 0.1, 0.01)
    detection = Detection(Box(110, 48, 146, 78), "car", 1.0, tracklet=0, flow=flow)
    car = ObjectDisparity(detection, MatchStatus.MATCHED, 6.0, 0.01)
    road = Road(np.array([53.0, 128.0]), np.array([1.0, 16.0]), rig.cx_px, 0.0, 1.5, 0.0, 0.0)
    for step in range(1, 8):
        yield ObjectDisparities(step * NS_PER_S // 4, rig, (car,), road if step > 1 else None)
