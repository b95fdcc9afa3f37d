"""Fuses the disparity offsets from radar and from motion into the one that is applied."""

from math import hypot, sqrt
from typing import NamedTuple

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import SWITCHED_OFF, widened
from stereo_ranging.core.offsets import CalibrationStatus as Status
from stereo_ranging.core.offsets import OffsetEstimate, RigEstimate
from stereo_ranging.core.sensors import NS_PER_S

DISAGREEMENT = "radar and motion disagree"
UNCHECKED = "nothing has checked the offset lately"
_PRECEDENCE = Status.INVALID, Status.CALIBRATED, Status.RECALIBRATING, Status.UNCALIBRATED


class Source(NamedTuple):
    name: str
    estimate: OffsetEstimate
    unchecked_s: float


def fused(radar: Source, motion: Source, jump_px: float, factory_sigma_px: float) -> OffsetEstimate:
    """Weighs the two by their variances. `jump_px` is as in `RigEstimate`."""
    sources = radar, motion
    measured = [one for one in sources if _is_measured(one.estimate, factory_sigma_px)]
    if jump_px and motion in measured:  # Radar takes seconds, so it cannot follow a rig that moves.
        measured = [motion]
    elif disagree(radar.estimate, motion.estimate):  # One that has not looked lately has missed a change.
        measured = [one for one in measured if one.unchecked_s <= tuning.UNCHECKED_GRACE_S] or measured
    estimates = [one.estimate for one in measured or sources]
    status = min((one.status for one in estimates), key=_PRECEDENCE.index)
    holds = "; ".join(f"{one.name}: {one.estimate.detail}" for one in sources if one.estimate.detail)
    detail = holds if all(one.detail for one in estimates) or not measured else ""
    progress = 0.0 if status is Status.INVALID else max(one.progress for one in estimates)

    offset_px, sigma_px = 0.0, max(one.sigma_px for one in estimates)
    if measured:
        first, last = estimates[0], estimates[-1]
        weights = [max(one.sigma_px, 1e-6) ** -2 for one in estimates]
        offset_px = first.offset_px + (last.offset_px - first.offset_px) * weights[-1] / sum(weights)
        sigma_px = sum(weights) ** -0.5
        if disagree(first, last):
            sigma_px = hypot(sigma_px, max(abs(one.offset_px - offset_px) for one in estimates) / sqrt(2))
            detail = f"{DISAGREEMENT}: {first.offset_px:+.2f} and {last.offset_px:+.2f} px"
    if status is Status.INVALID:
        detail = holds
    # A knock that nothing would have seen gets more likely with time.
    unchecked_s = min(radar.unchecked_s, motion.unchecked_s)
    unseen_px = tuning.UNCHECKED_PX_S * max(unchecked_s - tuning.UNCHECKED_GRACE_S, 0.0)
    if status is Status.CALIBRATED and unseen_px > tuning.MAX_CALIBRATED_SIGMA_PX:
        status, progress, detail = Status.UNCALIBRATED, 0.0, "; ".join(filter(None, [UNCHECKED, detail]))
    estimate = OffsetEstimate(offset_px, sigma_px, status, radar.estimate.stamp_ns, progress, detail)
    return widened(widened(estimate, unseen_px**2, factory_sigma_px), jump_px**2)


def is_outdated(offset: OffsetEstimate, newer: RigEstimate, factory_sigma_px: float) -> bool:
    """Fusing takes a frame. Whether `newer` has news that should not wait for that."""
    was_known, is_known = (_is_measured(one, factory_sigma_px) for one in (offset, newer.disparity_offset))
    is_checked = abs(offset.stamp_ns - newer.checked_ns) < tuning.UNCHECKED_GRACE_S * NS_PER_S
    has_moved = newer.jump_px > 0 or disagree(offset, newer.disparity_offset)
    return offset.detail != SWITCHED_OFF and is_known and (not was_known or (is_checked and has_moved))


def disagree(first: OffsetEstimate, second: OffsetEstimate) -> bool:
    apart_px = abs(first.offset_px - second.offset_px)
    return apart_px > tuning.DISAGREEMENT_SIGMAS * hypot(first.sigma_px, second.sigma_px)


def _is_measured(estimate: OffsetEstimate, factory_sigma_px: float) -> bool:
    """An estimate that is still the factory's must not count as a measurement of zero."""
    is_factorys = estimate.offset_px == 0 and estimate.sigma_px >= factory_sigma_px
    return estimate.status is not Status.UNCALIBRATED or not is_factorys
