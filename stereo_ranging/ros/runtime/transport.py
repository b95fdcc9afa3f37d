"""Which Fast DDS transports a process uses. All of it is set through the environment."""

from __future__ import annotations

import os
import shutil
import sys
from functools import cache
from pathlib import Path

from stereo_ranging.core.paths import CONFIG_FOLDER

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
_NEEDED_BYTES = 600 << 20


def default_to_shipped_profile() -> None:
    """Unless the user has set up Fast DDS. A ROS that is confined to this host stays so."""
    is_set_up = any(map(os.environ.get, _OWN_SETUP_VARIABLES)) or any(map(os.path.exists, _OWN_SETUP_FILES))
    is_confined = os.environ.get("ROS_LOCALHOST_ONLY") == "1" or (
        os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    )
    if not is_set_up:
        # Too little room is the sign of a container's own shared memory, which reaches no other process.
        os.environ.update(_profile("host") if is_confined else _profile("vehicle") or _profile("udp"))


def host_only_environment() -> dict[str, str]:
    """This process's environment, changed so that nothing is sent beyond this host."""
    environment = {name: value for name, value in os.environ.items() if name not in _OUTWARD_VARIABLES}
    profile = _profile("host")
    environment |= {"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp", "SKIP_DEFAULT_XML_FILE": "1", **profile}
    if _is_host_profile_in_force(bool(profile)):
        return environment | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}
    return environment | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_LOCALHOST_ONLY": "1"}


@cache
def _is_host_profile_in_force(is_offered: bool) -> bool:
    """Fast DDS reads its profile once, for a process's first node. Any node loads this type's support."""
    messages = sys.modules.get("rcl_interfaces.msg")
    return is_offered and (
        messages is None or getattr(messages.ParameterEvent, "_TYPE_SUPPORT", True) is None
    )


def _profile(name: str) -> dict[str, str]:
    """The variables that name a shipped profile; none where the profile could not work."""
    path = CONFIG_FOLDER / f"fastdds_{name}.xml"
    has_room = SHARED_MEMORY_FOLDER.is_dir() and shutil.disk_usage(SHARED_MEMORY_FOLDER).free > _NEEDED_BYTES
    return (
        dict.fromkeys(profile_variables(), str(path))
        if (has_room or name == "udp") and path.is_file()
        else {}
    )


def profile_variables() -> tuple[str, ...]:
    """Fast DDS 2 reads only the old name, of which 3 warns. `ROS_DISTRO` cannot tell, as wheels set none."""
    prefixes = [*filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)), sys.prefix]
    is_version_3 = any(any(Path(prefix, "lib").glob("libfastdds.so*")) for prefix in prefixes)
    return _PROFILE_VARIABLES[:1] if is_version_3 else _PROFILE_VARIABLES
