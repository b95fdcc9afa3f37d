"""A scenario, played as a recording."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from math import floor

import numpy as np

from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S, Frame, Odometry, RadarScan, StereoPair
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.simulator.bend import bent
from stereo_ranging.simulator.labels import detected_boxes, true_objects
from stereo_ranging.simulator.moment import Moment
from stereo_ranging.simulator.renderer import Renderer
from stereo_ranging.simulator.scenario import Scenario

# A stamp of zero means "not set" to ROS.
START_NS = 1000 * NS_PER_S
SPEED_SIGMA_M_S = 0.03
YAW_RATE_SIGMA_RAD_S = 0.0005


class _Stream(IntEnum):
    IMAGES = 0
    BOXES = 1
    RADAR = 2
    ODOMETRY = 3


class Simulation:
    """Any frame, or any part of one, can be asked for alone and is always the same. Only `pair` renders."""

    has_boxes = True

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.rig = scenario.rig()

    @property
    def description(self) -> str:
        size = f"{self.rig.width_px}x{self.rig.height_px}"
        return f"simulated scene '{self.scenario.name}': {self.frame_count} pairs of {size}, simulated boxes"

    @property
    def frame_count(self) -> int:
        return self.scenario.frame_count

    def frames(self) -> Iterator[Frame]:
        return map(self.frame, range(self.frame_count))

    def frame(self, index: int) -> Frame:
        return Frame(index, self.pair(index), self.boxes(index), self.radar(index), self.odometry(index))

    def time_s(self, index: int) -> float:
        return index / self.scenario.rate_hz

    def stamp_ns(self, index: int) -> int:
        return _stamp_ns(self.time_s(index))

    def pair(self, index: int) -> StereoPair:
        moment = Moment(self.scenario, self.time_s(index))
        left, right, left_colour = self._renderer.render(moment, self._random(_Stream.IMAGES, index))
        late_s = float(self.scenario.right_late_s(moment.time_s)) * self.scenario.stamps_show_delay
        return StereoPair(self.stamp_ns(index), self.rig, left, right, left_colour, round(late_s * NS_PER_S))

    def truth(self, frame_index: int) -> tuple[TrueObject, ...]:
        return true_objects(Moment(self.scenario, self.time_s(frame_index)))

    def boxes(self, index: int) -> tuple[Detection, ...]:
        return detected_boxes(
            self.truth(index), self.scenario, self.time_s(index), self._random(_Stream.BOXES, index)
        )

    def radar(self, index: int) -> tuple[RadarScan, ...]:
        """The scans since the frame before."""
        return tuple(self._scan(*tick) for tick in self._ticks(index, self.scenario.radar_rate_hz))

    def odometry(self, index: int) -> tuple[Odometry, ...]:
        """The readings since the frame before."""
        return tuple(self._reading(*tick) for tick in self._ticks(index, self.scenario.odometry_rate_hz))

    @cached_property
    def _renderer(self) -> Renderer:
        return Renderer(self.scenario)

    def _ticks(self, index: int, rate_hz: float) -> list[tuple[int, float]]:
        """The number and time of each sample that a sensor took after the frame before, up to this one."""
        if not rate_hz:
            return []
        before, last = (floor(frame * rate_hz / self.scenario.rate_hz) for frame in (index - 1, index))
        return [(tick, tick / rate_hz) for tick in range(max(before + 1, 0), last + 1)]

    def _scan(self, tick: int, time_s: float) -> RadarScan:
        moment = Moment(self.scenario, time_s)
        random = self._random(_Stream.RADAR, tick)
        objects = true_objects(moment)
        return self.scenario.radar.scan(_stamp_ns(time_s), objects, self.rig, moment.ego.speed_m_s, random)

    def _reading(self, tick: int, time_s: float) -> Odometry:
        ego = bent(self.scenario.ego.at(time_s), self.scenario.curvature_per_m)
        random = self._random(_Stream.ODOMETRY, tick)
        return Odometry(
            _stamp_ns(time_s),
            forward_m_s=random.normal(ego.speed_m_s, SPEED_SIGMA_M_S),
            left_m_s=0.0,
            yaw_rate_rad_s=random.normal(ego.yaw_rate_rad_s, YAW_RATE_SIGMA_RAD_S),
        )

    def _random(self, stream: _Stream, index: int) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, stream, index])


def _stamp_ns(time_s: float) -> int:
    return START_NS + round(time_s * NS_PER_S)
