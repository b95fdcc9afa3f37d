"""Whether the radar associations agree on an offset, and how certain it is then."""

from enum import Enum
from math import copysign, hypot, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.radar.associations import Association


class HoldReason(str, Enum):
    """Why a disparity offset holds still."""

    FAULTY_PAIR = "the stereo pair is faulty"
    NO_RADAR = "no recent radar scan"
    NO_TARGETS = "no radar target lies on anything that stereo measures"
    UNCONFIRMED = "no radar target has kept to a vehicle for long enough"
    ONE_VEHICLE = "only one vehicle supports a new offset"
    INCONSISTENT_TARGETS = "the vehicles in view disagree about the offset"
    TOO_UNCERTAIN = "the vehicles in view are too near, or too poorly matched, to tell the offset"


class Consensus(NamedTuple):
    offset_px: float
    sigma_px: float


class _Line(NamedTuple):
    """The offset and the radar's range bias, fitted together. Only the bias matters more nearby."""

    offset_px: float
    bias_m: float
    sigma_px: float
    noise_px: float
    """What `sigma_px` would be if the bias were known."""

    def residual_px(self, association: Association) -> float:
        return association.offset_px - self.offset_px + self.bias_m * association.px_per_m


def consensus(
    associations: list[Association],
    start_px: float,
    agreed_px: float,
    tolerance_px: float,
    bias_sigma_m: float,
) -> Consensus | HoldReason:
    """The fit to the associations that lie near `start_px`. `agreed_px` is what they last agreed on."""
    if not any(one.is_present for one in associations):
        return HoldReason.UNCONFIRMED

    def is_inlier(one: Association) -> bool:
        sigma_px = sqrt(one.variance_px2 + (bias_sigma_m * one.px_per_m) ** 2)
        return abs(one.offset_px - start_px) < tolerance_px + tuning.CONSENSUS_AGREEMENT_SIGMAS * sigma_px

    inliers = list(filter(is_inlier, associations))
    if 2 * sum(one.is_present for one in inliers) <= sum(one.is_present for one in associations):
        return HoldReason.INCONSISTENT_TARGETS
    line = _fitted(inliers, bias_sigma_m)
    if len(inliers) < 2 or not _holds_without_best(inliers, line, agreed_px, bias_sigma_m):
        return HoldReason.ONE_VEHICLE
    if line.noise_px > tuning.CONSENSUS_MAX_SIGMA_PX:
        return HoldReason.TOO_UNCERTAIN
    # Sigma is widened where the associations scatter more than they claim.
    scatter = sum(line.residual_px(one) ** 2 / one.variance_px2 for one in inliers) / (len(inliers) - 1)
    sigma_px = hypot(line.sigma_px * sqrt(max(scatter, 1.0)), tuning.CONSENSUS_SIGMA_FLOOR_PX)
    return Consensus(line.offset_px, sigma_px)


def disagreement_px(associations: list[Association], offset_px: float, sigma_px: float) -> float:
    """How far off `offset_px` is by the closest association in view; zero if any agrees with it."""
    present = [association for association in associations if association.is_present]
    gaps_px = np.array([association.offset_px - offset_px for association in present])
    variances_px2 = [association.variance_px2 + sigma_px**2 for association in present]
    noise_px = tuning.CONSENSUS_AGREEMENT_SIGMAS * np.sqrt(variances_px2)
    have_one_sign = bool(present) and ((gaps_px > noise_px).all() or (gaps_px < -noise_px).all())
    return float(np.abs(gaps_px).min()) if have_one_sign else 0.0


def _fitted(associations: list[Association], bias_sigma_m: float) -> _Line:
    """Weighted least squares, with a prior of zero on the bias."""
    terms = np.array([(1.0, -one.px_per_m) for one in associations])
    weighted = terms.T / [one.variance_px2 for one in associations]
    information = weighted @ terms + np.diag([0, bias_sigma_m**-2])
    covariance = np.linalg.inv(information)
    offset_px, bias_m = (covariance @ weighted @ [one.offset_px for one in associations]).tolist()
    return _Line(offset_px, bias_m, sqrt(covariance[0, 0]), information.item(0) ** -0.5)


def _holds_without_best(
    inliers: list[Association], line: _Line, agreed_px: float, bias_sigma_m: float
) -> bool:
    """A real move also shows without the surest association, which may be wrong."""
    move_px = line.offset_px - agreed_px
    if abs(move_px) < tuning.CONSENSUS_SMALL_MOVE_SIGMAS * line.sigma_px:
        return True
    others = _fitted(sorted(inliers, key=lambda one: one.variance_px2)[1:], bias_sigma_m)
    still_moved_px = copysign(1, move_px) * (others.offset_px - agreed_px)
    return still_moved_px > tuning.CONSENSUS_LEAVE_ONE_OUT_SIGMAS * others.noise_px
