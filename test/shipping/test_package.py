import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import stereo_ranging
from stereo_ranging.ros.node_table import COMPOSED, NODES

ROOT = Path(__file__).parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
CACHES = shutil.ignore_patterns("__pycache__")


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in files}


def test_the_manifest_has_the_packages_version():
    assert MANIFEST.findtext("version") == stereo_ranging.__version__


def test_the_manifest_names_every_ros_package_that_the_nodes_use():
    declared = {entry.text for entry in MANIFEST if entry.tag in ("depend", "exec_depend")}
    sources = "\n".join(path.read_text() for path in (ROOT / "stereo_ranging/ros").rglob("*.py"))
    used = set(re.findall(r"\b([a-z0-9_]+_(?:msgs|srvs|interfaces))[./](?:msg|srv)\b", sources))
    assert "sensor_msgs" in used
    assert used <= declared


def test_the_node_files_which_become_executables_are_the_node_tables():
    files = (ROOT / "stereo_ranging/ros/nodes").glob("[a-z]*.py")
    assert {path.stem for path in files} == {entry.name for entry in (*NODES, COMPOSED)}


@pytest.mark.parametrize("source", sorted((ROOT / "requirements").glob("*.in")), ids=lambda path: path.stem)
def test_each_requirement_is_locked(source):
    wanted = re.findall(r"^[a-z][\w-]*", source.read_text(), re.MULTILINE)
    locked = re.findall(r"^([\w-]+)==", source.with_suffix(".txt").read_text(), re.MULTILINE)
    assert {name.replace("_", "-") for name in wanted} <= set(locked)


def test_pip_would_install_every_file_and_the_package_would_find_its_messages(tmp_path):
    pytest.importorskip("setuptools", "62.6")
    source, built = tmp_path / "source", tmp_path / "built"
    for folder in ("stereo_ranging", "config", "msg", "requirements"):
        shutil.copytree(ROOT / folder, source / folder, ignore=CACHES)
    for file in ("setup.py", "setup.cfg"):
        shutil.copy(ROOT / file, source)
    subprocess.run([sys.executable, "setup.py", "-q", "build_py", "-d", built], cwd=source, check=True)

    shared = {"share" / Path(name) / file for name in ("config", "msg") for file in files_in(source / name)}
    assert files_in(built / "stereo_ranging") == files_in(source / "stereo_ranging") | shared
    script = "from stereo_ranging.core.paths import MESSAGE_FOLDER; print(MESSAGE_FOLDER)"
    environment = {**os.environ, "PYTHONPATH": str(built)}
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert Path(found.strip()) == built / "stereo_ranging/share/msg"
