"""Vehicles that stereo and radar both measure, followed from scan to scan.

One comparison proves nothing, as clutter lands near some surface in most scans. Nor do a hundred of the
same vehicle, whose error repeats. So each vehicle becomes one witness, once chance cannot explain it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import hypot, isfinite, log, sqrt

from stereo_ranging.calibration.comparisons import Comparison
from stereo_ranging.calibration.radar_targets import UNKNOWN_SPEED_SIGMA_M_S
from stereo_ranging.core.sensors import NS_PER_S

_DRIFT_PX2_S = 0.03**2
_GATE_SIGMAS = 3.5
_RANGE_GATE_M = 1.2
_LATERAL_GATE_M = 1.2
_MANOEUVRE_M_S = 3.0
_HIT_PROBABILITY = 0.8
_MISS_LOG_ODDS = log(1 - _HIT_PROBABILITY)
_MIN_HITS = 8
_MIN_LOG_ODDS = 12.0
_MAX_SLIP_LOG_ODDS = 1.0
_SLIP_MEMORY = 0.9
_FOLLOWED_S = 1.0
_FOLLOWED_SCANS = 2.5
_MAX_FOLLOWED_S = 4.0
"""How long a witness is looked for. SGM on a CPU may take seconds from one map to the next."""
_PRESENT_S = 0.5
_REMEMBERED_S = 20.0
_VEHICLE_ROOM_M = 8.0, 2.5
"""Along the ray and across it. Two witnesses this close are one vehicle."""


@dataclass(frozen=True)
class Witness:
    last: Comparison
    offset_px: float
    passing_variance_px2: float
    lasting_variance_px2: float
    px_per_m: float
    """These four sum up its comparisons, the recent and the certain ones above all."""
    unseen_s: float = 0.0
    hits: int = 1
    log_odds: float = 0.0
    """That it is a vehicle rather than a run of clutter."""
    slip_px: float = 0.0
    """How far out `offset_px` would be by now if the target moved as its Doppler says and stereo did not."""
    slip_log_odds: float = 0.0
    """That this is so: a post by the road, say, that passes in front of a vehicle."""

    @property
    def variance_px2(self) -> float:
        return self.passing_variance_px2 + self.lasting_variance_px2

    @property
    def is_confirmed(self) -> bool:
        return self.hits >= _MIN_HITS and self.log_odds >= _MIN_LOG_ODDS

    @property
    def is_present(self) -> bool:
        return self.unseen_s <= _PRESENT_S

    def aged(self, elapsed_s: float) -> Witness:
        variance_px2 = self.passing_variance_px2 + _DRIFT_PX2_S * elapsed_s
        moved_m = self.last.range_rate_m_s * elapsed_s if isfinite(self.last.range_rate_m_s) else 0.0
        slip_px = self.slip_px - moved_m * self.last.px_per_m
        return replace(
            self, passing_variance_px2=variance_px2, unseen_s=self.unseen_s + elapsed_s, slip_px=slip_px
        )

    def missed(self) -> Witness:
        return self if self.is_confirmed else replace(self, log_odds=self.log_odds + _MISS_LOG_ODDS)

    def gate(self) -> tuple[float, float, float]:
        """The range at which it is expected, and how far from there it may be, along the ray and across."""
        last, has_speed = self.last, isfinite(self.last.range_rate_m_s)
        slack_m_s = _MANOEUVRE_M_S if has_speed else _GATE_SIGMAS * UNKNOWN_SPEED_SIGMA_M_S
        return (
            last.range_m + (last.range_rate_m_s * self.unseen_s if has_speed else 0.0),
            _RANGE_GATE_M + slack_m_s * self.unseen_s,
            _LATERAL_GATE_M + _GATE_SIGMAS * last.lateral_sigma_m + _MANOEUVRE_M_S * self.unseen_s,
        )

    def continuation(self, comparisons: list[Comparison]) -> Comparison | None:
        range_m, along_m, across_m = self.gate()
        inside = [
            new
            for new in comparisons
            if abs(new.range_m - range_m) < along_m
            and abs(new.lateral_m - self.last.lateral_m) < across_m
            and abs(new.offset_px - self.offset_px)
            < _GATE_SIGMAS * sqrt(self.passing_variance_px2 + new.passing_variance_px2)
        ]
        return min(
            inside,
            key=lambda new: hypot(new.range_m - range_m, new.lateral_m - self.last.lateral_m),
            default=None,
        )

    def continued(self, new: Comparison) -> Witness:
        """A Kalman step on the offset, and a sequential test against clutter that lands in the gate."""
        surprise_px = new.offset_px - self.offset_px
        variance_px2 = self.passing_variance_px2 + new.passing_variance_px2
        gain = self.passing_variance_px2 / variance_px2
        slip_evidence = (surprise_px**2 - (surprise_px - self.slip_px) ** 2) / (2 * variance_px2)
        _, along_m, across_m = self.gate()
        along_m = min(along_m, _GATE_SIGMAS * sqrt(new.passing_variance_px2) / new.px_per_m)
        chance = min(4 * along_m * across_m * new.clutter_per_m2, _HIT_PROBABILITY)
        return Witness(
            new,
            self.offset_px + gain * surprise_px,
            (1 - gain) * self.passing_variance_px2,
            self.lasting_variance_px2 + gain * (new.lasting_variance_px2 - self.lasting_variance_px2),
            self.px_per_m + gain * (new.px_per_m - self.px_per_m),
            hits=self.hits + 1,
            log_odds=self.log_odds + log(_HIT_PROBABILITY / chance),
            slip_px=(1 - gain) * self.slip_px,
            slip_log_odds=_SLIP_MEMORY * self.slip_log_odds + slip_evidence,
        )

    def is_same_vehicle(self, other: Witness) -> bool:
        return (
            abs(self.last.range_m - other.last.range_m) < _VEHICLE_ROOM_M[0]
            and abs(self.last.lateral_m - other.last.lateral_m)
            < _VEHICLE_ROOM_M[1] + 2 * self.last.lateral_sigma_m
        )


class Witnesses:
    def __init__(self) -> None:
        self._all: list[Witness] = []
        self._stamp_ns = 0

    def hear(self, stamp_ns: int, comparisons: list[Comparison]) -> None:
        """Takes one scan's comparisons. The best established witness chooses first."""
        elapsed_s, self._stamp_ns = (stamp_ns - self._stamp_ns) / NS_PER_S, stamp_ns
        followed_s = min(max(_FOLLOWED_S, _FOLLOWED_SCANS * elapsed_s), _MAX_FOLLOWED_S)
        unclaimed, heard = list(comparisons), []
        for witness in sorted(self._all, key=lambda witness: -witness.log_odds):
            witness = witness.aged(elapsed_s)
            if witness.unseen_s <= followed_s and (new := witness.continuation(unclaimed)):
                unclaimed.remove(new)
                heard.append(witness.continued(new))
            elif witness.unseen_s <= (_REMEMBERED_S if witness.is_confirmed else followed_s):
                heard.append(witness.missed())
        self._all = [witness for witness in heard if witness.log_odds >= 2 * _MISS_LOG_ODDS]
        self._all += [
            Witness(new, new.offset_px, new.passing_variance_px2, new.lasting_variance_px2, new.px_per_m)
            for new in unclaimed
        ]

    def confirmed(self) -> list[Witness]:
        """One for each vehicle: of several at one place, the nearest of those present, else the surest."""
        present = sorted((one for one in self._all if one.is_present), key=lambda one: one.last.range_m)
        gone = sorted((one for one in self._all if not one.is_present), key=lambda one: one.variance_px2)
        distinct: list[Witness] = []
        for witness in present + gone:
            keeps_pace = witness.slip_log_odds < _MAX_SLIP_LOG_ODDS
            if witness.is_confirmed and keeps_pace and not any(map(witness.is_same_vehicle, distinct)):
                distinct.append(witness)
        return distinct

    def progress(self) -> float:
        """How near the two best established are to being confirmed."""
        shares = (min(one.hits / _MIN_HITS, max(one.log_odds, 0) / _MIN_LOG_ODDS, 1.0) for one in self._all)
        return sum(sorted(shares)[-2:]) / 2
