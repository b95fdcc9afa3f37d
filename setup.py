"""For `pip install`, which needs no ROS. colcon builds from CMakeLists.txt."""

from setuptools import find_packages, setup

# Folders that ROS wants at the top of the checkout, and the installed package needs too.
SHARED_FOLDERS = {f"stereo_ranging.share.{folder}": folder for folder in ("config", "msg")}

setup(
    packages=[*find_packages(include=["stereo_ranging", "stereo_ranging.*"]), *SHARED_FOLDERS],
    package_dir=SHARED_FOLDERS,
)
