"""The real NVRTC, called by the product's own code."""

import re

import pytest

from benchmarks.cuda_resources import COMPUTE_CAPABILITIES, compiler_log, resources_in
from stereo_ranging.kernels.cuda.compiling import SOURCES, compile_source

MAX_SHARED_BYTES = 48 * 1024
REGISTERS_IN_BLOCK = 65536
LARGEST_BLOCK = 256


@pytest.mark.parametrize("compute_capability", COMPUTE_CAPABILITIES)
@pytest.mark.parametrize("file", SOURCES)
def test_each_file_compiles_alone_without_warnings_or_spills(file, compute_capability):
    log = compiler_log(file, compute_capability)
    assert "warning" not in log.lower()
    assert f"for 'sm_{compute_capability}'" in log
    kernels = resources_in(log)
    assert sorted(kernels) == sorted(re.findall(r"__global__ void (\w+)", SOURCES[file].read_text()))
    for resources in kernels.values():
        assert 0 < resources.registers * LARGEST_BLOCK <= REGISTERS_IN_BLOCK
        assert resources.shared_bytes <= MAX_SHARED_BYTES
        assert resources.stack_bytes == 0


def test_an_error_carries_the_compilers_words(tmp_path):
    from cupy.cuda import nvrtc

    path = tmp_path / "broken.cu"
    path.write_text("__global__ void broken() { misspelt(); }")
    with pytest.raises(RuntimeError, match=r"broken\.cu does not compile: .*misspelt"):
        compile_source(nvrtc, path, "87")
