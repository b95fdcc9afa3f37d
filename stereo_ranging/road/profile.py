"""The road beyond the near plane: how it rises and falls, as a cubic in distance, as far as it is seen."""

from math import log

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.kernels.jit import compiled, fast, inlined
from stereo_ranging.road import tuning
from stereo_ranging.road.plane import Plane, refit
from stereo_ranging.road.probes import Probes

USUAL_TERMS = np.array([0.005, 1 / 4000, 1 / 400_000])
"""How large the cubic's terms usually are: a slight kink, a radius of 2 km, and that radius changing."""

_TRIALS = np.random.default_rng(0).random((384, 2))
_KNOT_COUNT = 24


def trace_profile(
    probes: Probes, plane: Plane, rig: StereoRig, column_px: float, start_px: float
) -> tuple[Floats, Floats]:
    """The road's rows and disparities at `column_px`, from the farthest seen to the disparity `start_px`."""
    optics = float(rig.focal_baseline_px_m), float(rig.baseline_m)
    knots, last = _trace(*probes[:3], tuple(plane), optics, column_px, start_px, _TRIALS)
    return knots[0, last::-1], knots[1, last::-1]


@compiled
def _trace(
    columns_px: Floats,
    rows_px: Floats,
    disparities_px: Floats,
    plane: tuple[float, ...],
    optics: tuple[float, float],
    column_px: float,
    start_px: float,
    trials: Floats,
) -> tuple[Floats, int]:
    """The rows and disparities of all knots, and the last one that is seen."""
    per_column, per_row, constant_px = plane
    design, samples, count = np.empty((len(rows_px), 3)), np.empty((3, len(rows_px))), 0
    for at, disparity_px in enumerate(disparities_px):
        if _is_beyond(disparity_px, start_px) and not _is_upright(
            at, columns_px, rows_px, disparities_px, per_row, start_px
        ):
            _fill_terms(disparity_px, start_px, per_row, optics, design[count])
            samples[0, count] = disparity_px
            samples[1, count] = (
                disparity_px - per_column * columns_px[at] - per_row * rows_px[at] - constant_px
            )
            # Fewer rows show each metre of the far road, and only they show where it leads.
            samples[2, count] = min(start_px / disparity_px, tuning.PROFILE_MAX_WEIGHT)
            count += 1
    design, excess_px, weights = design[:count], samples[1, :count], samples[2, :count]
    fit = _best_trial(design, excess_px, weights, trials)
    refit(
        design,
        excess_px,
        weights,
        fit,
        tuning.PROFILE_REFIT_TOLERANCE_PX,
        tuning.PROFILE_STIFFNESS,
        tuning.PROFILE_REFITS,
    )

    knots, terms, support = np.empty((2, _KNOT_COUNT)), np.empty(3), np.zeros(_KNOT_COUNT)
    for knot in range(_KNOT_COUNT):
        knots[1, knot] = knot_px = start_px * tuning.PROFILE_KNOT_RATIO**knot
        _fill_terms(knot_px, start_px, per_row, optics, terms)
        knots[0, knot] = (knot_px - _excess_px(terms, fit) - per_column * column_px - constant_px) / per_row
    for at in range(count):
        piece = int(log(samples[0, at] / start_px) / log(tuning.PROFILE_KNOT_RATIO))
        support[min(piece, _KNOT_COUNT - 1)] += (
            abs(_excess_px(design[at], fit) - excess_px[at]) < tuning.PROFILE_TOLERANCE_PX
        )
    return knots, _pieces_seen(knots, support, per_row)


@inlined
def _is_beyond(disparity_px: float, start_px: float) -> bool:
    return (disparity_px > tuning.PROFILE_MIN_DISPARITY_PX) & (disparity_px < start_px)


@inlined
def _fill_terms(
    disparity_px: float, start_px: float, per_row: float, optics: tuple[float, float], terms: Floats
) -> None:
    """What each term of the cubic, at its usual size, adds to the plane's disparity in the same pixel."""
    beyond_m = optics[0] * (1 / disparity_px - 1 / start_px)
    for power in range(3):
        terms[power] = beyond_m ** (power + 1) * USUAL_TERMS[power] * disparity_px * per_row / optics[1]


@inlined
def _excess_px(terms: Floats, fit: Floats) -> float:
    return terms[0] * fit[0] + terms[1] * fit[1] + terms[2] * fit[2]


@inlined
def _pieces_seen(knots: Floats, support: Floats, per_row: float) -> int:
    seen = 0
    for piece in range(_KNOT_COUNT - 1):
        rise_px, fall_px = knots[0, piece + 1] - knots[0, piece], knots[1, piece + 1] - knots[1, piece]
        faces_us = rise_px * per_row < tuning.PROFILE_GRAZING_SHARE * fall_px
        if not faces_us or piece - seen > tuning.PROFILE_MAX_UNSEEN_PIECES:
            break
        if support[piece] >= tuning.PROFILE_MIN_SUPPORT:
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


@inlined
def _is_upright(
    at: int, columns_px: Floats, rows_px: Floats, disparities_px: Floats, per_row: float, start_px: float
) -> bool:
    """A probe with others far above or below it at its disparity lies on a vehicle or a wall."""
    partners = 0
    for other in range(len(rows_px)):
        gain_px = abs(disparities_px[other] - disparities_px[at])
        level_gain_px = abs(rows_px[other] - rows_px[at]) * per_row
        stacked = level_gain_px > tuning.PROFILE_UPRIGHT_STEEPNESS * (
            gain_px + tuning.PROFILE_TOLERANCE_PX / 2
        )
        is_near = (abs(columns_px[other] - columns_px[at]) <= tuning.POINTS_PER_PROBE) & (
            gain_px < tuning.PROFILE_TOLERANCE_PX
        )
        partners += stacked & is_near & _is_beyond(disparities_px[other], start_px)
    return partners >= 2
