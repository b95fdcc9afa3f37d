"""Learns where the camera really points: its yaw from our direction of travel, its pitch from the road."""

from cmath import rect
from collections import deque
from dataclasses import replace
from functools import lru_cache
from math import atan, atan2, cos, degrees, radians, sqrt
from statistics import median

from stereo_ranging.core.findings import Findings
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.offsets import MountError, VisualOdometry
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import Odometry, StereoPair

_MIN_SPEED_M_S = 0.5
_MAX_CURVATURE_PER_M = 0.012
"""In a sharper turn, a camera ahead of the rear axle slips sideways by over a degree."""
_MAX_SLIP_RAD = radians(3)
"""By odometry. A vehicle that moves sideways says nothing of its camera."""
_SURE_STEPS = 1.5
"""An angle of fewer steps is taken to be zero."""


class _Angle:
    """The median of the latest samples. What is applied follows it once they surely differ."""

    def __init__(self, sample_count: int, noise_deg: float, step_deg: float, named_deg: float) -> None:
        self.applied_rad = 0.0
        self._samples_rad: deque[float] = deque(maxlen=sample_count)
        self._noise_rad, self._step_rad, self._named_rad = map(radians, (noise_deg, step_deg, named_deg))

    def add(self, sample_rad: float) -> None:
        self._samples_rad.append(sample_rad)
        found_rad, doubt_rad = median(self._samples_rad), self._noise_rad / sqrt(len(self._samples_rad))
        least_rad = max(doubt_rad, self._step_rad)
        if abs(found_rad - self.applied_rad) > least_rad:
            # A mount that is nearly right stays as it was stated.
            self.applied_rad = found_rad * (abs(found_rad) > _SURE_STEPS * least_rad)

    def text(self, positive: str, negative: str) -> str:
        """Empty for an angle that is too small, or too new, to tell the user of."""
        if abs(self.applied_rad) < self._named_rad or len(self._samples_rad) < 3:
            return ""
        side = positive if self.applied_rad > 0 else negative
        return f"{abs(degrees(self.applied_rad)):.1f} degrees further {side}"


class MountEstimator:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._yaw = _Angle(sample_count=20, noise_deg=1.5, step_deg=0.6, named_deg=1.8)
        # The body nods, and the road ahead is not quite the one that we stand on.
        self._pitch = _Angle(sample_count=40, noise_deg=5.0, step_deg=1.0, named_deg=2.5)

    @property
    def error(self) -> MountError:
        return MountError(self._yaw.applied_rad, self._pitch.applied_rad)

    def restore(self, error: MountError) -> None:
        self._yaw.applied_rad, self._pitch.applied_rad = error
        self._name()

    def update(self, road: Road | None, seen: Odometry | None, told: Odometry | None, rig: StereoRig) -> None:
        """`seen` is the images' motion by the stated mount, which `rig` has, and `told` is odometry's."""
        if rig.is_off_centre:  # A calibration for another image size looks just like a turned camera.
            return
        if road:
            self._pitch.add(road.pitch_rad - rig.pitch_rad)
        slip_rad = _slip_rad(told) if told and abs(told.forward_m_s) > _MIN_SPEED_M_S else 0.0
        least_m_s = max(_MIN_SPEED_M_S, abs(seen.yaw_rate_rad_s) / _MAX_CURVATURE_PER_M) if seen else 0.0
        if seen and abs(seen.forward_m_s) > least_m_s and abs(slip_rad) < _MAX_SLIP_RAD:
            self._yaw.add(slip_rad - _slip_rad(seen))
        self._name()

    def corrected(self, visual: VisualOdometry | None) -> VisualOdometry | None:
        """The images' motion as the true mount would have given it."""
        if visual is None or not any(self.error):
            return visual
        twist, level = visual.twist, cos(self._pitch.applied_rad)
        velocity_m_s = complex(twist.forward_m_s / level, twist.left_m_s) * rect(1, self._yaw.applied_rad)
        twist = Odometry(twist.stamp_ns, velocity_m_s.real, velocity_m_s.imag, twist.yaw_rate_rad_s / level)
        return replace(visual, twist=twist)

    def _name(self) -> None:
        angles = " and ".join(filter(None, [self._yaw.text("left", "right"), self._pitch.text("down", "up")]))
        mend = "which is now allowed for; mend /tf_static, or camera.yaw_deg and camera.pitch_deg"
        detail = f"the camera points {angles} than its mount says, {mend}"
        self._findings.note("mount turned", detail if angles else "")


def remounted(pair: StereoPair, error: MountError) -> StereoPair:
    """The same pair where there is nothing to correct."""
    return replace(pair, rig=_turned(pair.rig, error)) if any(error) else pair


@lru_cache(maxsize=2)
def _turned(rig: StereoRig, error: MountError) -> StereoRig:
    """The rig stays one object while its error does, as other caches know it by that."""
    mount, azimuth_rad = rig.vehicle_from_camera, atan2(*rig.optical_axis[::-1])
    level = Transform.from_roll_pitch_yaw((0, 0, -azimuth_rad), (0, 0, 0))
    turned = Transform.from_roll_pitch_yaw((0, error.pitch_rad, azimuth_rad + error.yaw_rad), (0, 0, 0))
    return replace(rig, vehicle_from_camera=Transform((turned @ level @ mount).rotation, mount.translation_m))


def _slip_rad(motion: Odometry) -> float:
    return atan(motion.left_m_s / motion.forward_m_s)
