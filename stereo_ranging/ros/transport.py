"""Which Fast DDS transports a process uses. All of it is set through the environment."""

from __future__ import annotations

import os
import shutil
from functools import cache
from pathlib import Path

from stereo_ranging.shipped_files import CONFIG_FOLDER

SUPERVISED_VARIABLE = "STEREO_RANGING_SUPERVISED"
"""Set for a node that is to stop when its standard input closes."""
SHARED_MEMORY_FOLDER = Path("/dev/shm")

_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_OWN_SETUP_VARIABLES = (*_PROFILE_VARIABLES, "ROS_DISCOVERY_SERVER", "FASTDDS_BUILTIN_TRANSPORTS")
_OWN_SETUP_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
_OUTWARD_VARIABLES = (
    *_OWN_SETUP_VARIABLES,
    "FASTDDS_ENVIRONMENT_FILE",
    "RMW_FASTRTPS_USE_QOS_FROM_XML",
    "ROS2_EASY_MODE",
    "ROS_LOCALHOST_ONLY",
    "ROS_SECURITY_ENABLE",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)
# Eight processes, each with the profiles' segment of 64 MB. By default, a container has 64 MB in all.
_NEEDED_SHARED_BYTES = 600 << 20


def default_to_vehicle_profile() -> None:
    """Only where the user has neither set up Fast DDS nor confined it to this host."""
    is_set_up = any(map(os.environ.get, _OWN_SETUP_VARIABLES)) or any(map(os.path.exists, _OWN_SETUP_FILES))
    is_confined = os.environ.get("ROS_LOCALHOST_ONLY") == "1" or (
        os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    )
    if not is_set_up and not is_confined and _has_shared_memory():
        os.environ[_profile_variable()] = str(CONFIG_FOLDER / "fastdds_vehicle.xml")


def host_only_environment() -> dict[str, str]:
    """This process's environment, changed so that nothing is sent beyond this host."""
    environment = {name: value for name, value in os.environ.items() if name not in _OUTWARD_VARIABLES}
    environment |= {"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp", "SKIP_DEFAULT_XML_FILE": "1"}
    if _can_use_host_profile():
        profile = str(CONFIG_FOLDER / "fastdds_host.xml")
        return environment | {_profile_variable(): profile, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}
    return environment | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_LOCALHOST_ONLY": "1"}


@cache
def _can_use_host_profile() -> bool:
    """Fast DDS reads its profile once in a process, so it is too late where ROS has already been started."""
    has_started = "librmw_fastrtps_cpp" in Path("/proc/self/maps").read_text(errors="replace")
    return not has_started and _has_shared_memory() and (CONFIG_FOLDER / "fastdds_host.xml").is_file()


def _has_shared_memory() -> bool:
    return (
        SHARED_MEMORY_FOLDER.is_dir() and shutil.disk_usage(SHARED_MEMORY_FOLDER).free > _NEEDED_SHARED_BYTES
    )


def _profile_variable() -> str:
    is_version_2 = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    return _PROFILE_VARIABLES[is_version_2]
