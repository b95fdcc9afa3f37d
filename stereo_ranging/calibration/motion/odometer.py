"""Visual odometry: measures each span, and keeps our speed and yaw rate."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.fit import Fit
from stereo_ranging.calibration.motion.flow import Keyframe, Points
from stereo_ranging.calibration.motion.span import Span, measure_span
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.core.velocity import Velocity


class Odometer:
    def __init__(self) -> None:
        self.estimate: VisualOdometry | None = None

    def measure(
        self, now: Keyframe, earlier: Keyframe, points: Points, wheels: TimeBuffer[Odometry]
    ) -> Span | None:
        """Returns None where the static scene is lost."""
        duration_s, middle_ns = now.seconds_since(earlier), (now.pair.stamp_ns + earlier.pair.stamp_ns) // 2
        seen = self.estimate.at(middle_ns) if self.estimate else None
        for known in [*filter(None, (wheels.nearest(middle_ns, duration_s), seen)), None][:2]:
            guess = known or Odometry(middle_ns, tuning.TRIAL_SPEED_M_S, 0.0, 0.0)
            across_rad = tuning.ROUGH_REACH_RAD[0] if known else tuning.WIDE_REACH_RAD
            span = measure_span((now.left, earlier.left), points, guess, duration_s, now.pair.rig, across_rad)
            if span and span.fits_ground(points):
                return span
        self.estimate = None
        return None

    def follow(self, fit: Fit, error_px: Floats, earlier: Keyframe, now: Keyframe) -> None:
        """`error_px` is the best estimate of the error in the span's disparities, from all spans so far."""
        duration_s, middle_ns = now.seconds_since(earlier), (now.pair.stamp_ns + earlier.pair.stamp_ns) // 2
        travel_m = fit.motion.translation_m + fit.travel_per_error @ (error_px - fit.error_px)
        velocity = Velocity.of(Transform(fit.motion.rotation, travel_m), duration_s)
        is_sure = fit.travel_sigma_m <= tuning.MAX_SPEED_SIGMA_M_S * duration_s
        self.estimate = self._with_rates(velocity.odometry(middle_ns, now.pair.rig)) if is_sure else None

    def _with_rates(self, twist: Odometry) -> VisualOdometry:
        """A span tells the speed of its middle, so the rates of change are kept to bring it up to date."""
        before = self.estimate
        if before is None:
            return VisualOdometry(twist, 0.0, 0.0)
        gap_s = (twist.stamp_ns - before.twist.stamp_ns) / NS_PER_S
        changes = np.array([twist.forward_m_s, twist.yaw_rate_rad_s])
        changes -= before.twist.forward_m_s, before.twist.yaw_rate_rad_s
        rates = np.array([before.acceleration_m_s2, before.yaw_acceleration_rad_s2])
        limits = np.array(tuning.MAX_ACCELERATIONS)
        rates += tuning.ACCELERATION_GAIN * (np.clip(changes / gap_s, -limits, limits) - rates)
        return VisualOdometry(twist, *rates.tolist())
