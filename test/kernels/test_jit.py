import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numba

import stereo_ranging
from stereo_ranging.kernels import cache
from stereo_ranging.kernels.cache import source_digest
from stereo_ranging.kernels.jit import compiled


def test_a_change_in_what_a_kernel_imports_outdates_it(tmp_path):
    digests = []
    for index, (callee, other) in enumerate((("1", "1"), ("1", "2"), ("2", "2"))):
        package = tmp_path / str(index) / "stereo_ranging"
        package.mkdir(parents=True)
        (package / "kernel.py").write_text("from stereo_ranging.between import x\n")
        (package / "between.py").write_text("from stereo_ranging import callee\n")
        (package / "callee.py").write_text(f"x = {callee}\n")
        (package / "other.py").write_text(f"x = {other}\n")
        digests.append(source_digest(package.parent, "stereo_ranging.kernel"))
    assert digests[0] == digests[1] != digests[2]


PROGRAM = """
import logging, sys
from stereo_ranging.road.plane import _plausible
logging.basicConfig(stream=sys.stdout)
print([_plausible(0.0, 0.0, 0.0, 1.0)])
"""


def test_a_read_only_install_compiles_once_and_an_upgrade_compiles_again(tmp_path):
    """A file in a folder's place stops root too, whom permissions do not."""
    package = tmp_path / "stereo_ranging"
    shutil.copytree(
        Path(stereo_ranging.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "road/__pycache__").touch()
    (tmp_path / "temporary").mkdir()
    environment = {"PYTHONPATH": str(tmp_path), "HOME": "/dev/null", "TMPDIR": str(tmp_path / "temporary")}

    def compiles():
        output = subprocess.check_output(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, text=True
        )
        assert "[False]" in output
        return "compiling" in output

    assert compiles() and not compiles()
    with (package / "road/tuning.py").open("a") as file:
        file.write("# Changed\n")
    assert compiles()


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    def refuse(locator):
        raise PermissionError

    def double(number):
        return 2 * number

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert compiled(double)(1) == 2
    monkeypatch.setattr(cache._Locator, "ensure_cache_path", refuse)
    again = compiled(double)
    assert again(2) == 4 and again._cache_hits and not again._cache_misses
    assert again(1.5) == 3


def test_a_cache_that_names_a_class_which_has_moved_is_written_anew(tmp_path, monkeypatch):
    def triple(number):
        return 3 * number

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert compiled(triple)(1) == 3
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(pickle.dumps(numba.__version__) + b"cstereo_ranging.moved\nPatch\n.")
    assert compiled(triple)(2) == 6
    again = compiled(triple)
    assert again(3) == 9 and again._cache_hits
