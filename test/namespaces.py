"""Runs a test's script on a host of its own, made of namespaces with no way out."""

import os
import shutil
import subprocess
import sys

import pytest
from node_helpers import PATIENCE_S

from stereo_ranging.core.paths import CONFIG_FOLDER
from stereo_ranging.ros.runtime import transport

OWN_PROCESSES = ("--pid", "--fork", "--kill-child", "--mount-proc")
OWN_MEMORY = "mount -t tmpfs -o size=1g none /dev/shm && ip link set lo up"
_CABLE = "ip link add near type veth peer name far"


def run_on_own_host(script):
    """The host has a cable with the ends `near` and `far`. All its processes end with the script."""
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("needs unshare and ip, from util-linux and iproute2")
    isolated = ["unshare", "--map-root-user", "--net", "--mount", *OWN_PROCESSES, "sh", "-c"]
    isolated += [f'{OWN_MEMORY} && {_CABLE} && exec "$@"', "sh"]
    if (trial := subprocess.run([*isolated, "true"], capture_output=True)).returncode:
        pytest.skip(f"needs the right to make network namespaces: {trial.stderr.decode().strip()}")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(
        [*isolated, sys.executable, script],
        env=environment,
        capture_output=True,
        text=True,
        timeout=3 * PATIENCE_S,
    )
    assert done.returncode == 0, done.stderr


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def vehicle_environment():
    """For the script. It brings the cable up, and gives the settings of a vehicle's network."""
    assert os.getpid() == 1
    # Fast DDS takes only the interfaces that have a carrier when it starts.
    for words in ("address add 192.0.2.1/24 dev near", "link set near up", "link set far up"):
        ip(words)
    profile = dict.fromkeys(transport.profile_variables(), str(CONFIG_FOLDER / "fastdds_vehicle.xml"))
    return transport.host_only_environment() | profile | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}
