"""Range errors without labels.

Stereo is precise nearby. So the place at which we pass a parked vehicle, and the way that we drove to get
there, tell how far off it was in every earlier frame.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration.mount import remounted
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import OBSTACLE_LABEL, VEHICLE_LABELS
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.evaluation.comparison import OURS
from stereo_ranging.evaluation.own_way import OwnWay
from stereo_ranging.evaluation.range_scores import Answer, answers_of

BAND_EDGES_M = (40.0, 60.0, 130.0, inf)
MIN_NEAR_SIGHTINGS = 3
_LABELS = (*VEHICLE_LABELS, OBSTACLE_LABEL)
"""Boxes from stereo have no class, so any obstacle counts as a vehicle here."""
_NEAR_M_PER_PX = (0.1, 0.5)
"""A range is near where a pixel of disparity is worth this much. Nearer still, vehicles leave the image."""
_MAX_NEAR_SIGMA_SHARE = 0.06
_MAX_PARKED_M_S = 2.5
"""Of a closest point, which wanders over a vehicle as we pass it."""
_MAX_TURN_RAD = 0.35
"""From a direction that differs more, the closest point is another one."""


class BandFigures(NamedTuple):
    """Errors are shares of the true depth. Without a range, the error is infinite."""

    nearest_m: float
    farthest_m: float
    vehicles: int
    sightings: int
    stereo_share: float
    median_error: float
    median_signed_error: float
    """Of those with a range; positive where they read too far."""
    within_2_sigma_share: float
    beyond_4_sigma_share: float
    """These two are of those with a sigma, whether by stereo or not."""


class _Viewpoint(NamedTuple):
    frame_index: int
    stamp_ns: int
    heading_rad: float
    camera_m: Floats
    optical_axis: Floats


class _Sighting(NamedTuple):
    viewpoint: _Viewpoint
    answers: dict[str, Answer]
    near_ray: Floats | None
    """To the closest point, at a depth of 1. None unless our range is near and sure."""


class _Pass(NamedTuple):
    earlier: list[_Sighting]
    places_m: dict[str, Floats]
    """Where each method puts the vehicle, by its own near ranges."""


class Hindsight:
    """Give it every frame in turn, with our result. All methods are scored on the same sightings."""

    def __init__(self, first_scored_frame: int = 0) -> None:
        self.way = OwnWay()
        self.near_m = nan, nan
        """The depths that serve as the truth, on the latest frame's rig."""
        self._first_scored_frame = first_scored_frame
        self._tracks: dict[tuple[int, int], list[_Sighting]] = defaultdict(list)

    def add(
        self, frame: Frame, result: FrameResult, peers: Mapping[str, Sequence[Answer]] | None = None
    ) -> None:
        """`peers` has the same methods in every frame, with an answer for each of `result.scene.objects`."""
        rig = remounted(frame.pair, result.mount_error).rig
        nearest_m, farthest_m = (sqrt(rig.focal_baseline_px_m * step_m) for step_m in _NEAR_M_PER_PX)
        self.near_m = nearest_m, farthest_m
        if frame.unrelated:
            self.way.cut()
        if result.own_motion is None or not result.own_motion.is_finite:
            return
        self.way.advance(frame.pair.stamp_ns, result.own_motion)
        pose, mount = self.way.ground_from_vehicle(), rig.vehicle_from_camera
        camera_m, axis = pose.apply(mount.translation_m), pose.rotation @ mount.rotation[:, 2]
        viewpoint = _Viewpoint(frame.index, frame.pair.stamp_ns, self.way.heading_rad, camera_m, axis)
        methods = {OURS: answers_of(result), **(peers or {})}
        for index, ranged in enumerate(result.scene.with_ground_at(0.0).objects):
            if ranged.track_id is None or ranged.detection.label not in _LABELS:
                continue
            point, ray = ranged.closest_point, None
            if (
                point
                and ranged.is_by_stereo
                and nearest_m < point.depth_m < farthest_m
                and point.depth_sigma_m < _MAX_NEAR_SIGMA_SHARE * point.depth_m
            ):
                ray = (pose.apply(point.position_m) - camera_m) / point.depth_m
            answers = {name: given[index] for name, given in methods.items()}
            self._tracks[self.way.stretch, ranged.track_id].append(_Sighting(viewpoint, answers, ray))

    @property
    def tracked_count(self) -> int:
        """Vehicles that were tracked while our motion was known."""
        return len(self._tracks)

    @property
    def parked_count(self) -> int:
        """Those of them that stood still while they were near."""
        return sum(1 for _ in self._passes())

    def figures(self, method: str = OURS, edges_m: Sequence[float] = BAND_EDGES_M) -> list[BandFigures]:
        """For each band that has a sighting. The first starts where the near depths end."""
        rows = np.array(list(self._rows(method)), float).reshape(-1, 6)
        edges_m = [self.near_m[1], *(edge_m for edge_m in edges_m if edge_m > self.near_m[1])]
        true_m, *_ = rows.T
        bands = ((low, high, rows[(low <= true_m) & (true_m < high)]) for low, high in pairwise(edges_m))
        return [_band_figures(low_m, high_m, band) for low_m, high_m, band in bands if len(band)]

    def _passes(self) -> Iterator[_Pass]:
        return filter(None, map(_parked_pass, self._tracks.values()))

    def _rows(self, method: str) -> Iterator[tuple[float, ...]]:
        """Our truth, which picks the band; the vehicle; the method's own truth; and its answer."""
        for vehicle, (earlier, places_m) in enumerate(self._passes()):
            for viewpoint, answers, _ in earlier:
                if viewpoint.frame_index >= self._first_scored_frame:
                    ours_m, true_m = (
                        float((places_m[name] - viewpoint.camera_m) @ viewpoint.optical_axis)
                        for name in (OURS, method)
                    )
                    yield ours_m, vehicle, true_m, *answers[method][1:]


def _parked_pass(track: Sequence[_Sighting]) -> _Pass | None:
    """None unless the vehicle stood still, and every method ranged it from nearby."""
    near = [sighting for sighting in track if sighting.near_ray is not None]
    seen_m = {name: _places_m(near, name) for name in track[0].answers}
    if any(np.isfinite(places_m[:, 0]).sum() < MIN_NEAR_SIGHTINGS for places_m in seen_m.values()):
        return None
    first = near[0].viewpoint
    times_s = [(sighting.viewpoint.stamp_ns - first.stamp_ns) / NS_PER_S for sighting in near]
    if np.linalg.norm(np.polyfit(times_s, seen_m[OURS][:, :2], 1)[0]) > _MAX_PARKED_M_S:
        return None
    earlier = [
        sighting
        for sighting in track
        if sighting.viewpoint.stamp_ns < first.stamp_ns
        and abs(sighting.viewpoint.heading_rad - first.heading_rad) < _MAX_TURN_RAD
    ]
    return _Pass(earlier, {name: np.nanmedian(places_m, axis=0) for name, places_m in seen_m.items()})


def _places_m(near: Sequence[_Sighting], method: str) -> Floats:
    """(N, 3), over the ground; NaN where the method has no range."""
    places_m = [
        viewpoint.camera_m + np.asarray(ray) * answers[method].depth_m for viewpoint, answers, ray in near
    ]
    return np.reshape(places_m, (-1, 3))


def _band_figures(nearest_m: float, farthest_m: float, rows: Floats) -> BandFigures:
    _, vehicles, true_m, depth_m, sigma_m, by_stereo = rows.T
    errors = depth_m / true_m - 1
    answered = errors[np.isfinite(errors)]
    sigmas = np.abs(depth_m - true_m)[sigma_m > 0] / sigma_m[sigma_m > 0]
    return BandFigures(
        nearest_m,
        farthest_m,
        len(set(vehicles)),
        len(rows),
        float(by_stereo.mean()),
        float(np.median(np.where(np.isnan(errors), inf, np.abs(errors)))),
        float(np.median(answered)) if len(answered) else nan,
        float(np.mean(sigmas <= 2)) if len(sigmas) else nan,
        float(np.mean(sigmas > 4)) if len(sigmas) else nan,
    )
