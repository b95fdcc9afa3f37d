from pathlib import Path

import stereo_ranging
from stereo_ranging.kernels.jit import source_digest
from stereo_ranging.matching.face import find_faces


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


def test_numba_checks_that_digest():
    digest = source_digest(Path(stereo_ranging.__file__).parents[1], "stereo_ranging.matching.face")
    assert find_faces._cache._cache_file._source_stamp[1] == digest
