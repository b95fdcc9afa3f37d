"""The real host code: what overlaps, what waits, and what is reused."""

from itertools import count

import pytest
from gpu_harness import cupy_stand_in
from gpu_harness.cupy_stand_in import emulated_cuda
from gpu_harness.scenes import operations
from numpy.testing import assert_equal

from stereo_ranging.kernels.cuda import CudaKernels
from stereo_ranging.kernels.cuda.streams import Workspace

each_operation = pytest.mark.parametrize("name", operations())


def alone(submit, cuda=None):
    return submit(CudaKernels(cuda or emulated_cuda())).result()


def overlap(first, second):
    return not first.follows(second) and not second.follows(first)


def operations_named(cuda, name):
    return [operation for operation in cuda.device.history if operation.name == name]


def test_many_submissions_can_be_pending_and_be_collected_in_any_order(kernels):
    submits = [submit for seed in range(2) for submit in operations(seed).values()]
    expected = [submit(kernels).result() for submit in submits]
    pending = [submit(kernels) for submit in submits]
    assert_equal([each.result() for each in reversed(pending)], expected[::-1])


@each_operation
def test_a_result_outlives_the_reuse_of_its_buffers(kernels, name):
    first = operations(0)[name](kernels)
    found = first.result()
    second = operations(1)[name](kernels)
    assert_equal(first.result(), found)
    assert_equal(second.result(), alone(operations(1)[name]))
    assert_equal(found, alone(operations(0)[name]))


@each_operation
def test_buffers_follow_a_change_of_image_size(kernels, name):
    for shape in ((16, 40), (23, 57), (17, 33)):
        submit = operations(shape=shape)[name]
        assert_equal(submit(kernels).result(), alone(submit))


@each_operation
def test_a_submission_that_is_never_collected_does_not_disturb_the_next(kernels, name):
    operations(0)[name](kernels)
    assert_equal(operations(1)[name](kernels).result(), alone(operations(1)[name]))


@each_operation
def test_there_is_one_wait_and_it_is_at_collection(name):
    cuda = emulated_cuda()
    pending = operations()[name](CudaKernels(cuda))
    assert cuda.device.calls["synchronize"] == 0
    pending.result(), pending.result()
    assert cuda.device.calls["synchronize"] == 1


@each_operation
def test_later_frames_make_no_new_buffer_stream_or_event(name):
    cuda = emulated_cuda()
    kernels = CudaKernels(cuda)
    operations(0)[name](kernels).result()
    cuda.device.calls.clear()
    operations(1)[name](kernels)
    operations(2)[name](kernels).result()
    assert cuda.device.calls["allocate"] == cuda.device.calls["create"] == 0


def test_a_batch_that_grows_a_little_each_frame_seldom_reallocates():
    cuda = emulated_cuda()
    kernels = CudaKernels(cuda)
    reallocating_frames = 0
    for width in range(48, 68):
        cuda.device.calls.clear()
        operations(shape=(20, width))["census"](kernels).result()
        reallocating_frames += cuda.device.calls["allocate"] > 0
    assert reallocating_frames == 2


@pytest.mark.parametrize(
    ("name", "step", "streams"),
    [
        ("match_blocks", "upload", 2),
        ("block_match", "upload", 2),
        ("semi_global_match", "upload", 2),
        ("count_valid_matches", "upload", 2),
        ("match_blocks", "match_blocks", 2),
        ("count_valid_matches", "block_match", 3),
    ],
)
def test_uploads_batches_and_candidate_offsets_overlap(name, step, streams):
    cuda = emulated_cuda()
    alone(operations()[name], cuda)
    steps = operations_named(cuda, step)[:streams]
    assert len(steps) == streams
    assert all(overlap(first, second) for index, first in enumerate(steps) for second in steps[:index])


def test_collecting_one_submission_does_not_wait_for_another():
    cuda = emulated_cuda()
    kernels = CudaKernels(cuda)
    earlier = operations()["block_match"](kernels)
    operations()["block_match"](kernels).result()
    assert [operation.has_run for operation in operations_named(cuda, "block_match")] == [False, True]
    earlier.result()


@each_operation
def test_a_read_before_the_wait_would_be_caught(monkeypatch, name):
    submit, kernels = operations()[name], CudaKernels(emulated_cuda())
    expected = submit(kernels).result()
    monkeypatch.setattr(Workspace, "wait", lambda workspace: None)
    with pytest.raises(AssertionError):
        assert_equal(submit(kernels).result(), expected)


@pytest.mark.parametrize("name", ["match_blocks", "block_match", "semi_global_match", "count_valid_matches"])
def test_the_loss_of_any_one_event_would_be_caught(monkeypatch, name):
    submit, cuda = operations()[name], emulated_cuda()
    expected = alone(submit, cuda)
    wait_event = cupy_stand_in.Stream.wait_event

    def losing(lost):
        calls = count()
        return lambda stream, event: next(calls) == lost or wait_event(stream, event)

    assert cuda.device.calls["wait_event"] > 0
    for lost in range(cuda.device.calls["wait_event"]):
        monkeypatch.setattr(cupy_stand_in.Stream, "wait_event", losing(lost))
        with pytest.raises(AssertionError):
            assert_equal(alone(submit), expected)
