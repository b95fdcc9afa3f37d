"""Does odometry agree with the motion that the images show?"""

from collections import deque
from math import nan
from statistics import median

from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning


class OdometryCheck:
    def __init__(self) -> None:
        self._spans: deque[tuple[Odometry, Odometry]] = deque(maxlen=tuning.ODOMETRY_SPANS)
        """Each by the images, and by odometry. Only those that could show a fault are kept."""
        self._stamp_ns = 0

    def add(self, visual: VisualOdometry | None, readings: TimeBuffer[Odometry], timeout_s: float) -> None:
        if visual is None or visual.twist.stamp_ns == self._stamp_ns:
            return
        seen, self._stamp_ns = visual.twist, visual.twist.stamp_ns
        told = readings.nearest(seen.stamp_ns, timeout_s / 2)
        if told is None:
            self._spans.clear()
        elif abs(seen.forward_m_s) > max(
            tuning.MIN_WITNESS_SPEED_M_S, tuning.STANDSTILL_SHARE * abs(told.forward_m_s)
        ):
            self._spans.append((seen, told))

    @property
    def speed_ratio(self) -> float:
        """The images' speed over odometry's; NaN unless it is steady."""
        ratios = [seen.forward_m_s / told.forward_m_s for seen, told in self._spans if told.forward_m_s]
        is_steady = len(ratios) == tuning.ODOMETRY_SPANS and 0 < max(ratios) < tuning.WRONG_SCALE * min(
            ratios
        )
        return median(ratios) if is_steady else nan

    @property
    def fault(self) -> str:
        if len(self._spans) < tuning.ODOMETRY_SPANS or any(_agree(*span) for span in self._spans):
            return ""
        seen, told = self._spans[-1]
        return (
            f"odometry gives {told.forward_m_s:.1f} m/s ahead, {told.left_m_s:.1f} m/s left and "
            f"{told.yaw_rate_rad_s:.2f} rad/s, but the images {seen.forward_m_s:.1f}, {seen.left_m_s:.1f} "
            f"and {seen.yaw_rate_rad_s:.2f}, which are used; check its twist's units and axes"
        )


def _agree(seen: Odometry, told: Odometry) -> bool:
    gap_m_s = abs(complex(seen.forward_m_s - told.forward_m_s, seen.left_m_s - told.left_m_s))
    allowed_m_s = max(tuning.MIN_SPEED_GAP_M_S, (tuning.WRONG_SCALE - 1) * abs(seen.forward_m_s))
    allowed_rad_s = max(tuning.MIN_YAW_RATE_GAP_RAD_S, tuning.YAW_RATE_TOLERANCE * abs(seen.yaw_rate_rad_s))
    return gap_m_s < allowed_m_s and abs(seen.yaw_rate_rad_s - told.yaw_rate_rad_s) < allowed_rad_s
