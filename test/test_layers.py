import ast
from pathlib import Path

import pytest

import stereo_ranging

PACKAGE = Path(stereo_ranging.__file__).parent
STAGES = ("detection", "matching", "calibration", "ranging", "tracking")
# Whatever is not named here is the ground floor.
FLOORS = (
    "kernels",
    *STAGES,
    "pipeline",
    "conversions",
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


def floor_of(part):
    return FLOORS.index(part) if part in FLOORS else -1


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
        if name[0] == "stereo_ranging" and floor_of(name[1]) > floor_of(part_of(path))
    ]
    assert upward == []


@pytest.mark.parametrize("part", ["kernels", *STAGES, "pipeline"])
def test_stages_know_neither_ros_nor_the_truth(part):
    names = [name for path in MODULES if part_of(path) == part for name in imports_of(path)]
    assert names
    for name in names:
        assert name[0] not in ROS_PACKAGES
        assert not name[0].endswith("_msgs")
        assert name[:2] not in (["stereo_ranging", "msg"], ["stereo_ranging", "truth"])
