"""Measures the nodes on a recording that is played in real time."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice
from math import ceil, nan
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.sensors import Frame
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.node_table import COMPOSED, RESPAWN_DELAY_S
from stereo_ranging.ros.replay.frame_inputs import Input
from stereo_ranging.ros.replay.local_nodes import LocalNodes

if TYPE_CHECKING:
    from stereo_ranging.ros.replay.player import Player

_WARM_UP_RESULTS = 5
_WARM_UP_RATE_HZ = 3.0
_SETTLING_S = 1.5
"""At the start, calibration takes every pair until the rig has shown that it is stiff."""
_WARM_UP_TIMEOUT_S = 300.0
_LAST_RESULT_TIMEOUT_S = 10.0
_RESUME_TIMEOUT_S = 60.0
_MB = 1 << 20


@dataclass(frozen=True)
class NodeFigures:
    latency_median_ms: float
    latency_p99_ms: float
    """From a frame's arrival at the node to the end of its work there, over the last ten seconds."""
    cpu_ms_per_frame: float
    """All its threads, for each frame that gave a result."""
    memory_mb: float
    """The proportional set size (PSS) at the end, in which a shared page counts once over all processes."""
    memory_growth_mb: float
    """Over the last two thirds of the run."""


@dataclass(frozen=True)
class RealtimeFigures:
    sent: int
    dropped: int
    """Frames that gave no result."""
    counted_drops: int
    """Those that the nodes' own diagnostics report."""
    rate_hz: float
    latency_median_ms: float
    latency_p99_ms: float
    latency_max_ms: float
    """From sending a left image to receiving its tracks."""
    time_to_track_ms: float
    """The median, from sending the first image of a loop to receiving a track."""
    boxes_age_ms: float
    """Of the detector's newest answer, in the last frame."""
    nodes: dict[str, NodeFigures]


class _Usage(NamedTuple):
    cpu_s: float
    memory_mb: float


def play_in_real_time(
    frames: Iterable[Frame],
    parameters: Parameters,
    rate_hz: float,
    duration_s: float | None = None,
    composed: bool = False,
    runs: int = 1,
) -> list[RealtimeFigures]:
    """Each run plays the frames once, or in a loop for `duration_s`. They are held in memory.

    `detection.boxes` must be settled. A few frames go first, uncounted, while the nodes settle.
    """
    with LocalNodes(parameters, [COMPOSED.name] if composed else None) as nodes:
        player, messages = _warmed_up(nodes, frames)
        player.play(messages[: ceil(_SETTLING_S * rate_hz)], rate_hz)
        count = len(messages) if duration_s is None else round(duration_s * rate_hz)
        return [measure(player, messages, count, rate_hz) for _ in range(runs)]


def resume_times_s(frames: Iterable[Frame], parameters: Parameters, rate_hz: float) -> dict[str, float]:
    """For each node: from its death to the next result with tracks. It is respawned as by `ros2 launch`."""
    with LocalNodes(parameters) as nodes:
        player, messages = _warmed_up(nodes, frames)
        inputs, times_s = cycle(messages), {}

        def play_until(is_done: Callable[[], object]) -> None:
            deadline_s = monotonic() + _RESUME_TIMEOUT_S
            while not is_done():
                if monotonic() > deadline_s:
                    raise InputError(
                        f"no tracks came for {_RESUME_TIMEOUT_S:g} s; play a recording with objects"
                    )
                player.play(islice(inputs, 1), rate_hz)

        for name in list(nodes.processes):
            killed_s = monotonic()
            nodes.kill(name)
            player.play(islice(inputs, ceil(RESPAWN_DELAY_S * rate_hz)), rate_hz)
            nodes.start(name)
            player.results.clear()
            player.reports.clear()
            play_until(lambda: player.results and player.results[-1].tracks)
            times_s[name] = monotonic() - killed_s
            play_until(lambda: player.reports.keys() >= nodes.node_names)
        return times_s


def _warmed_up(nodes: LocalNodes, frames: Iterable[Frame]) -> tuple[Player, list[list[Input]]]:
    from stereo_ranging.ros.replay.player import Player  # It needs rclpy, whose absence has been named.

    player = Player(nodes)
    messages: list[list[Input]] = []
    for frame in frames:
        if not messages:
            player.send_rig(frame)
        messages.append(player.serialised_inputs(frame))
    player.await_reports()
    deadline_s, inputs = monotonic() + _WARM_UP_TIMEOUT_S, cycle(messages)
    while len(player.results) < _WARM_UP_RESULTS:
        if monotonic() > deadline_s:
            raise InputError(
                f"the nodes give no results; detection says: {player.reports['detection'].message}"
            )
        player.play(islice(inputs, 1), _WARM_UP_RATE_HZ)
    return player, messages


def measure(player: Player, messages: list[list[Input]], count: int, rate_hz: float) -> RealtimeFigures:
    """Plays `count` frames, in a loop, to nodes that are idle."""
    last_stamp_ns = stamp_ns_of(dict(messages[(count - 1) % len(messages)])[topics.LEFT_IMAGE])
    player.await_reports()
    player.latencies_ms.clear()
    player.times_to_track_ms.clear()
    drops_before, frames = _counted_drops(player), cycle(messages)
    at_start = _usages(player)
    played_s = _played_s(player, islice(frames, count // 3), rate_hz)
    at_third = _usages(player)
    played_s += _played_s(player, islice(frames, count - count // 3), rate_hz)
    at_end = _usages(player)
    with suppress(InputError):
        player.nodes.spin_until(
            lambda: stamp_ns_of(player.results[-1]) == last_stamp_ns, "last result", _LAST_RESULT_TIMEOUT_S
        )
    player.await_reports()
    received = len(player.latencies_ms)
    nodes = {
        name: NodeFigures(
            _reported(player, name, "latency_median_ms"),
            _reported(player, name, "latency_p99_ms"),
            (usage.cpu_s - at_start[name].cpu_s) * 1000 / max(received, 1),
            usage.memory_mb,
            usage.memory_mb - at_third[name].memory_mb,
        )
        for name, usage in at_end.items()
    }
    median_ms, p99_ms, max_ms = np.percentile(player.latencies_ms or [nan], (50, 99, 100)).tolist()
    to_track_ms = float(np.median(player.times_to_track_ms or [nan]))
    age_ms = _reported(player, "detection", "boxes_age_ms")
    counted = _counted_drops(player) - drops_before
    return RealtimeFigures(
        count,
        count - received,
        counted,
        received / played_s,
        median_ms,
        p99_ms,
        max_ms,
        to_track_ms,
        age_ms,
        nodes,
    )


def _played_s(player: Player, frames: Iterable[list[Input]], rate_hz: float) -> float:
    started_s = monotonic()
    player.play(frames, rate_hz)
    return monotonic() - started_s


def _reported(player: Player, name: str, key: str) -> float:
    return float(player.reports[name].figures.get(key, nan)) if name in player.reports else nan


def _counted_drops(player: Player) -> int:
    """The tracker counts all that is lost after detection, wherever it was."""
    return sum(int(player.reports[name].figures["dropped"]) for name in ("detection", "tracker"))


def _usages(player: Player) -> dict[str, _Usage]:
    return {name: _usage(process.pid) for name, process in player.nodes.processes.items()}


def _usage(pid: int) -> _Usage:
    user_ticks, system_ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    (pss_kb,) = re.findall(r"^Pss: *(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
    cpu_s = (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")
    return _Usage(cpu_s, int(pss_kb) * 1024 / _MB)
