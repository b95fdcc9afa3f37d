"""What comes in: stereo pairs, radar and odometry. Stamps are integer nanoseconds."""

from __future__ import annotations

from dataclasses import dataclass
from math import isfinite

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig

NS_PER_S = 1_000_000_000


@dataclass(frozen=True, eq=False)
class StereoPair:
    """Two rectified grey images of the rig's size, under the left image's stamp."""

    stamp_ns: int
    rig: StereoRig
    left: Image
    right: Image
    left_colour: Image | None = None
    stamp_gap_ns: int = 0
    """The right image's stamp less the left one's."""


@dataclass(frozen=True, eq=False)
class RadarScan:
    """Radar targets, already in the vehicle frame. Positions are finite; other unknowns are NaN."""

    stamp_ns: int
    positions_m: Floats
    """(N, 3). A radar that measures no height gives its own."""
    velocities_m_s: Floats
    """(N, 3), relative to our vehicle. Doppler gives only the part along the ray."""
    sizes_m: Floats
    """(N, 3) length, width and height."""


@dataclass(frozen=True)
class Odometry:
    """Our own motion, in the vehicle frame."""

    stamp_ns: int
    forward_m_s: float
    left_m_s: float
    yaw_rate_rad_s: float

    @property
    def is_finite(self) -> bool:
        return all(map(isfinite, (self.forward_m_s, self.left_m_s, self.yaw_rate_rad_s)))


@dataclass(frozen=True, eq=False)
class Frame:
    """One step of a recording: a pair, and whatever else arrived since the pair before."""

    index: int
    pair: StereoPair
    boxes: tuple[Detection, ...] | None = None
    """Another detector's boxes. None where the recording has none for this pair."""
    radar: tuple[RadarScan, ...] = ()
    odometry: tuple[Odometry, ...] = ()
    unrelated: bool = False
    """Nothing, not even calibration, carries over from the frames before."""
