"""What the tests of the nodes share."""

from dataclasses import fields, is_dataclass, replace
from functools import cache
from itertools import cycle, islice
from time import monotonic

import numpy as np
import pytest

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.evaluation.peers import uncalibrated
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.rclpy_types import is_installed
from stereo_ranging.ros.messages.scenes import read_result
from stereo_ranging.simulator import SCENARIOS, Simulation

PATIENCE_S = 120
GIVEN_BOXES = Parameters().with_values({"detection.boxes": "recorded", "stereo.backend": "cpu"})
REPEATABLE = uncalibrated(GIVEN_BOXES)
"""Live estimators run beside the frames, so only a graph without them repeats exactly."""


def needs(type_name):
    return pytest.mark.skipif(not is_installed(type_name), reason=f"needs ROS 2 with {type_name}")


needs_ros = needs("stereo_ranging/msg/Receipt")


@cache
def knocked_frames():
    """Five seconds of traffic, seen by a rig that is 0.6 px off in disparity and 1.5 px in rows."""
    return tuple(Simulation(replace(SCENARIOS["knocked"]().small(), frame_count=50)).frames())


@cache
def flexing_frames():
    """Four swings of 3.2 px from end to end, so that they can be looped."""
    return tuple(Simulation(replace(SCENARIOS["flexing"]().small(), frame_count=36)).frames())


def assert_same(actual, expected, path="value", tolerance=0.0):
    """Field by field; NaN equals NaN."""
    if is_dataclass(expected):
        for field in (one for one in fields(expected) if one.compare):
            assert_same(
                getattr(actual, field.name), getattr(expected, field.name), f"{path}.{field.name}", tolerance
            )
    elif isinstance(expected, tuple):
        assert len(actual) == len(expected), path
        for index, (one, other) in enumerate(zip(actual, expected, strict=True)):
            assert_same(one, other, f"{path}[{index}]", tolerance)
    elif isinstance(expected, np.ndarray | float):
        np.testing.assert_allclose(actual, expected, tolerance, tolerance, err_msg=path)
    else:
        assert actual == expected, path


def result_of(player, frame, timeout_s=PATIENCE_S):
    player.results.clear()
    # The boxes go first, as a pair waits for them only briefly, and a busy machine could hold them up.
    player.send(sorted(player.inputs(frame), key=lambda one: one[0] != topics.BOXES))
    player.nodes.spin_until(
        lambda: player.results and stamp_ns_of(player.results[-1]) == frame.pair.stamp_ns, "result", timeout_s
    )
    return read_result(player.results[-1])


def play_until(player, is_done, rate_hz=10, frames=None):
    """Loops the recording, as a vehicle would go on driving, and returns the first result that will do."""
    player.results.clear()
    for frame in islice(cycle(frames or knocked_frames()), PATIENCE_S * rate_hz):
        player.play([player.inputs(frame)], rate_hz)
        while player.results:
            if is_done(result := read_result(player.results.popleft())):
                return result
    raise AssertionError(f"no such result: {player.reports}")


def frames_without_odometry():
    """Live, it may come before or after its frame."""
    return [replace(frame, odometry=()) for frame in knocked_frames()]


def assert_as_in_one_process(player):
    frames = frames_without_odometry()[:7]
    play_until(player, lambda result: True, frames=frames[-1:])
    pipeline = Pipeline(REPEATABLE)
    for frame in frames[:-1]:
        scenes = result_of(player, frame).scene, pipeline.step(frame).scene
        assert_same(*(tuple(one.closest_point for one in scene.objects) for scene in scenes))
        assert_same(*(tuple(track.velocity_m_s for track in scene.tracks) for scene in scenes))
    assert scenes[0].tracks


def await_diagnosis(player, name, words, keep_sending=lambda: None):
    """The node's first new report that has these words. `keep_sending` is called five times a second."""
    player.reports.pop(name, None)
    deadline_s = monotonic() + PATIENCE_S
    while name not in player.reports or words not in player.reports[name].message:
        assert monotonic() < deadline_s, f"{name} never said {words!r}, but {player.reports.get(name)}"
        keep_sending()
        player.play([[]], rate_hz=5)
    return player.reports[name]


def call(nodes, service_class, name, request):
    client = nodes.node.create_client(service_class, name)
    try:
        nodes.spin_until(client.service_is_ready, name, PATIENCE_S)
        response = client.call_async(request)
        nodes.spin_until(response.done, f"answer from {name}", PATIENCE_S)
        return response.result()
    finally:
        nodes.node.destroy_client(client)
