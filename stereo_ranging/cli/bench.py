"""`bench`: the speed and memory figures that the docs quote."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import cv2

from stereo_ranging.cli.arguments import parameters_from
from stereo_ranging.cli.bench_input import print_input
from stereo_ranging.cli.bench_memory import print_memory
from stereo_ranging.cli.bench_nodes import print_nodes, print_restarts
from stereo_ranging.cli.text_table import print_table
from stereo_ranging.errors import InputError
from stereo_ranging.evaluation.speed import SpeedComparison, following_ms, free_distance_ms
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters

_VEHICLE_COUNTS = (5, 50, 500)
_USUAL_COUNT = 50
_ROUNDS = 7
_TRACKED_FRAMES = 16
_TRACKED, _NEW = "ours (match_ms), tracked", "ours (match_ms), new objects"
_MAX_RATE_HZ = 1000


def run(arguments: Namespace) -> None:
    parameters = parameters_from(arguments)
    if arguments.rate is not None and not 0 < arguments.rate <= _MAX_RATE_HZ:
        raise InputError(f"--rate must be above 0 and at most {_MAX_RATE_HZ} Hz, not {arguments.rate:g}")
    backend = choose_kernels(parameters.stereo.backend).name
    print(f"backend: {backend}; OpenCV {cv2.__version__}\n", flush=True)
    peer_times_ms: list[float] = []
    parts: dict[str, Callable[[], dict[str, float] | None]] = {
        "matcher": partial(_print_matcher, parameters, backend, peer_times_ms),
        "road": lambda: {"free distance": free_distance_ms(parameters, _ROUNDS)},
        "following": lambda: {"following 10 objects": following_ms(_ROUNDS)},
        "input": print_input,
        "memory": print_memory,
        "nodes": partial(print_nodes, arguments),
        "restarts": partial(print_restarts, arguments),
    }
    peer = SpeedComparison(_USUAL_COUNT, parameters)
    times_ms: dict[str, float] = {}
    try:
        for name in [arguments.only] if arguments.only else parts:
            peer_times_ms += [peer.stereo_bm_ms() for _ in range(_ROUNDS // 2)]
            times_ms |= parts[name]() or {}
    finally:  # A part that fails does not take the others' figures with it.
        if times_ms:
            _print_ratios(times_ms, min(*peer_times_ms, *(peer.stereo_bm_ms() for _ in range(_ROUNDS // 2))))


def _print_ratios(times_ms: dict[str, float], peer_ms: float) -> None:
    """A busy machine slows StereoBM, which would flatter us."""
    rows = [
        [name, f"{ms:.2f}", f"{ms / peer_ms:.3f}", f"{peer_ms / ms:.1f}x"] for name, ms in times_ms.items()
    ]
    print_table(
        [[f"beside StereoBM's best time of this run, {peer_ms:.0f} ms", "ms", "share", "below by"], *rows]
    )


def _print_matcher(parameters: Parameters, backend: str, peer_times_ms: list[float]) -> dict[str, float]:
    columns, ours_ms = [], {}
    for count in _VEHICLE_COUNTS:
        comparison = SpeedComparison(count, parameters, _TRACKED_FRAMES)
        runners: dict[str, Callable[[], float]] = {
            _TRACKED: comparison.ours_tracked_ms,
            _NEW: comparison.ours_ms,
            "StereoBM": comparison.stereo_bm_ms,
            "StereoBM on the boxes' crops": comparison.stereo_bm_on_crops_ms,
            "plain census": partial(comparison.ours_ms, plain=True),
            "ours, two threads": comparison.ours_in_two_threads_ms,
            "StereoBM, two threads": partial(comparison.stereo_bm_ms, threads=2),
        }
        if backend == "cuda":
            runners |= {
                f"our {name.upper()}": partial(comparison.our_dense_ms, name) for name in ("bm", "sgm")
            }
        # They take turns, so that a machine whose speed drifts favours none.
        rounds = [[runner() for runner in runners.values()] for _ in range(_ROUNDS)]
        times_ms = dict(zip(runners, map(min, zip(*rounds, strict=True)), strict=True))
        times_ms["StereoSGBM"] = comparison.stereo_sgbm_ms()
        times_ms["StereoSGBM, two threads"] = comparison.stereo_sgbm_ms(threads=2)
        ours_ms[count] = times_ms[_TRACKED], times_ms[_NEW]
        peer_times_ms.append(times_ms["StereoBM"])
        cells = [f"{ms:.2f} ms {ms / times_ms[_TRACKED]:6.1f}x" for ms in times_ms.values()]
        columns.append([f"{count} vehicles", *cells, str(comparison.matched_count())])
    titles = ["simulated, 1920x1200, 128 disparities", *times_ms, "boxes matched"]
    print_table(list(zip(titles, *columns, strict=True)))
    tracked_ms, new_ms = ours_ms[_USUAL_COUNT]
    return {
        f"match_ms, {_USUAL_COUNT} vehicles, tracked": tracked_ms,
        f"match_ms, {_USUAL_COUNT} vehicles, new": new_ms,
    }
