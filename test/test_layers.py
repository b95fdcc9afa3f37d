import ast
from pathlib import Path

import pytest

import stereo_ranging

PACKAGE = Path(stereo_ranging.__file__).parent
STAGES = ("road", "detection", "matching", "calibration", "ranging", "health", "tracking", "planning")
LAYERS = (
    "__init__",
    "errors",
    "core",
    "parameters",
    "kernels",
    *STAGES,
    "wiring",
    "pipeline",
    "conversions",
    "simulator",
    "recordings",
    "evaluation",
    "report",
    "ros",
    "cli",
    "__main__",
)
ROS_PACKAGES = ("rclpy", "message_filters", "rosbags", "cv_bridge", "tf2_ros", "launch")
MODULES = sorted(PACKAGE.rglob("*.py"))


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def layer_of(part):
    """What the package's own `__init__` holds, and the generated messages, are below everything."""
    return -1 if part in ("__version__", "msg") else LAYERS.index(part)


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_down():
    upward = [
        (str(path.relative_to(PACKAGE)), name[1])
        for path in MODULES
        for name in imports_of(path)
        if name[0] == "stereo_ranging" and layer_of(name[1]) > layer_of(part_of(path))
    ]
    assert upward == []


@pytest.mark.parametrize("part", ["kernels", *STAGES, "wiring", "pipeline"])
def test_stages_know_neither_ros_nor_the_truth(part):
    names = [name for path in MODULES if part_of(path) == part for name in imports_of(path)]
    assert names
    for name in names:
        assert name[0] not in ROS_PACKAGES
        assert not name[0].endswith("_msgs")
        assert name[:2] != ["stereo_ranging", "msg"]
        assert name[:3] != ["stereo_ranging", "core", "truth"]
