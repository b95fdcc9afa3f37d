"""`./run` in a copy of the checkout. A whole set-up needs the network, so `./run test` itself is its test."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHELL_TOOLS = ("bash", "cksum", "dirname", "flock", "mkdir", "readlink", "rm", "tail", "uname")

needs_run = pytest.mark.skipif(
    "/set-up/install" not in os.environ.get("AMENT_PREFIX_PATH", ""), reason="needs to run under ./run test"
)


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    shutil.copytree(ROOT / "requirements", folder / "requirements")
    shutil.copy(ROOT / "run", folder)
    return folder


def refusal(checkout, tools, **environment):
    """The one line with which `./run` stops on a machine that has only the shell's tools and these."""
    folder = checkout.parent / "bin"
    folder.mkdir(exist_ok=True)
    for tool in {*SHELL_TOOLS, *tools} - {link.name for link in folder.iterdir()}:
        (folder / tool).symlink_to(shutil.which(tool))
    environment = {"PATH": str(folder), "PYTHON": sys._base_executable, **environment}
    done = subprocess.run([checkout / "run", "demo"], env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    return line


def python_altered_by(code, checkout):
    (checkout.parent / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(checkout.parent)}


def test_a_missing_compiler_is_named_before_anything_is_downloaded(checkout):
    assert "install g++" in refusal(checkout, [])
    assert not (checkout / ".venv/bin").exists()


@pytest.mark.parametrize(
    ("alteration", "mend"),
    [
        ("import sys; sys.version_info = (3, 9, 0)", "Python 3.10 to 3.13"),
        ("import sys; sys.modules['ensurepip'] = None", "python3-venv"),
        ("import sysconfig; sysconfig.get_path = lambda name: '/absent'", "python3-dev"),
    ],
)
def test_an_unfit_python_gets_its_mend(checkout, alteration, mend):
    assert mend in refusal(checkout, ["c++"], **python_altered_by(alteration, checkout))


def test_a_sourced_ros_is_never_replaced_by_the_wheels(checkout):
    without_rclpy = python_altered_by("import sys; sys.modules['rclpy'] = None", checkout)
    line = refusal(checkout, ["c++"], ROS_DISTRO="jazzy", AMENT_PREFIX_PATH="/opt/ros/jazzy", **without_rclpy)
    assert "install ros-jazzy-rclpy" in line


def test_wheels_that_do_not_exist_are_refused(checkout):
    assert "kilted or jazzy" in refusal(checkout, [], ROS_WHEELS="humble")


def test_a_failed_step_is_tried_again(checkout):
    assert refusal(checkout, []) == refusal(checkout, [])


@needs_run
def test_once_set_up_it_runs_in_the_callers_folder_and_installs_nothing(tmp_path):
    (tmp_path / "a script.py").write_text("import stereo_ranging.msg; print(stereo_ranging.__file__)")
    command = [ROOT / "run", "python", "a script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == str(ROOT.resolve() / "stereo_ranging/__init__.py")
    assert done.stderr == ""
