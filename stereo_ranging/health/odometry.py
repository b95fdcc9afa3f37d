"""Is odometry to be believed? Each message must be possible, and agree with what the images show."""

from collections import deque
from collections.abc import Sequence
from math import nan
from statistics import median

from stereo_ranging.core.findings import Findings
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning

DISAGREEMENT = "odometry and images disagree"
_OTHER_CLOCK = "odometry comes, but none is stamped near the images; stamp both from one clock"


class OdometryReadings:
    """Keeps out a wild value. One that jumps waits for the next message, which shows whether it was true."""

    def __init__(self, findings: Findings) -> None:
        self.believed: TimeBuffer[Odometry] = TimeBuffer(tuning.ODOMETRY_BUFFER_S)
        self._findings = findings
        self._last: Odometry | None = None
        self._waiting: Odometry | None = None
        self._outlier_ns = self._unused_frames = 0
        self._newest: Odometry | None = None

    def add(self, reading: Odometry) -> None:
        waiting, self._waiting = self._waiting, None
        if abs(reading.stamp_ns - self._outlier_ns) > tuning.FINDING_HOLD_S * NS_PER_S:
            self._findings.note("wild odometry", "")
        if not _is_possible(reading):
            self._refuse(reading)
        elif waiting and _can_follow(waiting, reading):
            self.believed.add(waiting)
            self.believe(reading)
        elif self._last is None or _can_follow(self._last, reading):
            self.believe(reading)
            if waiting:
                self._refuse(waiting)
        else:
            self._waiting = reading

    def believe(self, reading: Odometry) -> None:
        self._last = reading
        self.believed.add(reading)

    def check_clock(self, stamp_ns: int, timeout_s: float) -> None:
        """Odometry that has stopped is silent, not off time: its newest stamp stands still."""
        newest = self.believed.newest
        if newest is None or self.believed.nearest(stamp_ns, timeout_s):
            self._unused_frames = 0
        elif newest is not self._newest:
            self._unused_frames += 1
        self._newest = newest
        self._findings.note(
            "stamps do not meet", _OTHER_CLOCK * (self._unused_frames >= tuning.UNUSED_FRAMES)
        )

    def _refuse(self, reading: Odometry) -> None:
        self._outlier_ns = reading.stamp_ns
        self._findings.note(
            "wild odometry",
            f"a message gives {reading.forward_m_s:.1f} m/s and {reading.yaw_rate_rad_s:.2f} rad/s, which "
            "our vehicle cannot have done, so it is left out; check the twist's units, and for a heading "
            "that wraps",
        )


class OdometryCheck:
    def __init__(self) -> None:
        self._spans: deque[tuple[Odometry, Odometry]] = deque(maxlen=tuning.ODOMETRY_SPANS)
        """Each by the images, and by odometry. Only those that could show a fault are kept."""
        self._stamp_ns = self._agreements = self.disagreements = 0
        """Spans in a row."""
        self._has_agreed = False
        self._standstill_ns = 0
        self._is_direction_checked = False
        """Since the last standstill."""
        self.fault = ""

    def add(self, visual: VisualOdometry | None, readings: TimeBuffer[Odometry]) -> None:
        if visual is None or visual.twist.stamp_ns == self._stamp_ns:
            return
        seen, reach_ns = visual.twist, round(tuning.SPAN_REACH_S * NS_PER_S)
        self._stamp_ns, told = seen.stamp_ns, readings.nearest(seen.stamp_ns, tuning.SPAN_REACH_S)
        if told is None:
            self._spans.clear()
            self.disagreements, self.fault = 0, ""
            return
        if _is_comparable(seen, told):
            self._spans.append((seen, told))
            about = readings.between(seen.stamp_ns - reach_ns, seen.stamp_ns + reach_ns)
            self._count(
                _agree(seen, told, about), _is_reversed(seen, told) and not self._is_direction_checked
            )
        if seen.forward_m_s * told.forward_m_s > tuning.STANDSTILL_M_S**2:
            self._is_direction_checked |= abs(seen.stamp_ns - self._standstill_ns) > reach_ns / 2

    def may_lack_sign(self, told: Odometry | None) -> bool:
        """Many wheel sensors give no direction. Call it for each frame, with the reading of that time."""
        if told and abs(told.forward_m_s) < tuning.STANDSTILL_M_S:
            self._standstill_ns, self._is_direction_checked = told.stamp_ns, False
        return (
            told is not None and told.forward_m_s > tuning.STANDSTILL_M_S and not self._is_direction_checked
        )

    @property
    def is_believed(self) -> bool:
        """The images err too, so one span refutes only what they have not yet borne out."""
        return not self.fault and self.disagreements < 1 + self._has_agreed

    @property
    def speed_ratio(self) -> float:
        """The images' speed over odometry's; NaN unless it is steady."""
        ratios = [seen.forward_m_s / told.forward_m_s for seen, told in self._spans if told.forward_m_s]
        is_steady = len(ratios) == tuning.ODOMETRY_SPANS and 0 < max(ratios) < tuning.WRONG_SCALE * min(
            ratios
        )
        return median(ratios) if is_steady else nan

    def _count(self, agrees: bool, is_plainly_wrong: bool) -> None:
        """A wrong sign or unit agrees on every straight, so a fault outlasts many spans."""
        self._agreements, self.disagreements = (
            (self._agreements + 1, 0) if agrees else (0, self.disagreements + 1)
        )
        self._has_agreed |= agrees
        if self._agreements >= tuning.RECOVERY_SPANS:
            self.fault = ""
        elif is_plainly_wrong or self.disagreements >= tuning.ODOMETRY_SPANS:
            seen, told = self._spans[-1]
            self.fault = (
                f"odometry gives {told.forward_m_s:.1f} m/s ahead, {told.left_m_s:.1f} m/s left and "
                f"{told.yaw_rate_rad_s:.3f} rad/s, but the images {seen.forward_m_s:.1f}, "
                f"{seen.left_m_s:.1f} and {seen.yaw_rate_rad_s:.3f}, which are used; {_mend(seen, told)}"
            )


def _mend(seen: Odometry, told: Odometry) -> str:
    if _is_reversed(seen, told):
        return (
            "its speed has no sign, or the wrong one: it must be negative while we reverse; if it is right, "
            "the camera looks the other way than its mount says"
        )
    if abs(seen.yaw_rate_rad_s + told.yaw_rate_rad_s) < abs(seen.yaw_rate_rad_s) / 2:
        return "check its twist's units, signs and axes, and that the images are not mirrored"
    return "check its twist's units, signs and axes"


def _is_reversed(seen: Odometry, told: Odometry) -> bool:
    return abs(seen.forward_m_s + told.forward_m_s) < (tuning.WRONG_SCALE - 1) * abs(seen.forward_m_s)


def alternative_motion(
    visual: VisualOdometry | None, readings: TimeBuffer[Odometry], stamp_ns: int
) -> Odometry | None:
    """The images' motion, where the newest message gives another. They lag, so either may be right."""
    told = readings.nearest(stamp_ns, tuning.SPAN_REACH_S)
    if not (visual and told and 0 <= stamp_ns - visual.twist.stamp_ns < NS_PER_S):
        return None
    return (
        visual.twist
        if _is_comparable(visual.twist, told) and not _agree(visual.twist, told, [told])
        else None
    )


def _is_comparable(seen: Odometry, told: Odometry) -> bool:
    """At a crawl, what moves past us can pass for our own motion, so odometry must show some too."""
    seen_m_s, told_m_s = abs(seen.forward_m_s), abs(told.forward_m_s)
    least_m_s = tuning.MIN_CRAWL_M_S if told_m_s > tuning.MIN_CRAWL_M_S else tuning.MIN_INFORMATIVE_SPEED_M_S
    return seen_m_s > max(least_m_s, tuning.STANDSTILL_SHARE * told_m_s)


def _agree(seen: Odometry, told: Odometry, about: Sequence[Odometry]) -> bool:
    """A span's yaw rate is a mean, so it must lie among the readings `about` it."""
    spread_m_s = (tuning.WRONG_SCALE - 1) * abs(seen.forward_m_s)
    agrees_ahead = abs(seen.forward_m_s - told.forward_m_s) < max(spread_m_s, tuning.MIN_SPEED_GAP_M_S)
    agrees_aside = abs(seen.left_m_s - told.left_m_s) < spread_m_s + tuning.LEVER_M * abs(seen.yaw_rate_rad_s)
    rates_rad_s = [one.yaw_rate_rad_s for one in about]
    gap_rad_s = max(min(rates_rad_s) - seen.yaw_rate_rad_s, seen.yaw_rate_rad_s - max(rates_rad_s))
    return agrees_ahead and agrees_aside and gap_rad_s < _tolerance_rad_s(seen)


def _tolerance_rad_s(motion: Odometry) -> float:
    """The yaw rate that moves our path by the tolerance, where we will be after the horizon."""
    speed_m_s = max(abs(motion.forward_m_s), tuning.MIN_INFORMATIVE_SPEED_M_S)
    horizon_m = max(speed_m_s * tuning.PATH_HORIZON_S, tuning.MIN_HORIZON_M)
    by_path_rad_s = 2 * tuning.PATH_TOLERANCE_M * speed_m_s / horizon_m**2
    return by_path_rad_s + tuning.YAW_RATE_SPREAD * abs(motion.yaw_rate_rad_s)


def _is_possible(reading: Odometry) -> bool:
    speed_m_s, rate_rad_s = abs(complex(reading.forward_m_s, reading.left_m_s)), abs(reading.yaw_rate_rad_s)
    return (
        speed_m_s < tuning.MAX_SPEED_M_S
        and rate_rad_s < tuning.MAX_YAW_RATE_RAD_S
        and speed_m_s * rate_rad_s < tuning.MAX_ACCELERATION_M_S2
    )


def _can_follow(first: Odometry, second: Odometry) -> bool:
    span_s = abs(second.stamp_ns - first.stamp_ns) / NS_PER_S + tuning.STAMP_TOLERANCE_S
    step_m_s = abs(complex(second.forward_m_s - first.forward_m_s, second.left_m_s - first.left_m_s))
    speed_m_s = max(abs(first.forward_m_s), tuning.MIN_INFORMATIVE_SPEED_M_S)
    step_m_s2 = speed_m_s * abs(second.yaw_rate_rad_s - first.yaw_rate_rad_s)
    return step_m_s < tuning.MAX_ACCELERATION_M_S2 * span_s and step_m_s2 < tuning.MAX_JERK_M_S3 * span_s
