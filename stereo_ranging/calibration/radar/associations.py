"""Radar-to-stereo associations: vehicles that both sensors measure, followed from scan to scan.

One comparison proves nothing, as clutter lands near some surface in most scans. Nor do a hundred of the
same vehicle, whose error repeats. So each vehicle becomes one association, once chance cannot explain it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import hypot, isfinite, log, sqrt

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.radar.comparisons import Comparison
from stereo_ranging.core.sensors import NS_PER_S

_MISS_LOG_ODDS = log(1 - tuning.ASSOCIATION_HIT_PROBABILITY)


@dataclass(frozen=True)
class Association:
    last: Comparison
    offset_px: float
    noise_variance_px2: float
    bias_variance_px2: float
    px_per_m: float
    """These four sum up its comparisons, the recent and the certain ones above all."""
    unseen_s: float = 0.0
    hits: int = 1
    log_odds: float = 0.0
    """That it is a vehicle rather than a run of clutter."""
    static_error_px: float = 0.0
    """How far out `offset_px` would be by now if the target moved as its Doppler says and stereo did not."""
    static_log_odds: float = 0.0
    """That this is so: a post by the road, say, that passes in front of a vehicle."""

    @property
    def variance_px2(self) -> float:
        return self.noise_variance_px2 + self.bias_variance_px2

    @property
    def progress(self) -> float:
        odds_share = max(self.log_odds, 0) / tuning.ASSOCIATION_MIN_LOG_ODDS
        return min(self.hits / tuning.ASSOCIATION_MIN_HITS, odds_share, 1.0)

    @property
    def is_confirmed(self) -> bool:
        return self.progress == 1

    @property
    def is_present(self) -> bool:
        return self.unseen_s <= tuning.ASSOCIATION_PRESENT_S

    def aged(self, elapsed_s: float) -> Association:
        variance_px2 = self.noise_variance_px2 + tuning.ASSOCIATION_DRIFT_PX2_S * elapsed_s
        moved_m = self.last.range_rate_m_s * elapsed_s if isfinite(self.last.range_rate_m_s) else 0.0
        static_error_px = self.static_error_px - moved_m * self.last.px_per_m
        aged = replace(self, noise_variance_px2=variance_px2, static_error_px=static_error_px)
        return replace(aged, unseen_s=self.unseen_s + elapsed_s)

    def missed(self) -> Association:
        return self if self.is_confirmed else replace(self, log_odds=self.log_odds + _MISS_LOG_ODDS)

    def gate(self) -> tuple[float, float, float]:
        """The range at which it is expected, and how far from there it may be, along the ray and across."""
        last, has_speed = self.last, isfinite(self.last.range_rate_m_s)
        unknown_m_s = tuning.ASSOCIATION_GATE_SIGMAS * tuning.TARGET_UNKNOWN_SPEED_SIGMA_M_S
        tolerance_m_s = tuning.ASSOCIATION_MANOEUVRE_M_S if has_speed else unknown_m_s
        return (
            last.range_m + (last.range_rate_m_s * self.unseen_s if has_speed else 0.0),
            tuning.ASSOCIATION_RANGE_GATE_M + tolerance_m_s * self.unseen_s,
            tuning.ASSOCIATION_LATERAL_GATE_M
            + tuning.ASSOCIATION_GATE_SIGMAS * last.lateral_sigma_m
            + tuning.ASSOCIATION_MANOEUVRE_M_S * self.unseen_s,
        )

    def continuation(self, comparisons: list[Comparison]) -> Comparison | None:
        range_m, along_m, across_m = self.gate()
        inside = [
            new
            for new in comparisons
            if abs(new.range_m - range_m) < along_m
            and abs(new.lateral_m - self.last.lateral_m) < across_m
            and abs(new.offset_px - self.offset_px)
            < tuning.ASSOCIATION_GATE_SIGMAS * sqrt(self.noise_variance_px2 + new.noise_variance_px2)
        ]
        lateral_m = self.last.lateral_m
        return min(
            inside, key=lambda new: hypot(new.range_m - range_m, new.lateral_m - lateral_m), default=None
        )

    def continued(self, new: Comparison) -> Association:
        """A Kalman step on the offset, and a sequential test against clutter that lands in the gate."""
        innovation_px = new.offset_px - self.offset_px
        variance_px2 = self.noise_variance_px2 + new.noise_variance_px2
        gain = self.noise_variance_px2 / variance_px2
        static_evidence = self.static_error_px * (innovation_px - self.static_error_px / 2) / variance_px2
        _, along_m, across_m = self.gate()
        along_m = min(along_m, tuning.ASSOCIATION_GATE_SIGMAS * sqrt(new.noise_variance_px2) / new.px_per_m)
        chance = min(4 * along_m * across_m * new.clutter_per_m2, tuning.ASSOCIATION_HIT_PROBABILITY)
        return Association(
            new,
            self.offset_px + gain * innovation_px,
            (1 - gain) * self.noise_variance_px2,
            self.bias_variance_px2 + gain * (new.bias_variance_px2 - self.bias_variance_px2),
            self.px_per_m + gain * (new.px_per_m - self.px_per_m),
            hits=self.hits + 1,
            log_odds=self.log_odds + log(tuning.ASSOCIATION_HIT_PROBABILITY / chance),
            static_error_px=(1 - gain) * self.static_error_px,
            static_log_odds=tuning.ASSOCIATION_STATIC_MEMORY * self.static_log_odds + static_evidence,
        )

    def is_same_vehicle(self, other: Association) -> bool:
        (along_m, across_m), one, two = tuning.ASSOCIATION_SAME_VEHICLE_M, self.last, other.last
        across_m += 2 * one.lateral_sigma_m
        return abs(one.range_m - two.range_m) < along_m and abs(one.lateral_m - two.lateral_m) < across_m


class Associations:
    def __init__(self) -> None:
        self._all: list[Association] = []
        self._stamp_ns = 0

    def update(self, stamp_ns: int, comparisons: list[Comparison]) -> None:
        """Takes one scan's comparisons. The best established association chooses first."""
        elapsed_s, self._stamp_ns = (stamp_ns - self._stamp_ns) / NS_PER_S, stamp_ns
        followed_s = max(tuning.ASSOCIATION_FOLLOWED_S, tuning.ASSOCIATION_FOLLOWED_SCANS * elapsed_s)
        followed_s = min(followed_s, tuning.ASSOCIATION_MAX_FOLLOWED_S)
        unassigned, kept = list(comparisons), []
        for association in sorted(self._all, key=lambda association: -association.log_odds):
            association = association.aged(elapsed_s)
            kept_s = tuning.ASSOCIATION_REMEMBERED_S if association.is_confirmed else followed_s
            if association.unseen_s <= followed_s and (new := association.continuation(unassigned)):
                unassigned.remove(new)
                kept.append(association.continued(new))
            elif association.unseen_s <= kept_s:
                kept.append(association.missed())
        self._all = [association for association in kept if association.log_odds >= 2 * _MISS_LOG_ODDS]
        self._all += [
            Association(new, new.offset_px, new.noise_variance_px2, new.bias_variance_px2, new.px_per_m)
            for new in unassigned
        ]

    def confirmed(self) -> list[Association]:
        """One for each vehicle: of several at one place, the nearest of those present, else the surest."""
        present = sorted((one for one in self._all if one.is_present), key=lambda one: one.last.range_m)
        gone = sorted((one for one in self._all if not one.is_present), key=lambda one: one.variance_px2)
        distinct: list[Association] = []
        for one in present + gone:
            keeps_pace = one.static_log_odds < tuning.ASSOCIATION_MAX_STATIC_LOG_ODDS
            if one.is_confirmed and keeps_pace and not any(map(one.is_same_vehicle, distinct)):
                distinct.append(one)
        return distinct

    def progress(self) -> float:
        """How near the two best established are to being confirmed."""
        return sum(sorted(one.progress for one in self._all)[-2:]) / 2
