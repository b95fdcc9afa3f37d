"""`bench`: the speed and memory figures that the docs quote."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial
from itertools import pairwise
from statistics import median

import cv2

from stereo_ranging.cli.arguments import parameters_from
from stereo_ranging.cli.bench_memory import print_memory
from stereo_ranging.cli.replay import Replay, open_replay
from stereo_ranging.cli.text_table import figure, print_table
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.errors import InputError
from stereo_ranging.evaluation.speed import Race
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import SCENARIOS, Simulation

_VEHICLE_COUNTS = (5, 50, 500)
_ROUNDS = 7
_SIMULATED_RATE_HZ = 20.0
_MAX_HELD_FRAMES = 150
_MAX_RATE_HZ = 1000


def run(arguments: Namespace) -> None:
    parameters = parameters_from(arguments)
    if arguments.rate is not None and not 0 < arguments.rate <= _MAX_RATE_HZ:
        raise InputError(f"--rate must be above 0 and at most {_MAX_RATE_HZ} Hz, not {arguments.rate:g}")
    backend = choose_kernels(parameters.stereo.backend).name
    print(f"backend: {backend}; OpenCV {cv2.__version__}\n", flush=True)
    if arguments.only in (None, "matcher"):
        _print_matcher(parameters, backend)
    if arguments.only in (None, "memory"):
        print_memory()
    if arguments.only in (None, "nodes"):
        _print_nodes(arguments, parameters)


def _print_matcher(parameters: Parameters, backend: str) -> None:
    columns = []
    for count in _VEHICLE_COUNTS:
        race = Race(count, parameters)
        runners: dict[str, Callable[[], float]] = {
            "ours (match_ms)": race.ours_ms,
            "StereoBM": race.stereo_bm_ms,
            "StereoBM on the boxes' crops": race.stereo_bm_on_crops_ms,
            "plain census": partial(race.ours_ms, plain=True),
            "ours, two threads": race.ours_in_two_threads_ms,
            "StereoBM, two threads": partial(race.stereo_bm_ms, threads=2),
        }
        if backend == "cuda":
            runners |= {f"our {name.upper()}": partial(race.our_dense_ms, name) for name in ("bm", "sgm")}
        # They take turns, so that a machine whose speed drifts favours none.
        rounds = [[runner() for runner in runners.values()] for _ in range(_ROUNDS)]
        times_ms = dict(zip(runners, map(median, zip(*rounds, strict=True)), strict=True))
        times_ms["StereoSGBM"] = race.stereo_sgbm_ms()
        times_ms["StereoSGBM, two threads"] = race.stereo_sgbm_ms(threads=2)
        ours_ms = times_ms["ours (match_ms)"]
        cells = [f"{ms:.2f} ms {ms / ours_ms:6.1f}x" for ms in times_ms.values()]
        columns.append([f"{count} vehicles", *cells, str(race.matched_count())])
    titles = ["simulated, 1920x1200, 128 disparities", *times_ms, "boxes matched"]
    print_table(list(zip(titles, *columns, strict=True)))


def _print_nodes(arguments: Namespace, parameters: Parameters) -> None:
    from stereo_ranging.ros.replay.realtime import play_in_real_time

    if arguments.input:
        arguments.frames = arguments.frames or _MAX_HELD_FRAMES
        replay = open_replay(arguments)
    else:
        scenario = replace(SCENARIOS["highway"](), rate_hz=_SIMULATED_RATE_HZ, colour=False)
        replay = Replay(Simulation(scenario), parameters.with_values({"detection.boxes": "recorded"}))
    frames = list(replay.frames())
    stamps_ns = [frame.pair.stamp_ns for frame in frames]
    periods_ns = [later - earlier for earlier, later in pairwise(stamps_ns) if later > earlier]
    rate_hz = arguments.rate or NS_PER_S / median(periods_ns or [NS_PER_S])
    print(f"nodes: {replay.recording.description}; boxes: {replay.parameters.detection.boxes}", flush=True)
    found = play_in_real_time(frames, replay.parameters, rate_hz, max(arguments.seconds, 1 / rate_hz))
    print(
        f"fed at {rate_hz:.1f} Hz, tracks at {found.rate_hz:.1f} Hz; "
        f"{found.dropped} of {found.sent} frames dropped ({found.counted_drops} in /diagnostics)\n"
        f"image to tracks: median {found.latency_median_ms:.0f} ms, "
        f"99th percentile {found.latency_p99_ms:.0f} ms, worst {found.latency_max_ms:.0f} ms\n"
    )
    heading = ["node", "median ms", "p99 ms", "CPU ms a frame", "memory MB", "growth MB"]
    rows = [[name, *(figure(value, ".1f") for value in astuple(node))] for name, node in found.nodes.items()]
    print_table([heading, *rows])
