"""A radar simulated from labels, for recordings that have none."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np

from stereo_ranging.core.sensors import Frame, RadarScan
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.recordings.recording import Recording
from stereo_ranging.simulator.radar import RadarModel


@dataclass(frozen=True)
class WithSimulatedRadar:
    """A recording whose radar is one scan for each labelled frame, made from the labels."""

    recording: Recording
    radar: RadarModel = field(default_factory=RadarModel)
    seed: int = 0

    @property
    def description(self) -> str:
        return f"{self.recording.description}, with radar simulated from its labels"

    @property
    def frame_count(self) -> int | None:
        return self.recording.frame_count

    @property
    def has_boxes(self) -> bool:
        return self.recording.has_boxes

    def frames(self) -> Iterator[Frame]:
        for frame in self.recording.frames():
            yield replace(frame, radar=self._scans(frame))

    def truth(self, frame_index: int) -> tuple[TrueObject, ...] | None:
        return self.recording.truth(frame_index)

    def _scans(self, frame: Frame) -> tuple[RadarScan, ...]:
        objects = self.truth(frame.index)
        if objects is None:
            return ()
        own_speed_m_s = frame.odometry[-1].forward_m_s if frame.odometry else nan
        random = np.random.default_rng([self.seed, frame.index])
        return (self.radar.scan(frame.pair.stamp_ns, objects, frame.pair.rig, own_speed_m_s, random),)
