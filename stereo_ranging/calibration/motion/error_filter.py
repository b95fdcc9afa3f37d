"""A Kalman filter, in information form, on the disparity offset, tilt, lean and bow."""

from math import hypot, sqrt

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig

OFFSET, TILT, LEAN, BOW = range(4)
_VAGUE = np.eye(4) / tuning.KNOCKED_SIGMA_PX**2


def term_reach(rig: StereoRig) -> Floats:
    """The most that one pixel of each term changes a disparity in the image."""
    u, v = rig.width_px / 2 / rig.fx_px, rig.height_px / 2 / rig.fy_px
    return np.array([1.0, u, v, u**2])


class ErrorFilter:
    """All four terms are in pixels, as the factors of `Points.error_terms`."""

    def __init__(self) -> None:
        self._information, self._evidence = np.zeros((4, 4)), np.zeros(4)
        self._jumped: tuple[Floats, Floats] | None = None
        """A span that did not fit. It is left out, unless the next one does not fit either."""
        self._variance_factor = 1.0
        self._span_sigma_px = 0.0
        self.jump_px = 0.0
        self.span_count = 0
        self.expected_shape_px = np.zeros(3)
        """The prior of tilt, lean and bow."""

    def start_from(self, error_px: Floats, sigmas_px: Floats) -> None:
        self._information = np.diag(sigmas_px**-2.0)
        self._evidence = self._information @ error_px

    def predict(self, sigmas_px: Floats) -> None:
        """Each term may have moved by this much."""
        fading = np.linalg.inv(np.eye(4) + self._information * sigmas_px**2)
        self._information, self._evidence = fading @ self._information, fading @ self._evidence

    def forget_pose(self) -> None:
        """After a knock. It hardly changes the lenses, and so the bow."""
        self.predict(np.where(np.arange(4) == BOW, tuning.KNOCKED_BOW_SIGMA_PX, tuning.KNOCKED_SIGMA_PX))
        self.span_count, self._jumped, self.jump_px = 0, None, 0.0

    def update(self, information: Floats, evidence: Floats, rig: StereoRig) -> bool:
        """Returns whether the rig has been knocked."""
        span = information / self._variance_factor, evidence / self._variance_factor
        known = np.linalg.inv(self._information + _VAGUE)
        pull = span[1] - span[0] @ known @ self._evidence
        innovation_px = np.linalg.solve(span[0] + _VAGUE, pull)
        chi_squared = float(innovation_px @ np.linalg.solve(np.eye(4) + span[0] @ known, pull))
        is_knocked = False
        if chi_squared > tuning.JUMP_CHI_SQUARED:
            if self._jumped is None:
                self._jumped = span
                self.jump_px = float(abs(innovation_px[:BOW]) @ term_reach(rig)[:BOW])
                return False
            first, is_knocked = self._jumped, True
            self.forget_pose()
            self._add(*first)
        elif self.span_count:
            # Spans scatter more than their points predict where the lenses differ from the model.
            self._variance_factor *= 1 + tuning.VARIANCE_GAIN * (chi_squared / 4 - 1)
            self._variance_factor = max(self._variance_factor, 1.0)
        self._jumped, self.jump_px = None, 0.0
        self._add(*span)
        return is_knocked

    def solve(self, rig: StereoRig) -> tuple[Floats, float, float]:
        """The four terms, then the offset's noise and its whole sigma.

        The shape leaves its prior only where the spans clearly call for that.
        """
        reach, shape_sigmas_px = term_reach(rig), rig.fx_px * np.array(tuning.SHAPE_PRIOR_SIGMAS)
        prior = np.diag(np.append(tuning.KNOCKED_SIGMA_PX, shape_sigmas_px) ** -2.0)
        error_px = np.append(0.0, self.expected_shape_px)
        covariance = np.linalg.inv(self._information + prior)
        moves_px = covariance @ (self._evidence - self._information @ error_px)
        # One span can be misled by traffic, so a term must be clearer while there are few.
        needed_sigmas = tuning.SHAPE_SIGMAS * (1 + 1 / max(self.span_count, 1))
        is_free = abs(moves_px) > np.maximum(
            needed_sigmas * np.sqrt(covariance.diagonal()), tuning.MIN_SHAPE_PX / reach
        )
        is_free |= is_free[BOW]  # Lenses that bow the disparities bend them in other ways too.
        is_free[OFFSET] = True
        covariance = np.linalg.inv((self._information + prior)[np.ix_(is_free, is_free)])
        error_px[is_free] += covariance @ (self._evidence - self._information @ error_px)[is_free]
        noise_px = sqrt(covariance[0, 0])
        # Spans see much the same scene through the same lenses, so some of their error never averages out.
        shared_px = tuning.SHARED_SPAN_SHARE * self._span_sigma_px
        model_px = tuning.BOW_MODEL_SHARE * abs(error_px[BOW]) * reach[BOW]
        return error_px, noise_px, hypot(noise_px, shared_px, model_px, tuning.MOTION_SIGMA_FLOOR_PX)

    def _add(self, information: Floats, evidence: Floats) -> None:
        self._information, self._evidence = self._information + information, self._evidence + evidence
        self.span_count += 1
        gain = max(1 / self.span_count, tuning.VARIANCE_GAIN)
        self._span_sigma_px += gain * (information[0, 0] ** -0.5 - self._span_sigma_px)
