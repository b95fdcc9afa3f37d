"""One Kalman filter for the rig's errors. Its process noise follows its own innovations.

On a stiff rig nothing surprises it, so it averages over a long time. A knock is one surprise, which it
takes in at once. A rig that flexes keeps on stepping, so the filter comes to expect such steps.

The state holds the size of each physical *cause*, and then each one's *step* since the sample before.
What is measured and applied are *terms*, which are sums over the causes. `row_fit.py` and `motion/` make
the measurements. `movement.py` names knocks and flex, and `applied.py` sets the sampling rate.
"""

from math import exp, inf, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import NEGLIGIBLE_GAP_S, shrunk
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.velocity import Velocity

# The terms. With `u` across and `v` down the image, in focal lengths, and both sums in pixels:
#   a row is off by VERTICAL + ROLL u + SCALE v + TWIST u v, a disparity by OFFSET + TILT u + LEAN v + BOW u².
# The right camera stands AHEAD, in baselines. It is late by GAP seconds plus STAMP_SHARE of the stamps' gap.
VERTICAL, ROLL, SCALE, TWIST, OFFSET, TILT, LEAN, BOW, AHEAD, GAP, STAMP_SHARE = range(11)
DISPARITY, SHAPE = slice(OFFSET, BOW + 1), [ROLL, SCALE, TWIST, TILT, LEAN, BOW]
TERM = np.eye(11)  # A unit vector for each.

# A cause's effect on the terms; its first sigma, in focal lengths where the terms are pixels; its drift
# in a second on a stiff rig; and whether it can jump. A steady yaw passes for a shift and a lens's bow.
_CAUSES = {
    "pitch": (TERM[VERTICAL], 0.01, 0.035, True),
    "yaw": (TERM[OFFSET] + TERM[BOW] + TERM[TWIST], 1e-5, 0.0, True),
    "sensor shift": (TERM[OFFSET], 0.01, 0.015, True),
    "roll": (TERM[ROLL] - TERM[LEAN], 0.01, 0.01, True),
    "zoom": (TERM[SCALE] + TERM[TILT], 0.01, 0.01, True),
    "lens twist": (TERM[TWIST], 0.005, 0.02, False),
    "lens bow": (TERM[BOW], 0.003, 0.02, False),
    "lens tilt": (TERM[TILT], 0.001, 0.02, False),
    "lens lean": (TERM[LEAN], 0.001, 0.02, False),
    "mounted ahead": (TERM[AHEAD], 0.01, 0.0, False),
    "exposed late": (TERM[GAP], 0.02, 1e-4, True),
    "stamped late": (TERM[STAMP_SHARE], 1.0, 1e-3, False),
}
_EFFECTS, _FIRST_SIGMAS, _DRIFTS, _CAN_JUMP = map(np.array, zip(*_CAUSES.values(), strict=True))
_COUNT, _SHIFT = len(_CAUSES), list(_CAUSES).index("sensor shift")
_TERMS_OF_STATE = np.hstack([_EFFECTS.T, 0 * _EFFECTS.T])
_STEPS_OF_STATE = np.hstack([0 * _EFFECTS.T, _EFFECTS.T])
_JUMPS = np.tile(np.eye(_COUNT), 2)[_CAN_JUMP]  # Each changes a cause and its step alike.

_INNOVATION_GATE_SIGMAS = 4.0
_MEMORY_S = 1.0  # Of the process noise.
_SCATTER_GAIN, _SCATTER_CLIP = 0.15, 4  # The clip keeps a real jump from counting as noise.
_SURE_SIGMAS, _NEGLIGIBLE_PX = 2.5, 0.1  # A term is applied once it exceeds both.
_UNSEEN_STEP_PX, _MAX_UNSEEN_PX = 0.06, 0.5


class Measurement(NamedTuple):
    values: Floats
    covariance: Floats


def seen_terms(velocity: Velocity, stamp_gap_ns: int, rig: StereoRig) -> Floats:
    """The matrix that adds to the terms what a late camera's own turning and travel make a pair show."""
    seen, (pitch, yaw, roll) = TERM.copy(), velocity.turn_rad_s * rig.fx_px
    by_turning = pitch * _CAUSES["pitch"][0] - yaw * _CAUSES["yaw"][0] - roll * _CAUSES["roll"][0]
    seen[:, GAP] += by_turning + TERM[AHEAD] * velocity.travel_m_s[2] / rig.baseline_m
    seen[:GAP, STAMP_SHARE] = seen[:GAP, GAP] * stamp_gap_ns / NS_PER_S
    return seen


class Scatter:
    """How noisy a sensor really is. What two innovations in a row have in common is no noise."""

    def __init__(self, factor: float, size: int) -> None:
        self.factor, self.earlier = factor, np.zeros(size)  # Of the variance that the sensor states.
        self.offset_px2 = 0.0  # The variance of its offset alone. Zero at first.

    def add(self, innovation: Floats, covariance: Floats) -> None:
        change, self.earlier = innovation - self.earlier, innovation
        seen = change @ np.linalg.solve(2 * covariance, change) / len(change), change[0] ** 2 / 2
        known = np.array([self.factor, self.offset_px2 or min(covariance[0, 0], _NEGLIGIBLE_PX**2)])
        factor, self.offset_px2 = known + _SCATTER_GAIN * (np.minimum(seen, _SCATTER_CLIP * known) - known)
        self.factor = np.clip(factor, 1, _INNOVATION_GATE_SIGMAS**2)


class RigFilter:
    """For each sampled pair, call `predict`, then `add_` what the pair has shown, and read `applied`."""

    def __init__(self, rig: StereoRig) -> None:
        u, v = rig.width_px / 2 / rig.fx_px, rig.height_px / 2 / rig.fy_px
        self.reaches_px = np.array([1.0, max(u, v), max(u, v), u * v, 1.0, u, v, u**2, inf, inf, inf])
        """The most that one unit of each term moves a point of the image."""
        self.doubt_px = 0.0
        """How far the newest span lies from the filter's offset, if that is too far for noise."""
        self._mean = _TERMS_OF_STATE[STAMP_SHARE].copy()  # All is zero, but the stamps count in full.
        sigmas = _FIRST_SIGMAS * np.where(_EFFECTS[:, :AHEAD].any(axis=1), rig.fx_px, 1.0)
        self._covariance = np.diag(np.append(sigmas**2, np.zeros(_COUNT)))
        self._earlier_rates, self._unfollowed = np.zeros(_COUNT), np.zeros(4)
        self._step_scatter, self.span_scatter = Scatter(_INNOVATION_GATE_SIGMAS**2 / 2, 4), Scatter(2.0, 5)

    @property
    def terms(self) -> Floats:
        return _TERMS_OF_STATE @ self._mean

    @property
    def steps(self) -> Floats:
        return _STEPS_OF_STATE @ self._mean

    @property
    def drift_px2_s(self) -> float:
        """The variance that the recent steps have added to a disparity in each second."""
        return float((self._rates() @ _EFFECTS[:, DISPARITY] ** 2 * self.reaches_px[DISPARITY] ** 2).max())

    def predict(self, elapsed_s: float) -> None:
        """Starts a new step, whose noise enters both halves of the state."""
        rates = self._rates()
        self._earlier_rates = rates * exp(-elapsed_s / _MEMORY_S)
        self._mean[_COUNT:] = self._covariance[_COUNT:] = self._covariance[:, _COUNT:] = 0
        self._covariance += np.tile(np.diag((_DRIFTS**2 + rates) * elapsed_s), (2, 2))

    def add_known(self, term: int, value: float, sigma: float) -> None:
        self._update(_TERMS_OF_STATE[[term]], value - self.terms[[term]], np.eye(1) * sigma**2)

    def add_rows(self, effects: Floats, rows: Measurement) -> None:
        """The row shifts of one pair's corners, which measure `effects @ terms`."""
        innovation, model = rows.values - effects @ self.terms, effects @ _TERMS_OF_STATE
        self._allow_jumps(model, rows.covariance, innovation)
        self._update(model, innovation, rows.covariance)

    def add_step(self, step: Measurement, is_same_view: bool = False) -> None:
        """How offset, tilt, lean and bow have changed since the sample before.

        While the corners stay in place, as at a standstill, the steps add up exactly. So the part of one that
        was taken for noise is carried to the next, and a slow creep comes to show.
        """
        values = step.values + self._unfollowed * is_same_view
        model, noise = _STEPS_OF_STATE[DISPARITY], step.covariance * self._step_scatter.factor
        self._step_scatter.add(step.values - self.steps[DISPARITY], step.covariance)
        self._allow_jumps(model, noise, values - self.steps[DISPARITY])
        self._update(model, values - self.steps[DISPARITY], noise)
        self._unfollowed = values - self.steps[DISPARITY]

    def miss_step(self) -> None:
        """Where no step could be measured, a small knock may have passed unseen."""
        if self._covariance[_SHIFT, _SHIFT] < _MAX_UNSEEN_PX**2:
            self._covariance[_SHIFT, _SHIFT] += _UNSEEN_STEP_PX**2

    def add_span(self, effects: Floats, span: Measurement) -> None:
        """What our motion between two keyframes shows of `effects @ terms`. A jump must show in two spans."""
        innovation, model = span.values - effects @ self.terms, effects @ _TERMS_OF_STATE
        noise = span.covariance * self.span_scatter.factor
        self._allow_jumps(model, noise, innovation, self.span_scatter.earlier)
        self.span_scatter.add(innovation, span.covariance)
        weights = self._weights(model, noise)
        # Traffic can mislead a span. So the further one lies beyond a surprise, the less it pulls.
        innovation_ratio = innovation @ weights @ innovation / _INNOVATION_GATE_SIGMAS**2
        self._update(model, innovation, noise * max(innovation_ratio, 1.0) ** 2)
        self.span_scatter.earlier = rest = span.values - model @ self._mean
        self.doubt_px = abs(shrunk(weights[0] @ rest / weights[0, 0], _SURE_SIGMAS / sqrt(weights[0, 0])))

    def applied(self, stamp_gap_ns: int = 0) -> Measurement:
        """The terms to apply. The misalignment and the exposure gap count only once they are sure."""
        terms, covariance = self.terms, _TERMS_OF_STATE @ self._covariance @ _TERMS_OF_STATE.T
        # An unsure gap is taken out by a Kalman update that measures it to be the stamps', without noise.
        gap = TERM[GAP] + TERM[STAMP_SHARE] * stamp_gap_ns / NS_PER_S
        learnt_s, shared = gap @ terms - stamp_gap_ns / NS_PER_S, covariance @ gap
        least_s = max(_SURE_SIGMAS * sqrt(abs(gap @ shared)), NEGLIGIBLE_GAP_S / 2)
        gain = shared / (gap @ shared) * (1 - _share(learnt_s, least_s))
        terms, covariance = terms - gain * learnt_s, covariance - np.outer(gain, shared)
        least = np.maximum(
            _SURE_SIGMAS * np.sqrt(abs(covariance.diagonal())), _NEGLIGIBLE_PX / self.reaches_px
        )
        terms[SHAPE] *= _share(terms[SHAPE], least[SHAPE])
        return Measurement(terms.round(9) + 0.0, covariance)  # What has faded is exactly zero.

    def _rates(self) -> Floats:
        """Each cause's learnt process noise: a fading sum of its squared steps, for each second."""
        return self._earlier_rates + self._mean[_COUNT:] ** 2 / _MEMORY_S

    def _allow_jumps(self, model: Floats, noise: Floats, *innovations: Floats) -> None:
        """The jump that best explains a surprise gets its size as variance. Of two, each needs half."""
        seen, least_sigmas = _JUMPS @ model.T, _INNOVATION_GATE_SIGMAS / len(innovations)
        for _ in _JUMPS:
            # The least-squares size of each jump, in its own sigmas, by each innovation.
            weighted = seen @ self._weights(model, noise)
            variances = 1 / ((weighted * seen).sum(axis=1) + 1e-12)
            sigmas = np.inner(innovations, weighted) * np.sqrt(variances)
            agreed = np.maximum(sigmas.min(axis=0), -sigmas.max(axis=0))  # Negative if signs differ.
            if agreed[best := agreed.argmax()] <= least_sigmas:
                return
            excess = (agreed[best] ** 2 - least_sigmas**2) * variances[best]
            self._covariance += excess * np.outer(_JUMPS[best], _JUMPS[best])

    def _update(self, model: Floats, innovation: Floats, noise: Floats) -> None:
        """The Kalman update for a measurement of `model @ state`."""
        shared = self._covariance @ model.T
        gain = shared @ self._weights(model, noise)
        self._mean += gain @ innovation
        self._covariance -= (gain @ shared.T + shared @ gain.T) / 2

    def _weights(self, model: Floats, noise: Floats) -> Floats:
        """The inverse of the innovation's covariance."""
        return np.linalg.inv(model @ self._covariance @ model.T + noise)


def _share(values: Floats, least: Floats | float) -> float:
    """Rises from 0 where one of the values reaches its `least`, to 1 where it is twice that."""
    return float(np.clip(np.max(abs(values) / least) - 1, 0, 1))
