"""Whether the radar associations agree on an offset, and how certain it is then."""

from enum import Enum
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.associations import Association


class HoldReason(str, Enum):
    """Why a disparity offset holds still."""

    FAULTY_PAIR = "the stereo pair is faulty"
    NO_RADAR = "no recent radar scan"
    NO_TARGETS = "no radar target lies on anything that stereo measures"
    UNCONFIRMED = "no radar target has kept to a vehicle for long enough"
    ONE_VEHICLE = "only one vehicle supports a new offset"
    DISPUTED = "the vehicles in view disagree about the offset"
    TOO_VAGUE = "the vehicles in view are too near, or too poorly matched, to tell the offset"
    OUT_OF_RANGE = "the offset exceeds calibration.max_disparity_offset_px; calibrate the cameras again"


class Consensus(NamedTuple):
    offset_px: float
    sigma_px: float


def consensus(
    associations: list[Association], start_px: float, agreed_px: float, tolerance_px: float
) -> Consensus | HoldReason:
    """The weighted mean of the associations in a band, which starts at `start_px` and follows that mean.

    `agreed_px` is the last offset that they agreed on.
    """
    if not any(association.is_present for association in associations):
        return HoldReason.UNCONFIRMED
    centre_px = start_px
    for _ in range(tuning.CONSENSUS_CENTRING_STEPS):
        inliers = [
            association
            for association in associations
            if abs(association.offset_px - centre_px)
            < tolerance_px + tuning.CONSENSUS_AGREEMENT_SIGMAS * sqrt(association.variance_px2)
        ]
        if not inliers:
            return HoldReason.DISPUTED
        centre_px, sigma_px = _weighted_mean(inliers)
    present_inliers = sum(association.is_present for association in inliers)
    if 2 * present_inliers <= sum(association.is_present for association in associations):
        return HoldReason.DISPUTED
    if len(inliers) < 2 or not _holds_without_best(inliers, centre_px - agreed_px, sigma_px, agreed_px):
        return HoldReason.ONE_VEHICLE
    if sigma_px > tuning.CONSENSUS_MAX_SIGMA_PX:
        return HoldReason.TOO_VAGUE
    return Consensus(centre_px, _inflated_sigma(inliers, centre_px, sigma_px))


def disagreement_px(associations: list[Association], offset_px: float, sigma_px: float) -> float:
    """How far off `offset_px` is by the closest association in view; zero if any agrees with it."""
    present = [association for association in associations if association.is_present]
    gaps_px = np.array([association.offset_px - offset_px for association in present])
    noise_px = tuning.CONSENSUS_AGREEMENT_SIGMAS * np.sqrt(
        [association.variance_px2 + sigma_px**2 for association in present]
    )
    is_unanimous = bool(present) and ((gaps_px > noise_px).all() or (gaps_px < -noise_px).all())
    return float(np.abs(gaps_px).min()) if is_unanimous else 0.0


def _weighted_mean(associations: list[Association]) -> tuple[float, float]:
    weight = sum(1 / association.variance_px2 for association in associations)
    return sum(
        association.offset_px / association.variance_px2 for association in associations
    ) / weight, weight**-0.5


def _holds_without_best(
    inliers: list[Association], move_px: float, sigma_px: float, agreed_px: float
) -> bool:
    """A real move also shows without the surest association, which may be wrong."""
    if abs(move_px) < tuning.CONSENSUS_SMALL_MOVE_SIGMAS * sigma_px:
        return True
    others_px, others_sigma_px = _weighted_mean(
        sorted(inliers, key=lambda association: association.variance_px2)[1:]
    )
    return (others_px - agreed_px) * np.sign(
        move_px
    ) > tuning.CONSENSUS_LEAVE_ONE_OUT_SIGMAS * others_sigma_px


def _inflated_sigma(inliers: list[Association], centre_px: float, sigma_px: float) -> float:
    """Widened where the associations scatter more than they claim, and by the error that they may share."""
    scatter = sum((one.offset_px - centre_px) ** 2 / one.variance_px2 for one in inliers) / (len(inliers) - 1)
    px_per_m = sum(one.px_per_m / one.variance_px2 for one in inliers) * sigma_px**2
    return hypot(
        sigma_px * sqrt(max(scatter, 1.0)),
        tuning.CONSENSUS_SHARED_SIGMA_M * px_per_m,
        tuning.CONSENSUS_SIGMA_FLOOR_PX,
    )
