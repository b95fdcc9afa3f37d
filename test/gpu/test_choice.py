"""Which back end is taken, and what happens when the GPU fails."""

import subprocess
import sys
from pathlib import Path

import pytest
from gpu_harness.cupy_stand_in import emulated_cuda
from gpu_harness.scenes import operations
from numpy.testing import assert_equal

import stereo_ranging.kernels
from stereo_ranging.errors import InputError
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.kernels.cuda import CudaKernels
from stereo_ranging.kernels.cuda.streams import Stream
from stereo_ranging.kernels.fallback import FallbackKernels


def assert_refused(caplog, cause):
    """`auto` warns once and takes the CPU; `cuda` raises one line."""
    assert choose_kernels("auto").name == "cpu"
    assert [cause in message for message in caplog.messages] == [True]
    with pytest.raises(InputError, match=cause) as refusal:
        choose_kernels("cuda")
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(("backend", "taken"), [("auto", "cuda"), ("cuda", "cuda"), ("cpu", "cpu")])
def test_a_sound_gpu_is_taken_unless_the_cpu_is_asked_for(install, cuda, caplog, backend, taken):
    install(cuda)
    kernels = choose_kernels(backend)
    assert (kernels.name, kernels.fault, caplog.messages) == (taken, "", [])


def test_without_a_driver_auto_is_quiet_and_does_not_import_cupy():
    script = (
        "import sys, stereo_ranging.kernels as kernels\n"
        "assert 'numba' not in sys.modules\n"
        "kernels.DRIVER_LIBRARY = 'libabsent.so'\n"
        "print(kernels.choose_kernels('auto').name, 'cupy' in sys.modules)"
    )
    root = Path(stereo_ranging.__file__).parents[1]
    finished = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert (finished.stdout, finished.stderr) == ("cpu False\n", "")


def test_cuda_without_a_driver(monkeypatch):
    monkeypatch.setattr(stereo_ranging.kernels, "DRIVER_LIBRARY", "libabsent.so")
    with pytest.raises(InputError, match=r"no NVIDIA GPU or driver.*cpu back end"):
        choose_kernels("cuda")


def test_a_driver_without_cupy(install, caplog):
    install(None)
    assert_refused(caplog, "install cupy-cuda12x")


def test_a_gpu_that_does_not_start(install, caplog):
    install(emulated_cuda()).device.failing_call = 1
    assert_refused(caplog, "cudaErrorLaunchFailure")


@pytest.mark.parametrize(
    ("kernel", "operation"),
    [
        ("grey", "grey"),
        ("census", "census"),
        ("match_blocks", "template matching"),
        ("block_match.prefilter", "block matching"),
        ("semi_global.median", "semi-global matching"),
        ("count_above", "the offset search"),
    ],
)
def test_the_self_test_notices_a_kernel_that_gives_noise(install, monkeypatch, caplog, kernel, operation):
    install(emulated_cuda())
    launch = Stream.launch
    monkeypatch.setattr(
        Stream, "launch", lambda self, name, *rest: name == kernel or launch(self, name, *rest)
    )
    assert choose_kernels("auto").name == "cpu"
    assert f"failed its self-test in {operation}" in caplog.text


def test_an_unknown_back_end():
    with pytest.raises(InputError, match="use auto, cpu or cuda"):
        choose_kernels("opencl")


def test_an_error_at_any_call_loses_no_pending_work(caplog):
    submits = [operations()[name] for name in ("block_match", "count_valid_matches", "match_blocks")]
    expected = [submit(CpuKernels()).result() for submit in submits]

    def frame(cuda, failing_call):
        kernels = FallbackKernels(CudaKernels(cuda), CpuKernels())
        cuda.device.calls.clear()
        cuda.device.failing_call = failing_call
        pending = [submit(kernels) for submit in submits]
        assert_equal([each.result() for each in pending], expected)
        return kernels

    sound = emulated_cuda()
    assert frame(sound, None).name == "cuda"
    for failing_call in range(1, sound.device.calls.total() + 1):
        caplog.clear()
        kernels = frame(cuda := emulated_cuda(), failing_call)
        assert kernels.name == "cpu" and "cudaErrorLaunchFailure" in kernels.fault
        assert caplog.messages == [kernels.fault]
        assert cuda.device.calls.total() == failing_call, "a failed GPU is left alone"


@pytest.mark.parametrize("name", operations())
def test_every_operation_falls_back(name):
    kernels = FallbackKernels(CudaKernels(cuda := emulated_cuda()), CpuKernels())
    pending = operations()[name](kernels)
    cuda.device.failing_call = 1
    assert_equal(pending.result(), operations()[name](CpuKernels()).result())
    assert_equal(operations(1)[name](kernels).result(), operations(1)[name](CpuKernels()).result())
