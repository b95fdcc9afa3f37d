"""The parts of `bench` that run the real nodes."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import astuple, replace
from itertools import pairwise
from statistics import median

from stereo_ranging.cli.arguments import parameters_from
from stereo_ranging.cli.replay import Replay, open_replay
from stereo_ranging.cli.text_table import figure, print_table
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.replay.realtime import play_in_real_time, resume_times_s
from stereo_ranging.simulator import SCENARIOS, Simulation

_SIMULATED_RATE_HZ = 30.0
_MAX_HELD_FRAMES = 150


def print_nodes(arguments: Namespace) -> dict[str, float]:
    """Returns the times that compare with StereoBM's, which only the simulation's do."""
    frames, parameters, rate_hz = _played(arguments)
    times_ms = {}
    for name, composed in (("separate", False), ("composed", True)):
        found = play_in_real_time(frames, parameters, rate_hz, max(arguments.seconds, 1 / rate_hz), composed)
        print(
            f"{name}: fed at {rate_hz:.1f} Hz, tracks at {found.rate_hz:.1f} Hz; "
            f"{found.dropped} of {found.sent} frames dropped ({found.counted_drops} in /diagnostics)\n"
            f"image to tracks: median {found.latency_median_ms:.0f} ms, "
            f"99th percentile {found.latency_p99_ms:.0f} ms, worst {found.latency_max_ms:.0f} ms\n"
        )
        rows = [
            [node, *(figure(value, ".1f") for value in astuple(one))] for node, one in found.nodes.items()
        ]
        totals = [sum(values) for values in zip(*map(astuple, found.nodes.values()), strict=True)][2:]
        heading = ["node", "median ms", "p99 ms", "CPU ms a frame", "memory MB", "growth MB"]
        print_table([heading, *rows, ["all", "", "", *(f"{total:.1f}" for total in totals)]])
        times_ms[f"all nodes' CPU a frame, {name}"] = totals[0]
        times_ms[f"99th percentile latency, {name}"] = found.latency_p99_ms
    return {} if arguments.input else times_ms


def print_restarts(arguments: Namespace) -> None:
    times_s = resume_times_s(*_played(arguments))
    print_table(
        [["node killed", "s until tracks resume"], *([name, f"{s:.2f}"] for name, s in times_s.items())]
    )


def _played(arguments: Namespace) -> tuple[list[Frame], Parameters, float]:
    if arguments.input:
        arguments.frames = arguments.frames or _MAX_HELD_FRAMES
        replay = open_replay(arguments)
    else:
        count = arguments.frames or _MAX_HELD_FRAMES
        scenario = replace(
            SCENARIOS["highway"](), rate_hz=_SIMULATED_RATE_HZ, frame_count=count, colour=False
        )
        replay = Replay(
            Simulation(scenario), parameters_from(arguments).with_values({"detection.boxes": "recorded"})
        )
    frames = list(replay.frames())
    stamps_ns = [frame.pair.stamp_ns for frame in frames]
    periods_ns = [later - earlier for earlier, later in pairwise(stamps_ns) if later > earlier]
    print(f"nodes: {replay.recording.description}; boxes: {replay.parameters.detection.boxes}", flush=True)
    return frames, replay.parameters, arguments.rate or NS_PER_S / median(periods_ns or [NS_PER_S])
