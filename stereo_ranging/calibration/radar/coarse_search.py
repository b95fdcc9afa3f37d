"""The offset under which matched objects and radar targets pair up best."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.radar.targets import Targets
from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters.calibration import ObjectRefinerParameters


class StereoObjects(NamedTuple):
    boxes: Floats
    disparities_px: Floats
    variances_px2: Floats


class Pairing(NamedTuple):
    offset_px: float
    objects: Integers
    targets: Integers


def coarse_search(
    objects: StereoObjects,
    targets: Targets,
    rig: StereoRig,
    present_px: float,
    search: ObjectRefinerParameters,
) -> Pairing:
    """Distances are in sigmas: a metre is a gross error at 10 m and a tenth of the noise at 300 m."""
    own, other = _neighbours(objects, targets, rig, search.search_range_px)
    sideways = _sideways_sigmas(objects.boxes[own], targets, other, rig)
    gaps_px = targets.disparities_px[other] - objects.disparities_px[own]
    variances_px2 = targets.variances_px2[other] + objects.variances_px2[own]
    sigmas_px = np.sqrt(variances_px2 + search.search_step_px**2 / 12)

    steps = np.arange(-search.search_range_px, search.search_range_px + 1e-9, search.search_step_px)
    offsets_px = np.append(present_px, steps)
    distances = np.hypot(sideways, (gaps_px - offsets_px[:, None]) / sigmas_px)
    qualities = np.maximum(1 - distances / search.max_distance_sigmas, 0)
    bonuses = np.append(search.temporal_bonus, np.zeros(len(steps)))

    # A score cannot exceed the sum over all pairs, which spares most candidates the greedy pass.
    ceilings = qualities.sum(axis=1) + bonuses
    best_score, best, best_pairs = -1.0, 0, []
    for candidate in np.argsort(-ceilings, kind="stable"):
        if ceilings[candidate] <= best_score:
            break
        pairs = _greedy_pairs(qualities[candidate], own, other)
        if (score := qualities[candidate, pairs].sum() + bonuses[candidate]) > best_score:
            best_score, best, best_pairs = score, candidate, pairs
    return Pairing(float(offsets_px[best]), own[best_pairs], other[best_pairs])


def _neighbours(
    objects: StereoObjects, targets: Targets, rig: StereoRig, span_px: float
) -> tuple[Integers, Integers]:
    """Each object with the targets nearest to it in bearing and disparity, which serve for every offset."""
    units = np.array([tuning.SEARCH_BEARING_SCALE_RAD * rig.fx_px, span_px])
    from scipy.spatial import KDTree  # Slow to import, and only a rig with radar needs it.

    tree = KDTree(np.column_stack([targets.pixels[:, 0], targets.disparities_px]) / units)
    centres = np.column_stack([objects.boxes[:, [0, 2]].mean(axis=1), objects.disparities_px]) / units
    count = min(tuning.SEARCH_NEIGHBOURS, len(targets))
    _, nearest = tree.query(centres, count)
    return np.repeat(np.arange(len(centres)), count), np.ravel(nearest)


def _sideways_sigmas(boxes: Floats, targets: Targets, chosen: Integers, rig: StereoRig) -> Floats:
    """How far each target lies outside its box. An echo may come from anywhere inside."""
    pixels, depths_m = targets.pixels[chosen], targets.depths_m[chosen]
    outside_px = np.maximum(np.maximum(boxes[:, :2] - pixels, pixels - boxes[:, 2:]), 0)
    across_m = np.hypot(targets.lateral_sigmas_m[chosen], tuning.SEARCH_LATERAL_TOLERANCE_M)
    down_px = np.hypot(tuning.SEARCH_HEIGHT_SIGMA_M / depths_m, tuning.SEARCH_PITCH_SIGMA_RAD) * rig.fy_px
    return np.hypot(outside_px[:, 0] / (across_m / depths_m * rig.fx_px), outside_px[:, 1] / down_px)


def _greedy_pairs(qualities: Floats, objects: Integers, targets: Integers) -> list[int]:
    """The best pairs first, each object and each target at most once."""
    pairs, used_objects, used_targets = [], set(), set()
    for pair in np.argsort(-qualities, kind="stable")[: np.count_nonzero(qualities)].tolist():
        if objects[pair] not in used_objects and targets[pair] not in used_targets:
            pairs.append(pair)
            used_objects.add(objects[pair])
            used_targets.add(targets[pair])
    return pairs
