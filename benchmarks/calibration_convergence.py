"""How quickly and how well radar alone heals a knocked, simulated rig.

python -m benchmarks.calibration_convergence [CASE ...]
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.calibration_loop import FROM_25_M, METHODS, calibrate
from stereo_ranging.simulator import SCENARIOS, RadarModel, Scenario, Simulation, drift, knock

RADAR_ALONE = FROM_25_M.with_values({"motion.enabled": False})
TOLERANCES_PX = {"vertical": 0.15, "template": 0.05, "bm": 0.15, "sgm": 0.15}


def knocked(disparity_px: float, rows_px: float, at_s: float = 0.0) -> dict[str, Any]:
    return {"disparity_error_px": knock(disparity_px, at_s), "row_error_px": knock(rows_px, at_s)}


CASES: dict[str, dict[str, Any]] = {
    "+0.6": knocked(0.6, 1.5),
    "-0.6": knocked(-0.6, -1.5),
    "+2.5": knocked(2.5, -2.5),
    "-2.5": knocked(-2.5, 2.5),
    "mid-drive": {**knocked(0.6, 1.5, at_s=4.0), "frame_count": 140},
    "drift": {"disparity_error_px": drift(0.03), "row_error_px": drift(0.03), "frame_count": 200},
    "clutter": {**knocked(0.6, 1.5), "radar": RadarModel(0.3, 0.006, miss_share=0.25, clutter_count=60)},
    "true": {},
    "clutter-alone": {"radar": RadarModel(miss_share=1.0, clutter_count=60)},
}


def errors_px(scenario: Scenario) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each estimate, its error and its sigma in every frame."""
    steps = [step.offsets for step in calibrate(Simulation(scenario).frames(), RADAR_ALONE)]
    times_s = np.arange(len(steps)) / scenario.rate_hz
    right_px = {"vertical": scenario.row_error_px(times_s)}
    right_px |= dict.fromkeys(METHODS, -scenario.disparity_error_px(times_s))
    return {
        name: (
            np.array([step[name].offset_px for step in steps]) - right_px[name],
            np.array([step[name].sigma_px for step in steps]),
        )
        for name in TOLERANCES_PX
    }


def main(names: list[str]) -> None:
    print("The frame from which the error stays within tolerance / the largest in the last 30")
    print(f"| Case | {' | '.join(TOLERANCES_PX)} | Within 2 sigma |\n|{'---|' * 6}")
    for name in names or CASES:
        scenario = replace(SCENARIOS["traffic"]().small(), seed=list(CASES).index(name), **CASES[name])
        cells, covered = [], []
        for key, (errors, sigmas) in errors_px(scenario).items():
            first = int(np.flatnonzero(np.append(True, np.abs(errors) > TOLERANCES_PX[key]))[-1])
            last_px = np.abs(errors[-30:]).max()
            cells.append(f"{first if first < len(errors) else 'never'} / {last_px:.3f}")
            covered += (np.abs(errors) < 2 * sigmas)[first:].tolist()
        print(f"| {name} | {' | '.join(cells)} | {np.mean(covered):.0%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
