"""The time of the matcher, the follower and the free distance beside OpenCV's, on simulated pairs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import mean, median

import cv2

from stereo_ranging.core.objects import Detections, MatchStatus
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.cleaning import clean_detections
from stereo_ranging.detection.following.follower import Follower
from stereo_ranging.evaluation.peers import baseline_sgbm, plain_census
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.planning.free_distance import free_distance
from stereo_ranging.planning.view.viewer import view_road
from stereo_ranging.road.finder import find_road
from stereo_ranging.simulator import Scenario, Simulation, crowd

_OUR_REPEATS, _FOLLOWED_COUNT = 25, 10
_SHIFT_COUNT, _BM_BLOCK_PX = 128, 15
_RATE_HZ = 30.0
_ALIGNED = OffsetEstimate(0.0, 0.05)


class SpeedComparison:
    """Times are milliseconds for one pair of 1920x1200. Every box is matched, over 128 disparities."""

    def __init__(self, vehicle_count: int, parameters: Parameters, frame_count: int = 1) -> None:
        scenario = replace(crowd(vehicle_count), frame_count=frame_count, rate_hz=_RATE_HZ, colour=False)
        self._frames = [
            (one.pair, Detections(one.pair.stamp_ns, clean_detections(one.boxes or (), one.pair.rig)))
            for one in Simulation(scenario).frames()
        ]
        self._pair, self._detections = self._frames[0]
        self._parameters = parameters.with_values(
            {"template.max_objects": vehicle_count, "stereo.disparity_range": _SHIFT_COUNT}
        )

    def matched_count(self) -> int:
        objects = _matcher(self._parameters).match(self._pair, self._detections, _ALIGNED).objects
        return sum(one.status is MatchStatus.MATCHED for one in objects)

    def ours_tracked_ms(self) -> float:
        """The mean from the third frame on, so that the searches that fall due now and then count too."""
        matcher, times_ms = _matcher(self._parameters), []
        for pair, detections in self._frames:
            fresh = _copied(pair)
            with Stopwatch() as watch:
                matcher.match(fresh, detections, _ALIGNED)
            times_ms.append(watch.ms)
        return mean(times_ms[2:])

    def ours_ms(self, plain: bool = False) -> float:
        """Every object is new, as the pair's stamp stays the same."""
        matcher = _matcher(plain_census(self._parameters) if plain else self._parameters)
        return self._timed(lambda pair: matcher.match(pair, self._detections, _ALIGNED), _OUR_REPEATS)

    def ours_in_two_threads_ms(self) -> float:
        """Each thread takes every other pair."""

        def work(matcher: TemplateMatcher) -> None:
            for _ in range(_OUR_REPEATS):
                matcher.match(self._pair, self._detections, _ALIGNED)

        matchers = [_matcher(self._parameters) for _ in range(2)]
        with Stopwatch() as watch, ThreadPoolExecutor(2) as pool:
            list(pool.map(work, matchers))
        return watch.ms / (2 * _OUR_REPEATS)

    def our_dense_ms(self, method: str) -> float:
        parameters = self._parameters.with_values({"stereo.method": method})
        matcher = DenseMatcher(parameters, choose_kernels(parameters.stereo.backend))
        matcher.submit(self._pair, 0.0).result()  # The first pair also pays for the buffers.
        return self._timed(lambda pair: matcher.submit(pair, 0.0).result())

    def stereo_bm_ms(self, threads: int = 1) -> float:
        matcher = cv2.StereoBM.create(_SHIFT_COUNT, _BM_BLOCK_PX)
        matcher.compute(self._pair.left, self._pair.right)  # The first pair also pays for the buffers.
        return self._timed(lambda pair: matcher.compute(pair.left, pair.right), threads=threads)

    def stereo_sgbm_ms(self, threads: int = 1) -> float:
        matcher = baseline_sgbm(_SHIFT_COUNT)
        return self._timed(lambda pair: matcher.compute(pair.left, pair.right), threads=threads)

    def stereo_bm_on_crops_ms(self) -> float:
        """Each crop is a box, the search to its left, and room for the block."""
        matcher, margin = cv2.StereoBM.create(_SHIFT_COUNT, _BM_BLOCK_PX), _BM_BLOCK_PX // 2 + 1

        def work(pair: StereoPair) -> None:
            for detection in self._detections.objects:
                left, top, right, bottom = map(round, detection.box)
                first_row, first_column = max(top - margin, 0), max(left - _SHIFT_COUNT - margin, 0)
                crop = (
                    slice(first_row, bottom + margin),
                    slice(first_column, max(right, _SHIFT_COUNT) + margin),
                )
                matcher.compute(pair.left[crop], pair.right[crop])

        return self._timed(work)

    def _timed(self, work: Callable[[StereoPair], object], repeats: int = 1, threads: int = 1) -> float:
        threads_before, times_ms = cv2.getNumThreads(), []
        cv2.setNumThreads(threads)
        for _ in range(repeats):
            pair = _copied(self._pair)
            with Stopwatch() as watch:
                work(pair)
            times_ms.append(watch.ms)
        cv2.setNumThreads(threads_before)
        return median(times_ms)


def free_distance_ms(parameters: Parameters, rounds: int) -> float:
    """The best round's median, over an empty highway of 1920x1200, where nothing ends the scan early."""
    kernels, vehicle = choose_kernels(parameters.stereo.backend), parameters.vehicle
    path, next_path = (OwnPath(curvature_per_m, 0.0, vehicle.width_m) for curvature_per_m in (1e-5, 5e-5))
    pairs = [frame.pair for frame in Simulation(Scenario(frame_count=_OUR_REPEATS, colour=False)).frames()]

    def time_ms(pair: StereoPair) -> float:
        road = find_road(kernels, pair, 0.0, True, parameters.stereo).road
        with Stopwatch() as watch:
            free_distance(view_road(pair, road, 0.0, path, vehicle), next_path, (), pair.rig, 0.0, vehicle)
        return watch.ms

    return min(median(map(time_ms, pairs)) for _ in range(rounds))


def following_ms(rounds: int) -> float:
    """The best round's median, for ten vehicles from 12 to 300 m in images of 1920x1200."""
    scenario = replace(crowd(_FOLLOWED_COUNT), frame_count=_OUR_REPEATS, rate_hz=_RATE_HZ, colour=False)
    frames = [
        (one.pair, clean_detections(one.boxes or (), one.pair.rig)) for one in Simulation(scenario).frames()
    ]

    def round_ms() -> float:
        follower, times_ms = Follower(), []
        for pair, detections in frames:
            with Stopwatch() as watch:
                follower.advance(pair)
                follower.link(follower.carry(detections, pair.stamp_ns), 1.0)
            times_ms.append(watch.ms)
        return median(times_ms)

    return min(round_ms() for _ in range(rounds))


def _copied(pair: StereoPair) -> StereoPair:
    """So that no run finds the one before's pixels in its cache."""
    return replace(pair, left=pair.left.copy(), right=pair.right.copy())


def _matcher(parameters: Parameters) -> TemplateMatcher:
    return TemplateMatcher(parameters, choose_kernels(parameters.stereo.backend))
