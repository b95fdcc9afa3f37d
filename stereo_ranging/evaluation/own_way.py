"""Where our vehicle has been, by adding up its own motion."""

from cmath import rect
from math import cos, inf, sin

import numpy as np

from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import NS_PER_S, Odometry

MAX_STEP_S = 0.5
"""A longer gap in our motion is not bridged."""


class OwnWay:
    """A way on level ground, in stretches. Places on different stretches have nothing in common."""

    def __init__(self) -> None:
        self.stretch = 0
        self.heading_rad = 0.0
        self.length_m = 0.0
        self.step_count = 0
        self._place_m = 0j
        self._last: tuple[int, Odometry] | None = None

    def advance(self, stamp_ns: int, motion: Odometry) -> None:
        last_ns, last = self._last or (inf, motion)
        self._last, step_s = (stamp_ns, motion), (stamp_ns - last_ns) / NS_PER_S
        if not 0 < step_s <= MAX_STEP_S:
            self.stretch += 1
            return
        travel_m = (
            complex(last.forward_m_s + motion.forward_m_s, last.left_m_s + motion.left_m_s) * step_s / 2
        )
        turn_rad = (last.yaw_rate_rad_s + motion.yaw_rate_rad_s) * step_s / 2
        self._place_m += travel_m * rect(1, self.heading_rad + turn_rad / 2)
        self.heading_rad += turn_rad
        self.length_m += abs(travel_m)
        self.step_count += 1

    def cut(self) -> None:
        """What follows is another stretch."""
        self._last = None

    def ground_from_vehicle(self) -> Transform:
        along, aside = cos(self.heading_rad), sin(self.heading_rad)
        rotation = np.array([[along, -aside, 0], [aside, along, 0], [0, 0, 1]])
        return Transform(rotation, np.array([self._place_m.real, self._place_m.imag, 0]))
