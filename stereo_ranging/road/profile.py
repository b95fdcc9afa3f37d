"""The road beyond the near plane: how it rises and falls, as a cubic in distance, as far as it is seen."""

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.kernels.jit import compiled, fast
from stereo_ranging.road import tuning
from stereo_ranging.road.plane import Plane, refit
from stereo_ranging.road.probes import Probes

USUAL_TERMS = np.array([0.005, 1 / 4000, 1 / 400_000])
"""How large the cubic's terms usually are: a slight kink, a radius of 2 km, and that radius changing."""

_TRIALS = np.random.default_rng(0).random((384, 2))
_KNOTS = tuning.PROFILE_KNOT_RATIO ** np.arange(24)


def trace_profile(
    probes: Probes, plane: Plane, rig: StereoRig, column_px: float, start_px: float
) -> tuple[Floats, Floats]:
    """The road's rows and disparities at `column_px`, from the farthest seen to the disparity `start_px`."""
    beyond = (probes.disparities_px > tuning.PROFILE_MIN_DISPARITY_PX) & (probes.disparities_px < start_px)
    columns_px, rows_px, disparities_px, _ = probes.where(beyond)
    flat = ~_upright(columns_px, rows_px * plane.per_row, disparities_px)
    excess_px = (disparities_px - plane.disparity_at(columns_px, rows_px))[flat]
    design = _terms(disparities_px[flat], start_px, plane, rig)
    # Fewer rows show each metre of the far road, and only they show where it leads.
    weights = np.minimum(start_px / disparities_px[flat], tuning.PROFILE_MAX_WEIGHT)
    fit = _best_trial(design, excess_px, weights, _TRIALS)
    tolerance_px = tuning.PROFILE_REFIT_TOLERANCE_PX
    refit(design, excess_px, weights, fit, tolerance_px, tuning.PROFILE_STIFFNESS, tuning.PROFILE_REFITS)
    knots_px = start_px * _KNOTS
    knot_rows_px = plane.row_at(column_px, knots_px - _terms(knots_px, start_px, plane, rig) @ fit)
    on_road_px = disparities_px[flat][abs(design @ fit - excess_px) < tuning.PROFILE_TOLERANCE_PX]
    support = np.bincount(np.searchsorted(-knots_px, -on_road_px), minlength=len(knots_px) + 1)[1:-1]
    facing_us = np.diff(knot_rows_px) * plane.per_row < tuning.PROFILE_GRAZING_SHARE * np.diff(knots_px)
    last = _pieces_seen(support >= tuning.PROFILE_MIN_SUPPORT, facing_us)
    return knot_rows_px[last::-1], knots_px[last::-1]


def _terms(disparities_px: Floats, start_px: float, plane: Plane, rig: StereoRig) -> Floats:
    """What each term of the cubic, at its usual size, adds to the plane's disparity in the same pixel."""
    beyond_m = rig.focal_baseline_px_m * (1 / disparities_px - 1 / start_px)
    heights_m = np.vander(beyond_m, 4, increasing=True)[:, 1:] * USUAL_TERMS
    return heights_m * (disparities_px * plane.per_row / rig.baseline_m)[:, None]


def _pieces_seen(supported: Mask, facing_us: Mask) -> int:
    seen = 0
    for piece in range(len(supported)):
        if not facing_us[piece] or piece - seen > tuning.PROFILE_MAX_UNSEEN_PIECES:
            break
        if supported[piece]:
            seen = piece + 1
    return seen


@fast
def _best_trial(design: Floats, excess_px: Floats, weights: Floats, trials: Floats) -> Floats:
    """The best of the level road, and of parabolas and cubics through probes. Bends need more support."""
    best, best_score, count = np.zeros(3), 0.0, len(design)
    squares, cubes = design[:, 1].copy(), design[:, 2].copy()  # Contiguous, to vectorise.
    for trial in range(len(trials) if count else 0):
        a, b = int(trials[trial, 0] * count), int(trials[trial, 1] * count)
        determinant = design[a, 1] * design[b, 2] - design[b, 1] * design[a, 2]
        cube = (design[a, 1] * excess_px[b] - design[b, 1] * excess_px[a]) / determinant if trial % 3 else 0.0
        square = (excess_px[a] - cube * design[a, 2]) / design[a, 1] if trial else 0.0
        score = -(square**2) - cube**2
        for at in range(count):
            error = (square * squares[at] + cube * cubes[at] - excess_px[at]) / tuning.PROFILE_TOLERANCE_PX
            score += weights[at] * max(1 - error**2, 0.0)
        if score > best_score:
            best_score, best[1], best[2] = score, square, cube
    return best


@compiled
def _upright(columns_px: Floats, level_px: Floats, disparities_px: Floats) -> Mask:
    """Probes with others far above or below them at their disparity: those lie on a vehicle or a wall.

    `level_px` is each probe's row, counted in the disparity that a level road would gain.
    """
    upright = np.zeros(len(columns_px), np.bool_)
    for at in range(len(upright)):
        partners = 0
        for other in range(len(upright)):
            gain_px = abs(disparities_px[other] - disparities_px[at])
            stacked = abs(level_px[other] - level_px[at]) > tuning.PROFILE_UPRIGHT_STEEPNESS * (
                gain_px + tuning.PROFILE_TOLERANCE_PX / 2
            )
            beside = abs(columns_px[other] - columns_px[at]) > tuning.POINTS_PER_PROBE
            partners += stacked & (gain_px < tuning.PROFILE_TOLERANCE_PX) & (not beside)
        upright[at] = partners >= 2
    return upright
