"""BM, SGM and template matching on a true, simulated rig: error by range, unequal exposure, and time.

python -m benchmarks.method_comparison
"""

from collections import defaultdict
from dataclasses import replace
from time import process_time

import cv2
import numpy as np

from benchmarks.calibration_loop import FROM_25_M, METHODS, Method, answers
from stereo_ranging.core.offsets import OffsetEstimate, RigEstimate
from stereo_ranging.evaluation.range_scores import RangeScores
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import SCENARIOS, Scenario, Simulation

EXACT = OffsetEstimate(0.0, 0.0)
BANDS_M = ((0, 60), (60, 130), (130, 200), (200, 320))
GAINS_AND_GAMMAS = ((1.0, 1.0), (0.5, 1.0), (1.0, 1.6), (0.3, 0.7))
FRAMES = range(0, 40, 5)


def scores_on(*scenarios: Scenario) -> dict[str, RangeScores]:
    methods = {name: Method(name, FROM_25_M) for name in METHODS}
    scores: dict[str, RangeScores] = defaultdict(lambda: RangeScores(min_overlap=0.3))
    for simulation in (Simulation(scenario.small()) for scenario in scenarios):
        for frame in map(simulation.frame, FRAMES):
            for name, method in methods.items():
                found = answers(method.step(frame, EXACT, RigEstimate(EXACT)), EXACT)
                scores[name].add(simulation.truth(frame.index), found, simulation.rig.focal_baseline_px_m)
    return scores


def print_row(title: str, scores: dict[str, RangeScores], band_m: tuple[float, float] = (0, np.inf)) -> None:
    figures = [scores[name].figures(*band_m) for name in METHODS]
    cells = (
        f"{one.median_error:.2%}, {one.median_disparity_error_px:.3f} px, {one.stereo_share:.0%}"
        for one in figures
    )
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def least_cpu_ms(name: str, simulation: Simulation) -> float:
    method, frame, times_s = Method(name, Parameters()), replace(simulation.frame(0), radar=()), []
    for _ in range(2):
        started_s = process_time()
        method.step(frame, EXACT, RigEstimate(EXACT))
        times_s.append(process_time() - started_s)
    return min(times_s) * 1000


def main() -> None:
    cv2.setNumThreads(1)
    print("Median range error, median disparity error, and the share of boxes answered")
    print(f"| | {' | '.join(METHODS)} |\n|---|---|---|---|")
    by_range = scores_on(SCENARIOS["traffic"](), SCENARIOS["far"]())
    for band_m in BANDS_M:
        print_row(f"{band_m[0]} to {band_m[1]} m", by_range, band_m)
    for gain, gamma in GAINS_AND_GAMMAS:
        scores = scores_on(replace(SCENARIOS["far"](), right_gain=gain, right_gamma=gamma))
        print_row(f"Right gain {gain}, gamma {gamma}", scores)
    highway = Simulation(replace(SCENARIOS["highway"](), colour=False))
    print(f"| CPU ms at 1920x1200 | {' | '.join(f'{least_cpu_ms(name, highway):.1f}' for name in METHODS)} |")


if __name__ == "__main__":
    main()
