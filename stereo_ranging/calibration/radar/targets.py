"""Radar targets as the left camera would see them when it took an image."""

from dataclasses import dataclass
from math import radians

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, RadarScan
from stereo_ranging.parameters.calibration import CalibrationParameters


@dataclass(frozen=True, eq=False)
class Targets:
    """One entry for each target in view."""

    positions_m: Floats
    """(N, 3), in the vehicle frame."""
    range_rates_m_s: Floats
    sizes_m: Floats
    pixels: Floats
    depths_m: Floats
    disparities_px: Floats
    variances_px2: Floats
    """Of the disparities."""
    lateral_sigmas_m: Floats

    def __len__(self) -> int:
        return len(self.depths_m)


def targets_in_view(scan: RadarScan, stamp_ns: int, rig: StereoRig, noise: CalibrationParameters) -> Targets:
    elapsed_s = (stamp_ns - scan.stamp_ns) / NS_PER_S
    velocities = np.where(np.isfinite(scan.velocities_m_s), scan.velocities_m_s, 0.0)
    positions_m = scan.positions_m + velocities * elapsed_s
    pixels, depths_m = rig.project(positions_m)
    seen = (depths_m > tuning.TARGET_MIN_DEPTH_M) & (pixels[:, 0] >= 0) & (pixels[:, 0] < rig.width_px)
    positions_m, velocities, depths_m = positions_m[seen], velocities[seen], depths_m[seen]

    has_speed = np.isfinite(scan.velocities_m_s[seen, 0])
    ranges_m = np.maximum(np.hypot(positions_m[:, 0], positions_m[:, 1]), tuning.TARGET_MIN_DEPTH_M)
    range_rates = np.where(has_speed, (positions_m * velocities)[:, :2].sum(axis=1) / ranges_m, np.nan)
    lateral_sigmas_m = radians(noise.radar_azimuth_sigma_deg) * ranges_m
    depth_variances_m2 = (
        noise.radar_range_sigma_m**2
        + (lateral_sigmas_m * positions_m[:, 1] / ranges_m) ** 2
        + np.where(has_speed, 0.0, (tuning.TARGET_UNKNOWN_SPEED_SIGMA_M_S * elapsed_s) ** 2)
    )
    disparities_px = rig.focal_baseline_px_m / depths_m
    variances_px2 = depth_variances_m2 * (disparities_px / depths_m) ** 2
    echoes, in_image = (positions_m, range_rates, scan.sizes_m[seen]), (pixels[seen], depths_m)
    return Targets(*echoes, *in_image, disparities_px, variances_px2, lateral_sigmas_m)
