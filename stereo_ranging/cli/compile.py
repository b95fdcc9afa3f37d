"""`compile`: fills Numba's cache, by running every stage on a few small simulated frames."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import SCENARIOS, Simulation
from stereo_ranging.wiring.scene import warm_up_scene


def run(_: Namespace) -> None:
    frames = list(Simulation(replace(SCENARIOS["traffic"]().small(), frame_count=4, colour=True)).frames())
    for method in ("template", "bm"):
        values = {"stereo.method": method, "detection.boxes": "recorded", "obstacles.add_to_boxes": True}
        pipeline = Pipeline(Parameters().with_values(values))
        for frame in frames:
            pipeline.step(frame)
    warm_up_scene()
    Rectifier(*np.zeros((2, 32, 32), np.float32))(np.zeros((32, 32), np.uint8))
    print("the kernels are compiled")
