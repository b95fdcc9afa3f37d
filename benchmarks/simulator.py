"""How exact and how quick the simulator is: `python -m benchmarks.simulator`."""

from collections.abc import Iterator
from dataclasses import replace
from time import process_time

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.geometry import Box
from stereo_ranging.simulator import SCENARIOS, Scenario, Simulation, cargo, constant

FLAT_FACE_PX = 90
EDGE_MARGIN_PX = 6


def ideal(scenario: Scenario) -> Scenario:
    return replace(scenario.small(), noise=0.0, right_gain=1.0, right_gamma=1.0)


def measured_shift_px(first: Image, second: Image, box: Box, guess_px: float) -> float:
    """How far left `second` shows what `first` has in the box. Sinc interpolation favours no fraction."""
    left, top, right, bottom = (round(side) for side in box)
    rows, columns = slice(top, bottom + 1), slice(left, right + 1)
    mirrored = np.hstack([second[rows], second[rows, ::-1]])
    spectrum, turns = np.fft.rfft(mirrored), -2j * np.pi * np.fft.rfftfreq(mirrored.shape[1])
    shift_px = float(round(guess_px))
    for _ in range(6):
        moved = spectrum * np.exp(turns * shift_px)
        values, slopes = np.fft.irfft(moved)[:, columns], np.fft.irfft(moved * turns)[:, columns]
        shift_px += np.sum(slopes * (first[rows, columns] - values)) / np.sum(slopes**2)
    return shift_px


def flat_face_errors_px(disparities_px: Floats) -> Iterator[float]:
    """Measured less true disparity, inside the face of a crate that is scaled to look the same size."""
    for disparity_px in disparities_px:
        rig = Scenario().rig()
        depth_m = rig.focal_baseline_px_m / disparity_px
        simulation = Simulation(ideal(Scenario(actors=(cargo(FLAT_FACE_PX * depth_m / rig.fx_px, depth_m),))))
        pair, (crate,) = simulation.pair(0), simulation.truth(0)
        inside = Box(*(crate.box + EDGE_MARGIN_PX * np.array([1, 1, -1, -1])))
        yield measured_shift_px(pair.left, pair.right, inside, disparity_px) - disparity_px


def vehicle_shift_errors_px(shifts_px: Floats) -> Floats:
    """(shifts, vehicles): how far each far vehicle, outline and all, strays when the picture is shifted."""
    scenario = ideal(SCENARIOS["far"]())
    still = Simulation(scenario)
    reference, boxes = still.pair(0).right, [item.box for item in still.truth(0)]
    errors_px = []
    for shift_px in shifts_px:
        moved = Simulation(replace(scenario, disparity_error_px=constant(shift_px))).pair(0).right
        errors_px.append([measured_shift_px(reference, moved, box, shift_px) - shift_px for box in boxes])
    return np.array(errors_px)


def frame_ms(scenario: Scenario, count: int = 30) -> float:
    simulation, times_s = Simulation(scenario), []
    for index in range(count):
        start_s = process_time()
        simulation.frame(index)
        times_s.append(process_time() - start_s)
    return 1e3 * float(np.median(times_s))


def stereo_bm_ms() -> float:
    pair, matcher = Simulation(SCENARIOS["highway"]()).pair(0), cv2.StereoBM.create(128, 9)
    times_s = []
    for _ in range(3):
        start_s = process_time()
        matcher.compute(pair.left, pair.right)
        times_s.append(process_time() - start_s)
    return 1e3 * float(np.median(times_s))


def main() -> None:
    cv2.setNumThreads(1)
    for name, errors_px in (
        ("flat face, 300 to 120 m", np.array(list(flat_face_errors_px(np.linspace(2, 5, 25))))),
        ("far vehicles, shifted", vehicle_shift_errors_px(np.linspace(0.1, 0.9, 9))),
    ):
        rms_px, worst_px = np.sqrt(np.mean(errors_px**2)), np.abs(errors_px).max()
        print(f"{name}: rms error {rms_px:.4f} px, worst {worst_px:.4f} px")
    highway = SCENARIOS["highway"]()
    print(f"1920x1200 frame, colour: {frame_ms(highway):.0f} ms")
    print(f"1920x1200 frame, grey: {frame_ms(replace(highway, colour=False)):.0f} ms")
    print(f"640x240 frame, grey: {frame_ms(SCENARIOS['traffic']().small()):.0f} ms")
    print(f"OpenCV StereoBM on a 1920x1200 pair, for scale: {stereo_bm_ms():.0f} ms")


if __name__ == "__main__":
    main()
