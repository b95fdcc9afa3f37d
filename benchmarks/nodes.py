"""The nodes' own cost, and how soon output resumes after each is killed: `python -m benchmarks.nodes`.

The scene is simulated, at 1920x1200 with given boxes. Times of resuming need a quiet machine.
"""

from dataclasses import replace
from itertools import cycle, islice
from time import monotonic, process_time

from stereo_ranging.core.sensors import Frame
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.replay.player import Player
from stereo_ranging.ros.replay.realtime import play_in_real_time
from stereo_ranging.simulator import SCENARIOS, Simulation

RATE_HZ = 20.0
FRAME_COUNT = 60
DURATION_S = 12.0
PARAMETERS = Parameters().with_values({"detection.boxes": "recorded", "stereo.backend": "cpu"})


def report_cost(frames: list[Frame]) -> None:
    pipeline = Pipeline(PARAMETERS)
    pipeline.step(frames[-1])
    started_s = process_time()
    for frame in frames:
        pipeline.step(frame)
    print(f"one process: {(process_time() - started_s) * 1000 / len(frames):.1f} CPU ms a frame")
    figures = play_in_real_time(frames, PARAMETERS, RATE_HZ, DURATION_S)
    print(f"nodes: {figures.dropped} of {figures.sent} frames dropped, {figures.counted_drops} counted")
    for name, node in figures.nodes.items():
        print(f"  {name}: {node.cpu_ms_per_frame:.1f} CPU ms a frame, {node.memory_mb:.0f} MB")


def report_restarts(frames: list[Frame]) -> None:
    with LocalNodes(PARAMETERS) as nodes:
        player = Player(nodes)
        player.send_rig(frames[0])
        inputs = cycle([player.inputs(frame) for frame in frames])

        def play_until_tracks() -> None:
            player.results.clear()
            while not player.results:
                player.play(islice(inputs, 1), RATE_HZ)

        def play_until_working(name: str) -> None:
            player.reports.pop(name, None)
            while name not in player.reports or player.reports[name].figures["frames"] == "0":
                player.play(islice(inputs, 1), RATE_HZ)

        for name in list(nodes.processes):
            play_until_working(name)
        for name in list(nodes.processes):
            nodes.kill(name)
            player.play(islice(inputs, 5), RATE_HZ)
            started_s = monotonic()
            nodes.start(name)
            play_until_tracks()
            tracks_s = monotonic() - started_s
            play_until_working(name)
            print(f"{name}: tracks after {tracks_s:.1f} s, diagnostics after {monotonic() - started_s:.1f} s")


if __name__ == "__main__":
    scenario = replace(SCENARIOS["knocked"](), frame_count=FRAME_COUNT, rate_hz=RATE_HZ, colour=False)
    rendered = list(Simulation(scenario).frames())
    report_cost(rendered)
    report_restarts(rendered)
