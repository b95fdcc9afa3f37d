"""The harness catches the faults that it is there to catch."""

import numpy as np
import pytest
from gpu_harness.compiler import ORDERS, HarnessError, build
from gpu_harness.cupy_stand_in import emulated_cuda
from gpu_harness.device import Allocation
from gpu_harness.scenes import stereo_pair

from stereo_ranging.kernels.cuda import CudaKernels
from stereo_ranging.kernels.cuda.compiling import SOURCES

SOURCE = """
// Reverses 64 numbers twice through shared memory, with the fault that is asked for.
extern "C" __global__ void reverse_twice(int* numbers, int fault) {
  __shared__ int tile[64], neighbour[64];
  const int i = threadIdx.x;
  if (fault == 1 && i == 9) return;
  tile[i + (fault == 2)] = numbers[i + (fault == 3)];
  if (fault != 4) __syncthreads();
  const int other = fault == 5 ? neighbour[i] : tile[63 - i];
  if (fault != 6) __syncthreads();
  tile[i] = other;
  if (fault == 7) tile[i ^ 1] = __shfl_xor_sync(0xffffffff, other, 1);
  __syncthreads();
  numbers[i - (fault == 8)] = tile[63 - i];
  if (fault == 9) *(int*)((char*)numbers + 1) = 0;
}

extern "C" __global__ void note_turns(int* turns) {
  turns[++turns[0]] = blockIdx.x * blockDim.x + threadIdx.x;
}
"""
FAULTS = {
    1: "divergent barrier",
    2: "out-of-bounds array index",
    3: "out-of-bounds read of 4 bytes in thread 63",
    4: "missing barrier|has not written",
    5: "has not written",
    6: "missing barrier",
    7: "missing barrier",
    8: "out-of-bounds write of 4 bytes in thread 0",
    9: "misaligned",
}


def run(kernel, numbers, grid, block, order, *arguments):
    memory = Allocation(numbers.nbytes)
    memory.bytes[:] = numbers.view(np.uint8)
    build(SOURCE)[kernel].run(
        grid, block, [memory.ptr, *arguments], [(memory.ptr, memory.ptr + memory.size)], order
    )
    return memory.bytes.view(np.int32).tolist()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_kernel_is_caught_and_a_sound_one_runs_after_it(fault, order):
    numbers = np.arange(64, dtype=np.int32)
    with pytest.raises(HarnessError, match=FAULTS[fault]):
        run("reverse_twice", numbers, (1,), (64,), order, fault)
    assert run("reverse_twice", numbers, (1,), (64,), order, 0) == numbers.tolist()


def test_each_order_runs_every_thread_once_and_they_differ():
    forward, backward, shuffled = (
        run("note_turns", np.zeros(1 + 5 * 32, np.int32), (5,), (32,), order)[1:] for order in ORDERS
    )
    assert forward == backward[::-1] == sorted(shuffled) == list(range(5 * 32))
    assert shuffled not in (forward, backward)


@pytest.mark.parametrize(("grid", "block"), [((0,), (32,)), ((1, 65536), (32,)), ((1,), (64, 17))])
def test_launch_sizes_that_cuda_refuses(grid, block):
    with pytest.raises(HarnessError, match="CUDA refuses"):
        run("note_turns", np.zeros(1, np.int32), grid, block, "forward")


@pytest.mark.parametrize(
    ("sound", "faulty", "error_text"),
    [
        ("__syncthreads();", "", "missing barrier|has not written"),
        (" && y < height)", ")", "out-of-bounds read"),
    ],
)
def test_a_fault_put_into_the_real_census_kernel_is_caught(monkeypatch, tmp_path, sound, faulty, error_text):
    path = tmp_path / "census.cu"
    path.write_text(SOURCES["census"].read_text().replace(sound, faulty))
    monkeypatch.setitem(SOURCES, "census", path)
    with pytest.raises(HarnessError, match=error_text):
        CudaKernels(emulated_cuda()).census(stereo_pair(12, 40)[0]).result()


class Host:
    """A stream, with a pinned buffer and a device buffer of 256 bytes."""

    def __init__(self):
        self.cuda = cuda = emulated_cuda()
        self.stream, self.pinned = cuda.Stream(non_blocking=True), cuda.PinnedMemory(256)
        self.pointer = cuda.MemoryPointer(cuda.Memory(256), 0)


@pytest.mark.parametrize("wrong", [0, np.int64(0), np.float32(0)])
def test_an_argument_of_the_wrong_type_is_caught(wrong):
    host = Host()
    module = host.cuda.Module()
    module.load(SOURCE.encode())
    with pytest.raises(HarnessError, match="takes arguments pi"):
        module.get_function("reverse_twice")((1,), (64,), (host.pointer, wrong), stream=host.stream)


def test_copies_that_would_block_or_overrun_are_caught():
    host, pageable = Host(), np.zeros(256, np.uint8)
    with pytest.raises(HarnessError, match="not pinned"):
        host.pointer.copy_from_host_async(pageable.ctypes.data, 256, host.stream)
    with pytest.raises(HarnessError, match="default stream"):
        host.pointer.copy_from_host_async(host.pinned.ptr, 256)
    with pytest.raises(HarnessError, match="runs out of its allocation"):
        (host.pointer + 1).copy_to_host_async(host.pinned.ptr, 256, host.stream)


def test_refilling_a_staging_buffer_too_early_is_caught():
    host = Host()
    host.pointer.copy_from_host_async(host.pinned.ptr, 256, host.stream)
    host.pinned.bytes[:] = 0
    with pytest.raises(HarnessError, match="changed a staging buffer"):
        host.stream.synchronize()
