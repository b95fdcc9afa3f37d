"""A linear fit that outliers cannot spoil, by iteratively reweighted least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.rig_filter import Measurement
from stereo_ranging.core.arrays import Floats, Mask

_MAD_TO_SIGMA = 1.4826


class LinearFit(NamedTuple):
    factors: Floats
    covariance: Floats
    is_inlier: Mask

    def measurement(self, shared_sigmas: Floats) -> Measurement:
        """Of the first factors, given the errors that all points share in each."""
        count = len(shared_sigmas)
        return Measurement(self.factors[:count], self.covariance[:count, :count] + np.diag(shared_sigmas**2))


def robust_fit(terms: Floats, values: Floats, variances: Floats, prior_sigmas: Sequence[float]) -> LinearFit:
    prior, weights, middle = np.diag(np.power(prior_sigmas, -2.0)), 1 / variances, len(values) // 2
    squares = (values - np.sort(values)[middle]) ** 2 * weights
    for _ in range(tuning.LINEAR_FIT_STEPS):
        spread = max(_MAD_TO_SIGMA**2 * np.sort(squares)[middle], tuning.MIN_SPREAD**2)
        weighted = terms.T * (weights / (spread + squares / tuning.CAUCHY_SIGMAS**2))
        covariance = np.linalg.inv(weighted @ terms + prior)
        factors = covariance @ (weighted @ values)
        squares = (values - terms @ factors) ** 2 * weights
    return LinearFit(factors, covariance, squares < tuning.OUTLIER_SIGMAS**2 * spread)
