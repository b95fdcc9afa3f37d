"""The parts of `bench` that run the real nodes."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import astuple, replace
from itertools import pairwise
from statistics import median

import numpy as np

from stereo_ranging.cli.arguments import parameters_from
from stereo_ranging.cli.replay import Replay, open_replay
from stereo_ranging.cli.text_table import figure, print_table
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.replay.realtime import RealtimeFigures, play_in_real_time, resume_times_s
from stereo_ranging.simulator import SCENARIOS, Simulation

_SIMULATED_RATE_HZ = 30.0
_MAX_HELD_FRAMES = 150


def print_nodes(arguments: Namespace) -> dict[str, float]:
    """Returns the times that compare with StereoBM's, which only the simulation's do."""
    frames, parameters, rate_hz = _played(arguments)
    setups = {"separate": (parameters, False), "composed": (parameters, True)}
    with_model = with_box_source(parameters_from(arguments), has_recorded_boxes=True)
    if not arguments.input and with_model.detection.boxes == "model":
        setups["with the CNN"] = with_model, False
    elif not arguments.input:
        print("give --model to measure the nodes with the CNN too")
    times_ms, duration_s = {}, max(arguments.seconds, 1 / rate_hz)
    for name, (settings, composed) in setups.items():
        runs = play_in_real_time(frames, settings, rate_hz, duration_s, composed, arguments.runs)
        times_ms[f"all nodes' CPU a frame, {name}"] = _print_runs(f"{name}: fed at {rate_hz:.1f} Hz", runs)
        times_ms[f"99th percentile latency, {name}"] = median(one.latency_p99_ms for one in runs)
    return {} if arguments.input else times_ms


def _print_runs(title: str, runs: Sequence[RealtimeFigures]) -> float:
    """Returns all nodes' CPU time for a frame."""

    def middle(field: str) -> float:
        return float(median(getattr(one, field) for one in runs))

    dropped, sent = middle("dropped"), middle("sent")
    print(
        f"{title}, tracks at {middle('rate_hz'):.1f} Hz; {dropped:.0f} of {sent:.0f} frames dropped "
        f"({dropped / sent:.1%}; {middle('counted_drops'):.0f} in /diagnostics); {len(runs)} runs\n"
        f"image to tracks: median {middle('latency_median_ms'):.0f} ms, "
        f"99th percentile {middle('latency_p99_ms'):.0f} ms, worst {middle('latency_max_ms'):.0f} ms\n"
        f"first sight to first track: {middle('time_to_track_ms'):.0f} ms; "
        f"age of the boxes: {middle('boxes_age_ms'):.0f} ms\n"
    )
    # Runs, nodes, and the fields of NodeFigures.
    table = np.array([[astuple(node) for node in run.nodes.values()] for run in runs])
    rows = [
        [node, *(figure(value, ".1f") for value in values)]
        for node, values in zip(runs[0].nodes, np.median(table, axis=0).tolist(), strict=True)
    ]
    _, _, cpu_ms, *memory_mb = np.median(table.sum(axis=1), axis=0).tolist()
    heading = ["node", "median ms", "p99 ms", "CPU ms a frame", "PSS MB", "growth MB"]
    print_table([heading, *rows, ["all", "", "", *(f"{total:.1f}" for total in (cpu_ms, *memory_mb))]])
    return float(cpu_ms)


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
