"""Fuses the disparity offsets from radar and from motion into the one that is applied."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from math import hypot, sqrt
from typing import NamedTuple

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import widened
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate

DISAGREEMENT = "radar and motion disagree"
UNCHECKED = "nothing has checked the offset lately"
JUMPED = "the rig seems to have been knocked"


class Source(NamedTuple):
    name: str
    estimate: OffsetEstimate
    unchecked_s: float


def fused(sources: Sequence[Source], jump_px: float, factory_sigma_px: float) -> OffsetEstimate:
    """Weighs the sources by their variances. The first gives the stamp. `jump_px` is as in `RigEstimate`."""
    informed = [one for one in sources if _is_informed(one.estimate, factory_sigma_px)]
    if _any_disagree([one.estimate for one in informed]):
        # A source that has not seen the rig lately has missed a change.
        informed = [one for one in informed if one.unchecked_s <= tuning.UNCHECKED_GRACE_S] or informed
    estimates = [one.estimate for one in informed or sources]
    holds = "; ".join(f"{one.name}: {one.estimate.detail}" for one in sources if one.estimate.detail)
    detail = holds if all(one.detail for one in estimates) or not informed else ""
    statuses = {one.status for one in estimates}
    status = next(one for one in _PRECEDENCE if one in statuses)
    progress = 0.0 if status is CalibrationStatus.INVALID else max(one.progress for one in estimates)

    offset_px, sigma_px = 0.0, max(one.sigma_px for one in estimates)
    if informed:
        offset_px, sigma_px = reduce(_weighed, [(one.offset_px, one.sigma_px) for one in estimates])
        if _any_disagree(estimates):
            sigma_px = hypot(sigma_px, max(abs(one.offset_px - offset_px) for one in estimates) / sqrt(2))
            detail = f"{DISAGREEMENT}: {' and '.join(f'{one.offset_px:+.2f}' for one in estimates)} px"
    if status is CalibrationStatus.INVALID:
        detail = holds
    estimate = OffsetEstimate(offset_px, sigma_px, status, sources[0].estimate.stamp_ns, progress, detail)
    return _allowing_for_knocks(estimate, min(one.unchecked_s for one in sources), jump_px, factory_sigma_px)


def _weighed(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    """Of two offsets, each with its sigma."""
    weights = [max(sigma_px, 1e-6) ** -2 for _, sigma_px in (first, second)]
    return first[0] + (second[0] - first[0]) * weights[1] / sum(weights), sum(weights) ** -0.5


def _any_disagree(estimates: Sequence[OffsetEstimate]) -> bool:
    return any(disagree(*pair) for pair in combinations(estimates, 2))


def disagree(first: OffsetEstimate, second: OffsetEstimate) -> bool:
    return abs(first.offset_px - second.offset_px) > tuning.DISAGREEMENT_SIGMAS * hypot(
        first.sigma_px, second.sigma_px
    )


_PRECEDENCE = (
    CalibrationStatus.INVALID,
    CalibrationStatus.CALIBRATED,
    CalibrationStatus.RECALIBRATING,
    CalibrationStatus.UNCALIBRATED,
)


def _is_informed(estimate: OffsetEstimate, factory_sigma_px: float) -> bool:
    """An estimate that is still the factory's must not count as a measurement of zero."""
    return (
        estimate.status is not CalibrationStatus.UNCALIBRATED
        or estimate.offset_px != 0
        or estimate.sigma_px < factory_sigma_px
    )


def _allowing_for_knocks(
    estimate: OffsetEstimate, unchecked_s: float, jump_px: float, factory_sigma_px: float
) -> OffsetEstimate:
    """A knock that nothing would have seen gets more likely with time. A jump is the sign of one."""
    unseen_px = tuning.UNCHECKED_PX_S * max(unchecked_s - tuning.UNCHECKED_GRACE_S, 0.0)
    estimate = widened(widened(estimate, unseen_px**2, factory_sigma_px), jump_px**2)
    if estimate.status is not CalibrationStatus.CALIBRATED:
        return estimate
    if jump_px:
        return replace(estimate, status=CalibrationStatus.RECALIBRATING, progress=0.0, detail=JUMPED)
    if unseen_px > tuning.MAX_CALIBRATED_SIGMA_PX:
        detail = "; ".join(filter(None, [UNCHECKED, estimate.detail]))
        return replace(estimate, status=CalibrationStatus.UNCALIBRATED, progress=0.0, detail=detail)
    return estimate
