"""What matching from a predicted disparity costs in accuracy, on simulated scenes at 30 Hz.

python -m benchmarks.predicted_matching [SCENE ...]
"""

import sys
from dataclasses import replace

from benchmarks.obstacles import play
from stereo_ranging.evaluation.range_scores import RangeScores, answers_of
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import SCENARIOS, Simulation

RATE_HZ, FRAME_COUNT, FIRST_SCORED_FRAME = 30.0, 120, 60
METHODS = {"predicted": {}, "always searched": {"template.search_period_s": 0.0}}


def report(scene: str) -> None:
    simulation = Simulation(replace(SCENARIOS[scene](), rate_hz=RATE_HZ, frame_count=FRAME_COUNT))
    for name, values in METHODS.items():
        scores = RangeScores()
        for frame, result, truth in play(simulation, Parameters().with_values(values)):
            if frame.index >= FIRST_SCORED_FRAME:
                scores.add(truth, answers_of(result), frame.pair.rig.focal_baseline_px_m)
        clear = scores.figures()
        print(
            f"{scene:8} {name:16} {clear.sightings} sightings of {clear.vehicles} vehicles: "
            f"median {clear.median_error:.2%}, {clear.beyond_4_sigma_share:.1%} beyond 4 sigma",
            flush=True,
        )


if __name__ == "__main__":
    for scene in sys.argv[1:] or ("highway", "town", "night", "rain"):
        report(scene)
