"""Finds how we moved over one span, from an earlier pair to the newest, among whatever else moves."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.fit import Fit, consensus_motion, fit_motion
from stereo_ranging.calibration.motion.flow import Flow, Points, fine_flow, rough_flow
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.matching.corners.image import CornerImage


class GuessSource(Enum):
    ODOMETRY = auto()
    IMAGES = auto()
    NOTHING = auto()


class Span(NamedTuple):
    flow: Flow
    fit: Fit
    """Its error and its evidence are relative to the disparities that were given."""

    @property
    def travel_m(self) -> float:
        return float(np.linalg.norm(self.fit.earlier_from_now.translation_m))

    def fits_ground(self, ground_corners: int) -> bool:
        """After a short travel most of the road is easy to find again, so more of it is asked for."""
        inliers = int(np.count_nonzero(self.fit.is_inlier & self.flow.points.is_on_ground))
        share = tuning.SHORT_SPAN_GROUND_SHARE if self.travel_m < tuning.SHORT_SPAN_M else 0.0
        return ground_corners < tuning.MIN_GROUND_CORNERS or inliers >= max(
            tuning.MIN_GROUND_INLIERS, share * ground_corners
        )


def measure_span(
    now: CornerImage,
    earlier: CornerImage,
    points: Points,
    guess: Odometry,
    duration_s: float,
    rig: StereoRig,
    source: GuessSource,
) -> Span | None:
    """A wide search for a few corners gives a rough motion, and that places all the others.

    A guess from odometry also constrains the travel, where the images agree with it.
    """
    if len(points.pixels) < tuning.MIN_ROUGH_CORNERS:
        return None
    guessed = _camera_motion(guess, duration_s, rig)
    across_rad = tuning.WIDE_REACH_RAD if source is GuessSource.NOTHING else tuning.ROUGH_REACH_RAD[0]
    reach_px = across_rad * rig.fx_px, tuning.ROUGH_REACH_RAD[1] * rig.fy_px
    # The nearest corners change too much for a search that does not know the travel yet.
    by_depth = np.argsort(points.disparities_px)[: round(tuning.ROUGH_SHARE * len(points.pixels))]
    chosen = points.where(by_depth[:: -(-len(by_depth) // tuning.ROUGH_CORNERS)])
    rough = rough_flow(now, earlier, chosen, guessed, rig, reach_px)
    if len(rough.earlier_px) < tuning.MIN_ROUGH_CORNERS:
        return None
    travels_m = np.append(guess.forward_m_s, np.arange(*tuning.SEARCHED_SPEEDS_M_S)) * duration_s
    start = consensus_motion(rough, guessed, travels_m, rig)
    pose_sigmas = np.array(tuning.POSE_SIGMAS)
    error_sigmas_px = np.array(
        [tuning.SPAN_OFFSET_SIGMA_PX, *(rig.fx_px * np.array(tuning.SPAN_SHAPE_SIGMAS))]
    )
    first = fit_motion(rough, start, pose_sigmas, error_sigmas_px / 4, rig, tuning.ROUGH_STEPS)

    flow = fine_flow(now, earlier, points.corrected(first.error_px), first.earlier_from_now, rig)
    if len(flow.earlier_px) < tuning.MIN_INLIERS:
        return None
    start = first.earlier_from_now
    odometry_sigma_m = tuning.ODOMETRY_SPREAD * abs(guessed.translation_m[2]) + tuning.MIN_TRAVEL_M / 2
    if (
        source is GuessSource.ODOMETRY
        and abs(start.translation_m[2] - guessed.translation_m[2]) < 3 * odometry_sigma_m
    ):
        start = Transform(start.rotation, np.append(start.translation_m[:2], guessed.translation_m[2]))
        pose_sigmas[5] = odometry_sigma_m
    fit = fit_motion(flow, start, pose_sigmas, error_sigmas_px, rig, tuning.FINE_STEPS)
    if np.count_nonzero(fit.is_inlier) < tuning.MIN_INLIERS:
        return None
    whole = fit._replace(
        error_px=fit.error_px + first.error_px, evidence=fit.evidence + fit.information @ first.error_px
    )
    return Span(flow._replace(points=flow.points.corrected(-first.error_px)), whole)


def twist_of(earlier_from_now: Transform, duration_s: float, stamp_ns: int, rig: StereoRig) -> Odometry:
    """The steady motion of the vehicle that moves the camera so."""
    mount = rig.vehicle_from_camera
    moved = mount @ earlier_from_now @ mount.inverse()
    turn_rad = float(np.arctan2(moved.rotation[1, 0], moved.rotation[0, 0]))
    velocity_m_s = complex(*moved.translation_m[:2]) / _chord(turn_rad) / duration_s
    return Odometry(stamp_ns, velocity_m_s.real, velocity_m_s.imag, turn_rad / duration_s)


def _camera_motion(twist: Odometry, duration_s: float, rig: StereoRig) -> Transform:
    turn_rad, mount = twist.yaw_rate_rad_s * duration_s, rig.vehicle_from_camera
    travel_m = complex(twist.forward_m_s, twist.left_m_s) * _chord(turn_rad) * duration_s
    moved = Transform.from_roll_pitch_yaw((0, 0, turn_rad), (travel_m.real, travel_m.imag, 0))
    return mount.inverse() @ moved @ mount


def _chord(turn_rad: float) -> complex:
    """Of an arc of length 1 that starts straight ahead, as forward plus `1j` times left."""
    return complex(np.exp(0.5j * turn_rad) * np.sinc(turn_rad / 2 / np.pi))
