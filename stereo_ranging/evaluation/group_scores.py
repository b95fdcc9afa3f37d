"""Whether every kind of labelled object gets a range, and whether that range's sigma is honest."""

from collections import defaultdict
from collections.abc import Sequence
from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.objects import PublishedTrack
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.truth import Group, TrueObject
from stereo_ranging.evaluation.range_scores import answers_of, paired

_LEAST_TRUE_DEPTH_M = 1.0
"""For relative figures. The nearest corner of a vehicle alongside may lie behind the camera."""


class GroupFigures(NamedTuple):
    labelled: int
    found: int
    answered_share: float
    """Of those found. The rest are of those answered, by any source."""
    median_error: float
    median_sigma: float
    """These two are shares of the true depth."""
    within_2_sigma_share: float
    beyond_4_sigma_share: float


class GroupScores:
    """Scores either each frame's own ranges, or the published tracks."""

    def __init__(self, of_tracks: bool, min_overlap: float = 0.5) -> None:
        self._of_tracks, self._min_overlap = of_tracks, min_overlap
        self._rows: dict[Group, list[tuple[float, ...]]] = defaultdict(list)

    def add(self, truth: Sequence[TrueObject], result: FrameResult, rig: StereoRig) -> None:
        truth = [item for item in truth if item.label != "dontcare" and np.isfinite(item.depth_m)]
        answers, tracks = answers_of(result), {track.id: track for track in result.scene.tracks}
        found = paired(truth, [answer.box for answer in answers], self._min_overlap)
        for index, item in enumerate(truth):
            answer = nan, nan
            if index in found and not self._of_tracks:
                answer = answers[found[index]].depth_m, answers[found[index]].depth_sigma_m
            elif index in found and (number := result.scene.objects[found[index]].track_id) is not None:
                answer = depth_of(tracks[number], rig)
            self._rows[item.group].append((index in found, item.depth_m, *answer))

    def figures(self) -> dict[Group, GroupFigures]:
        return {group: _figures(np.array(self._rows[group])) for group in Group if self._rows[group]}


def depth_of(track: PublishedTrack, rig: StereoRig) -> tuple[float, float]:
    """Along the optical axis, and its sigma."""
    depth_m = rig.depths_m(track.position_m)
    return float(depth_m), sqrt(track.covariance[:2, :2] @ rig.optical_axis @ rig.optical_axis)


def _figures(rows: np.ndarray) -> GroupFigures:
    is_found, _, depth_m, _ = rows.T
    found = int(is_found.sum())
    _, true_m, depth_m, sigma_m = rows[np.isfinite(depth_m)].T
    if not len(true_m):
        return GroupFigures(len(rows), found, 0.0 if found else nan, nan, nan, nan, nan)
    errors_m, scale_m = abs(depth_m - true_m), np.maximum(true_m, _LEAST_TRUE_DEPTH_M)
    return GroupFigures(
        len(rows),
        found,
        len(true_m) / found,
        float(np.median(errors_m / scale_m)),
        float(np.median(sigma_m / scale_m)),
        float(np.mean(errors_m <= 2 * sigma_m)),
        float(np.mean(errors_m > 4 * sigma_m)),
    )
