"""`compile`: fills Numba's cache, by running every stage on a few small simulated frames."""

from argparse import Namespace
from dataclasses import replace

from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import SCENARIOS, Simulation


def run(_: Namespace) -> None:
    frames = list(Simulation(replace(SCENARIOS["traffic"]().small(), frame_count=4, colour=True)).frames())
    for method in ("template", "bm"):
        values = {"stereo.method": method, "detection.boxes": "recorded", "obstacles.add_to_boxes": True}
        pipeline = Pipeline(Parameters().with_values(values))
        for frame in frames:
            pipeline.step(frame)
    print("the kernels are compiled")
