"""The real stages over the CUDA back end, on simulated frames."""

from dataclasses import astuple, replace

import pytest
from gpu_harness.cupy_stand_in import emulated_cuda
from numpy.testing import assert_equal

from stereo_ranging.detection.detector import Detector
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import Scenario, Simulation, actor

SMALL_SEARCH = {"stereo.disparity_range": 32, "rectification.max_offset_px": 1}
ACTORS = (actor("van", 28, -0.5, 25.0, look=3), actor("car", 130, 0.3, 25.0), actor("car", 70, 0.9, 25.0))


@pytest.fixture(scope="module")
def frames():
    scenario = Scenario(
        frame_count=4, rate_hz=30.0, actors=ACTORS, box_miss_share=0.0, roadside="bare"
    ).small(400, 240)
    return list(Simulation(scenario).frames())


def pipeline(backend, **values):
    named = {name.replace("__", "."): value for name, value in values.items()}
    return Pipeline(Parameters().with_values({**SMALL_SEARCH, "stereo.backend": backend, **named}))


def numbers(result):
    return astuple(replace(result, detect_ms=0, match_ms=0, total_ms=0, disparity_map=None))


def test_template_matching_gives_exactly_the_cpus_results(install, cuda, frames):
    """The frames are close enough in time for some objects to be predicted while others are searched."""
    install(cuda)
    on_gpu, on_cpu = pipeline("cuda"), pipeline("cpu")
    for frame in frames:
        result = on_gpu.step(frame)
        assert_equal(numbers(result), numbers(on_cpu.step(frame)))
        assert [each.clp_by_stereo is not None for each in result.scene.objects] == [True] * len(ACTORS)
    assert on_gpu.kernels.name == "cuda"


@pytest.mark.parametrize("method", ["bm", "sgm"])
def test_dense_methods_range_as_the_cpu_does(install, cuda, frames, method):
    install(cuda)
    found, expected = (
        pipeline(backend, stereo__method=method, dense__downscale=2).step(frames[0]).scene.objects
        for backend in ("cuda", "cpu")
    )
    assert len(found) == len(ACTORS)
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.disparity_px == pytest.approx(theirs.disparity_px, abs=0.1)


def test_detection_runs_while_dense_matching_and_the_offset_search_are_pending(install, monkeypatch, frames):
    device, detect, pending = install(emulated_cuda()).device, Detector.detect, []

    def detect_and_look(*arguments):
        detections = detect(*arguments)
        pending.extend(operation.name for operation in device.history if not operation.has_run)
        return detections

    monkeypatch.setattr(Detector, "detect", detect_and_look)
    pipeline("cuda", dense__enabled=True).step(frames[0])
    offsets = pending.count("count_above")
    assert offsets >= 3 and pending.count("block_match") == offsets + 1
    assert all(operation.has_run for operation in device.history)


def test_a_gpu_that_fails_in_mid_frame_costs_no_result(install, frames):
    device = install(emulated_cuda()).device
    on_gpu, on_cpu = pipeline("cuda"), pipeline("cpu")
    device.failing_call = device.calls.total() + 60
    for frame in frames:
        assert_equal(numbers(on_gpu.step(frame)), numbers(on_cpu.step(frame)))
    assert on_gpu.kernels.name == "cpu" and "cudaErrorLaunchFailure" in on_gpu.kernels.fault
