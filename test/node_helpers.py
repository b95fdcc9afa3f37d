"""What the tests of the nodes share."""

from dataclasses import fields, is_dataclass, replace
from functools import cache
from time import monotonic

import numpy as np
import pytest

from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.messages.rclpy_types import is_installed
from stereo_ranging.simulator import SCENARIOS, Simulation

PATIENCE_S = 120
GIVEN_BOXES = Parameters().with_values({"detection.boxes": "recorded", "stereo.backend": "cpu"})


def needs(type_name):
    return pytest.mark.skipif(not is_installed(type_name), reason=f"needs ROS 2 with {type_name}")


needs_ros = needs("stereo_ranging/msg/Receipt")


@cache
def knocked_frames():
    """Five seconds of traffic, seen by a rig that is 0.6 px off in disparity and 1.5 px in rows."""
    return tuple(Simulation(replace(SCENARIOS["knocked"]().small(), frame_count=50)).frames())


def assert_same(actual, expected, path="value", tolerance=0.0):
    """Field by field; NaN equals NaN."""
    if is_dataclass(expected):
        for field in fields(expected):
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
