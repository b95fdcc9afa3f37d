"""One Kalman filter for the rig's errors. Its process noise follows its own innovations.

On a stiff rig nothing surprises it, so it averages over a long time. A knock is one surprise, which it
takes in at once. A rig that flexes keeps on stepping, so the filter comes to expect such steps.
"""

from math import exp, inf, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import HARMLESS_GAP_S, shrunk
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.velocity import Velocity

# The terms are what is measured and applied: the two offsets and `Misalignment` times the focal length, in
# pixels; how far the right camera stands ahead, in baselines; and the exposure gap, as in `RigDynamics`.
VERTICAL, ROLL, SCALE, TWIST, OFFSET, TILT, LEAN, BOW, AHEAD, GAP, STAMP_SHARE = range(11)
DISPARITY, SHAPE, TERM = slice(OFFSET, BOW + 1), [ROLL, SCALE, TWIST, TILT, LEAN, BOW], np.eye(11)

# The state is the size of each cause, and then its step since the sample before. A cause has an effect on
# the terms; a first sigma, in focal lengths for pixels; a stiff rig's drift in a second; and it may jump.
_CAUSES = (
    (TERM[VERTICAL], 0.01, 0.03, True),  # The right camera pitches,
    (TERM[OFFSET] + TERM[BOW] + TERM[TWIST], 1e-5, 0.0, True),  # yaws,
    (TERM[OFFSET], 0.01, 0.015, True),  # shifts behind its lens,
    (TERM[ROLL] - TERM[LEAN], 0.01, 0.01, True),  # rolls,
    (TERM[SCALE] + TERM[TILT], 0.01, 0.01, True),  # or zooms.
    (TERM[TWIST], 0.005, 0.02, False),  # Rectification leaves these four of the lenses' distortion.
    (TERM[BOW], 0.003, 0.02, False),
    (TERM[TILT], 0.001, 0.02, False),
    (TERM[LEAN], 0.001, 0.02, False),
    (TERM[AHEAD], 0.01, 0.0, False),
    (TERM[GAP], 0.02, 1e-4, True),
    (TERM[STAMP_SHARE], 1.0, 1e-3, False),
)
_EFFECTS, _FIRST_SIGMAS, _DRIFTS, _CAN_JUMP = map(np.array, zip(*_CAUSES, strict=True))
_COUNT, _MAIN_TERMS = len(_CAUSES), _EFFECTS.argmax(axis=1)
_IS_IN_PIXELS, _IS_SHAPE = _MAIN_TERMS < AHEAD, np.isin(_MAIN_TERMS, SHAPE)
_IS_YAW, _SHIFT = _IS_SHAPE & (_EFFECTS[:, OFFSET] != 0), _MAIN_TERMS.tolist().index(OFFSET)
_TERMS_OF_STATE, _STEPS_OF_STATE = np.kron(np.eye(2), _EFFECTS.T).reshape(2, len(TERM), -1)

# What a surprise in each sensor may be put down to. A cause that cannot jump was misjudged, which is no step.
_JUMPS = np.hstack([np.eye(_COUNT), np.diag(_CAN_JUMP)])
_ROW_JUMPS, _STEP_JUMPS = _JUMPS[_CAN_JUMP & (_EFFECTS[:, OFFSET] == 0)], _JUMPS[_CAN_JUMP]
_SPAN_JUMPS = _JUMPS[(_EFFECTS[:, OFFSET] != 0) | np.isin(_MAIN_TERMS, (TILT, LEAN, BOW, GAP))]

_SURPRISE_SIGMAS, _SURE_SIGMAS, _HARMLESS_PX = 4.0, 2.5, 0.1
_UNSEEN_STEP_PX, _MAX_UNSEEN_PX = 0.06, 0.5
_MEMORY_S, _CROSSTALK, _SCATTER_GAIN = 1.0, 0.1, 0.15


class Measurement(NamedTuple):
    values: Floats
    covariance: Floats


def seen_terms(velocity: Velocity, stamp_gap_ns: int, rig: StereoRig) -> Floats:
    """This times the terms gives those that a pair shows, as a late camera has turned and driven on."""
    seen, (pitch, yaw, roll) = TERM.copy(), velocity.turn_rad_s * rig.fx_px
    seen[:GAP, GAP] = pitch, -roll, 0.0, -yaw, -yaw, 0.0, roll, -yaw, velocity.travel_m_s[2] / rig.baseline_m
    seen[:GAP, STAMP_SHARE] = seen[:GAP, GAP] * stamp_gap_ns / NS_PER_S
    return seen


class Scatter:
    """How noisy a sensor really is. What two innovations in a row have in common is no noise."""

    def __init__(self, factor: float, size: int) -> None:
        self.factor, self.earlier, self.offset_sigma_px = factor, np.zeros(size), 0.0

    def add(self, innovation: Floats, covariance: Floats) -> None:
        change, self.earlier = innovation - self.earlier, innovation
        factor = change @ np.linalg.solve(2 * covariance, change) / len(change)
        known = np.array([self.factor, self.offset_sigma_px**2 or min(covariance[0, 0], _HARMLESS_PX**2)])
        known += _SCATTER_GAIN * (np.minimum((factor, change[0] ** 2 / 2), 4 * known) - known)
        self.factor, self.offset_sigma_px = np.clip(known[0], 1, _SURPRISE_SIGMAS**2), sqrt(known[1])


class RigFilter:
    def __init__(self, rig: StereoRig) -> None:
        u, v = rig.width_px / 2 / rig.fx_px, rig.height_px / 2 / rig.fy_px
        self.reaches_px = np.array([1.0, max(u, v), max(u, v), u * v, 1.0, u, v, u**2, inf, inf, inf])
        """The most that one unit of each term moves a point of the image."""
        self.doubt_px = 0.0
        """How far the newest span lies from the filter's offset, if that is too far for noise."""
        self._mean = np.append(_EFFECTS[:, STAMP_SHARE], np.zeros(_COUNT))  # Stamps are believed at first.
        sigmas = _FIRST_SIGMAS * np.where(_IS_IN_PIXELS, rig.fx_px, 1.0)
        self._covariance = np.diag(np.append(sigmas**2, np.zeros(_COUNT)))
        self._earlier_rates, self._unfollowed = np.zeros(_COUNT), np.zeros(4)
        self._step_scatter, self.span_scatter = Scatter(_SURPRISE_SIGMAS**2 / 2, 4), Scatter(2.0, 5)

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
        rates = _DRIFTS**2 + self._rates() + _CROSSTALK**2 * self.drift_px2_s * _IS_IN_PIXELS
        self._earlier_rates = self._rates() * exp(-elapsed_s / _MEMORY_S)
        self._mean[_COUNT:] = self._covariance[_COUNT:] = self._covariance[:, _COUNT:] = 0
        self._covariance += np.tile(np.diag(rates * elapsed_s), (2, 2))

    def add_known(self, term: int, value: float, sigma: float) -> None:
        self._update(_TERMS_OF_STATE[[term]], value - self.terms[[term]], np.eye(1) * sigma**2)

    def add_rows(self, effects: Floats, rows: Measurement) -> None:
        """It measures `effects @ terms`."""
        innovation, effects = rows.values - effects @ self.terms, effects @ _TERMS_OF_STATE
        self._allow_jumps(_ROW_JUMPS, effects, rows.covariance, innovation)
        self._update(effects, innovation, rows.covariance)

    def add_step(self, step: Measurement, is_same_view: bool = False) -> None:
        """It measures how offset, tilt, lean and bow have changed since the sample before.

        In the same view, the steps' errors cancel. So what is left of one counts again, and a creep adds up.
        """
        values = step.values + self._unfollowed * is_same_view
        effects, innovation = _STEPS_OF_STATE[DISPARITY], values - self.steps[DISPARITY]
        noise = step.covariance * self._step_scatter.factor
        self._allow_jumps(_STEP_JUMPS, effects, noise, innovation)
        self._update(effects, innovation, noise)
        self._step_scatter.add(innovation + step.values - values, step.covariance)
        self._unfollowed = values - self.steps[DISPARITY]

    def miss_step(self) -> None:
        """Where no step could be measured, a small knock may have passed unseen."""
        if self._covariance[_SHIFT, _SHIFT] < _MAX_UNSEEN_PX**2:
            self._covariance[_SHIFT, _SHIFT] += _UNSEEN_STEP_PX**2

    def add_span(self, effects: Floats, span: Measurement) -> None:
        """It measures `effects @ terms`. Traffic can mislead one span, but hardly two alike."""
        innovation, effects = span.values - effects @ self.terms, effects @ _TERMS_OF_STATE
        noise = span.covariance * self.span_scatter.factor
        self._allow_jumps(_SPAN_JUMPS, effects, noise, innovation, self.span_scatter.earlier)
        self.span_scatter.add(innovation, span.covariance)
        weights = self._weights(effects, noise)
        surprise = innovation @ weights @ innovation / _SURPRISE_SIGMAS**2
        self._update(effects, innovation, noise * max(surprise, 1.0) ** 2)
        self.span_scatter.earlier = left = span.values - effects @ self._mean
        self.doubt_px = abs(shrunk(weights[0] @ left / weights[0, 0], _SURE_SIGMAS / sqrt(weights[0, 0])))

    def applied(self) -> Measurement:
        """The terms to apply. The gap and the misalignment each fade to zero while slight or unsure."""
        sizes, covariance, effects = self._mean[:_COUNT], self._covariance[:_COUNT, :_COUNT], _EFFECTS.copy()
        harmless = np.maximum(_HARMLESS_PX / self.reaches_px, TERM[GAP] * HARMLESS_GAP_S / 2)
        for terms, group in ([GAP], _MAIN_TERMS == GAP), (SHAPE, _IS_SHAPE):
            least = np.maximum(
                _SURE_SIGMAS * np.sqrt(abs((effects.T @ covariance @ effects).diagonal())), harmless
            )
            if (left_out := min(2 - (abs(sizes @ effects)[terms] / least[terms]).max(), 1.0)) > 0:
                # The other causes follow, as if these had been measured to be zero. A yaw keeps its offset.
                effects[group & _IS_YAW] -= left_out * (effects[_IS_YAW] - TERM[OFFSET])
                shared = covariance[faded := group & ~_IS_YAW]
                gain = np.linalg.solve(shared[:, faded], shared).T * left_out
                sizes, covariance = sizes - gain @ sizes[faded], covariance - gain @ shared
        return Measurement((sizes @ effects).round(9) + 0.0, effects.T @ covariance @ effects)

    def _rates(self) -> Floats:
        """Each cause's learnt process noise: a fading sum of its squared steps, for each second."""
        return self._earlier_rates + self._mean[_COUNT:] ** 2 / _MEMORY_S

    def _allow_jumps(self, jumps: Floats, effects: Floats, noise: Floats, *innovations: Floats) -> None:
        """A jump that each of the innovations shows, beyond noise, gets the excess as process noise."""
        seen, least = jumps @ effects.T, _SURPRISE_SIGMAS / len(innovations)
        for _ in jumps:
            weighted = seen @ self._weights(effects, noise)
            variances = 1 / ((weighted * seen).sum(axis=1) + 1e-12)
            sigmas = np.inner(innovations, weighted) * np.sqrt(variances)
            shared = np.maximum(sigmas.min(axis=0), -sigmas.max(axis=0))
            if shared[best := shared.argmax()] <= least:
                return
            excess = (shared[best] ** 2 - least**2) * variances[best]
            self._covariance += excess * np.outer(jumps[best], jumps[best])

    def _update(self, effects: Floats, innovation: Floats, noise: Floats) -> None:
        shared = self._covariance @ effects.T
        gain = shared @ self._weights(effects, noise)
        self._mean += gain @ innovation
        self._covariance -= (gain @ shared.T + shared @ gain.T) / 2

    def _weights(self, effects: Floats, noise: Floats) -> Floats:
        """The inverse of the innovation's covariance."""
        return np.linalg.inv(effects @ self._covariance @ effects.T + noise)
