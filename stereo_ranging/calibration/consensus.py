"""Whether the witnesses back an offset, and how certain it is then."""

from enum import Enum
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration.witnesses import Witness

_AGREEMENT_SIGMAS = 2.0
_CENTRING_STEPS = 3
_MAX_SIGMA_PX = 0.2
_SMALL_MOVE_SIGMAS = 1.5
_SECONDING_SIGMAS = 1.5
_SIGMA_FLOOR_PX = 0.01
"""Flanks and background pull every small box a little the same way."""
_SHARED_SIGMA_M = 0.1
"""How far the echoes of all vehicles alike may lie from what stereo measures. No number of them shows it."""


class Gate(str, Enum):
    """Why a disparity offset holds still."""

    FAULTY_PAIR = "the stereo pair is faulty"
    NO_RADAR = "no recent radar scan"
    NO_TARGETS = "no radar target lies on anything that stereo measures"
    UNCONFIRMED = "no radar target has kept to a vehicle for long enough"
    ONE_WITNESS = "only one vehicle speaks for a new offset"
    DISPUTED = "the vehicles in view disagree about the offset"
    TOO_VAGUE = "the vehicles in view are too near, or too poorly matched, to tell the offset"
    OUT_OF_RANGE = "the offset exceeds calibration.max_disparity_offset_px; calibrate the cameras again"


class Consensus(NamedTuple):
    offset_px: float
    sigma_px: float


def consensus(
    witnesses: list[Witness], start_px: float, agreed_px: float, tolerance_px: float
) -> Consensus | Gate:
    """The weighted mean of the witnesses in a band, which starts at `start_px` and follows that mean.

    `agreed_px` is the last offset that they backed.
    """
    if not any(witness.is_present for witness in witnesses):
        return Gate.UNCONFIRMED
    centre_px = start_px
    for _ in range(_CENTRING_STEPS):
        backers = [
            witness
            for witness in witnesses
            if abs(witness.offset_px - centre_px)
            < tolerance_px + _AGREEMENT_SIGMAS * sqrt(witness.variance_px2)
        ]
        if not backers:
            return Gate.DISPUTED
        centre_px, sigma_px = _weighted_mean(backers)
    present_backers = sum(witness.is_present for witness in backers)
    if 2 * present_backers <= sum(witness.is_present for witness in witnesses):
        return Gate.DISPUTED
    if len(backers) < 2 or not _is_seconded(backers, centre_px - agreed_px, sigma_px, agreed_px):
        return Gate.ONE_WITNESS
    if sigma_px > _MAX_SIGMA_PX:
        return Gate.TOO_VAGUE
    return Consensus(centre_px, _honest_sigma(backers, centre_px, sigma_px))


def disagreement_px(witnesses: list[Witness], offset_px: float, sigma_px: float) -> float:
    """How far off `offset_px` is by the mildest of the present witnesses; zero if any of them backs it."""
    present = [witness for witness in witnesses if witness.is_present]
    gaps_px = np.array([witness.offset_px - offset_px for witness in present])
    noise_px = _AGREEMENT_SIGMAS * np.sqrt([witness.variance_px2 + sigma_px**2 for witness in present])
    is_unanimous = bool(present) and ((gaps_px > noise_px).all() or (gaps_px < -noise_px).all())
    return float(np.abs(gaps_px).min()) if is_unanimous else 0.0


def _weighted_mean(witnesses: list[Witness]) -> tuple[float, float]:
    weight = sum(1 / witness.variance_px2 for witness in witnesses)
    return sum(witness.offset_px / witness.variance_px2 for witness in witnesses) / weight, weight**-0.5


def _is_seconded(backers: list[Witness], move_px: float, sigma_px: float, agreed_px: float) -> bool:
    """A real move must still be called for without the weightiest witness, which may be the wrong one."""
    if abs(move_px) < _SMALL_MOVE_SIGMAS * sigma_px:
        return True
    others_px, others_sigma_px = _weighted_mean(sorted(backers, key=lambda witness: witness.variance_px2)[1:])
    return (others_px - agreed_px) * np.sign(move_px) > _SECONDING_SIGMAS * others_sigma_px


def _honest_sigma(backers: list[Witness], centre_px: float, sigma_px: float) -> float:
    """Widened where the witnesses scatter more than they claim, and by the error that they may share."""
    scatter = sum((one.offset_px - centre_px) ** 2 / one.variance_px2 for one in backers) / (len(backers) - 1)
    px_per_m = sum(one.px_per_m / one.variance_px2 for one in backers) * sigma_px**2
    return hypot(sigma_px * sqrt(max(scatter, 1.0)), _SHARED_SIGMA_M * px_per_m, _SIGMA_FLOOR_PX)
