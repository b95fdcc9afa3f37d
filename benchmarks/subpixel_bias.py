"""Bias of each sub-pixel estimator against the true fraction of a pixel. Draws docs/subpixel_bias.png."""

from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import Detections
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.evaluation.range_scores import paired
from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import SCENARIOS, Simulation

ESTIMATORS = {
    "parabola": {"refinement.enabled": False, "template.subpixel_fit": "parabola"},
    "V-fit": {"refinement.enabled": False},
    "intensities (default)": {},
}
SCENES = {"far": "daylight", "far_dark": "a quarter of the light"}
SEEDS, BINS = 4, 10


def errors(scene: str) -> dict[str, Floats]:
    """For each estimator, rows of true disparity and error."""
    matchers = {
        name: TemplateMatcher(Parameters().with_values(values), CpuKernels())
        for name, values in ESTIMATORS.items()
    }
    rows: dict[str, list[tuple[float, float]]] = {name: [] for name in matchers}
    for seed in range(SEEDS):
        # The added error moves each vehicle through other fractions, so that none stands for one vehicle.
        added_px = seed / SEEDS
        scenario = replace(
            SCENARIOS[scene]().small(), seed=seed, disparity_error_px=lambda _, px=added_px: px
        )
        simulation = Simulation(scenario)
        for frame in simulation.frames():
            truth, boxes = simulation.truth(frame.index), frame.boxes or ()
            for name, matcher in matchers.items():
                found = matcher.match(frame.pair, Detections(0, boxes), OffsetEstimate(0.0, 0.05)).objects
                for item, box in paired(truth, [one.box for one in boxes], 0.5).items():
                    true_px = frame.pair.rig.focal_baseline_px_m / truth[item].depth_m + added_px
                    rows[name].append((true_px, found[box].best()[0] - true_px))
    return {name: np.array(one) for name, one in rows.items()}


def main() -> None:
    figure, axes = plt.subplots(1, len(SCENES), figsize=(9, 3.4), sharey=True, layout="constrained")
    for axis, (scene, title) in zip(axes, SCENES.items(), strict=True):
        for name, rows in errors(scene).items():
            bins = (rows[:, 0] % 1 * BINS).astype(int)
            bias_px = np.array([np.nanmedian(rows[bins == index, 1]) for index in range(BINS)])
            axis.plot((np.arange(BINS) + 0.5) / BINS, bias_px, marker="o", label=name)
            print(
                f"{title}, {name}: swing {np.ptp(bias_px):.3f} px, "
                f"median error {np.nanmedian(abs(rows[:, 1])):.3f} px"
            )
        axis.axhline(0, color="grey", linewidth=0.8)
        axis.set(
            title=f"Simulated, 130 to 300 m, {title}", xlabel="fraction of the true disparity", xlim=(0, 1)
        )
    axes[0].set_ylabel("median error, px")
    axes[0].legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs/subpixel_bias.png", dpi=100)


if __name__ == "__main__":
    main()
