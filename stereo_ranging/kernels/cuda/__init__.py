"""The CUDA back end. Each call spreads its work over streams and returns; `result` is the only wait."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from stereo_ranging.core.arrays import Image, Integers
from stereo_ranging.kernels.cuda import census, dense
from stereo_ranging.kernels.cuda.streams import DeviceArray, Gpu, Stream
from stereo_ranging.kernels.interface import (
    FIXED_POINT,
    BlockBatch,
    BlockMatches,
    BlockMatchSettings,
    Finished,
    Pending,
    SemiGlobalSettings,
)


class CudaKernels:
    """`cuda` is the module `cupy.cuda`. CUDA's errors pass through; `FallbackKernels` handles them."""

    name = "cuda"
    fault = ""

    def __init__(self, cuda: Any) -> None:
        self._gpu = Gpu(cuda)

    def grey(self, image: Image, scale: int = 1) -> Pending[Image]:
        return self._transform(census.grey, image, scale, np.uint8)

    def census(self, image: Image, scale: int = 1) -> Pending[Integers]:
        return self._transform(census.census, image, scale, np.uint32)

    def match_blocks(
        self, left: Image, right: Image, batches: Sequence[BlockBatch]
    ) -> Pending[list[BlockMatches]]:
        records = [census.unmatched(batch) for batch in batches]

        def read() -> list[BlockMatches]:
            return [census.as_block_matches(each) for each in records]

        work = [index for index, batch in enumerate(batches) if census.has_work(batch)]
        if not work:
            return Finished(read())
        workspace = self._gpu.workspace("match_blocks")
        uploads = workspace.stream(), workspace.stream()
        images = uploads[0].upload(left, np.uint8), uploads[1].upload(right, np.uint8)
        streams = [workspace.stream() for _ in work]
        for stream, index in zip(streams, work, strict=True):
            stream.wait_for(*uploads)
            records[index] = stream.download(census.match_blocks(stream, *images, batches[index]))
        return workspace.submit(streams, read)

    def block_match(self, left: Image, right: Image, settings: BlockMatchSettings) -> Pending[Integers]:
        return self._dense_map(
            left, right, settings, partial(dense.prefilter, settings=settings), dense.block_match
        )

    def semi_global_match(self, left: Image, right: Image, settings: SemiGlobalSettings) -> Pending[Integers]:
        return self._dense_map(left, right, settings, dense.codes_with_gradients, dense.semi_global_match)

    def count_valid_matches(
        self, left: Image, right: Image, row_shifts: Sequence[int], settings: BlockMatchSettings
    ) -> Pending[Integers]:
        margin = max(map(abs, row_shifts), default=0)
        rows = len(left) - 2 * margin
        if not len(row_shifts) or not dense.has_room((rows, left.shape[1]), settings):
            return Finished(np.zeros(len(row_shifts), np.int64))
        workspace = self._gpu.workspace("count_valid_matches")
        uploads = workspace.stream(), workspace.stream()
        left_band = dense.prefilter(uploads[0], uploads[0].upload(left[margin:][:rows], np.uint8), settings)
        right_image = uploads[1].upload(right, np.uint8)
        streams, row_counts = [workspace.stream() for _ in row_shifts], []
        for stream, row_shift in zip(streams, row_shifts, strict=True):
            stream.wait_for(*uploads)
            right_band = dense.prefilter(stream, right_image.rows(margin + int(row_shift), rows), settings)
            shifts = dense.block_match(stream, left_band, right_band, settings)
            row_counts.append(stream.download(dense.count_valid_in_rows(stream, shifts, settings)))
        return workspace.submit(streams, lambda: np.array([each.sum() for each in row_counts], np.int64))

    def _transform(
        self,
        transform: Callable[[Stream, DeviceArray, int], DeviceArray],
        image: Image,
        scale: int,
        dtype: type,
    ) -> Pending[Integers]:
        shape = census.reduced_shape(image.shape, scale)
        if 0 in shape:
            return Finished(np.zeros(shape, dtype))
        workspace = self._gpu.workspace(transform.__name__)
        stream = workspace.stream()
        staged = stream.download(transform(stream, stream.upload(image, np.uint8), scale))
        return workspace.submit([stream], staged.copy)

    def _dense_map(
        self,
        left: Image,
        right: Image,
        settings: BlockMatchSettings | SemiGlobalSettings,
        prepare: Callable[[Stream, DeviceArray], DeviceArray],
        match: Callable[..., DeviceArray],
    ) -> Pending[Integers]:
        if not dense.has_room(left.shape, settings):
            return Finished(np.full(left.shape, (settings.min_shift - 1) * FIXED_POINT, np.int16))
        workspace = self._gpu.workspace(match.__name__)
        stream, right_stream = workspace.stream(), workspace.stream()
        left_prepared = prepare(stream, stream.upload(left, np.uint8))
        right_prepared = prepare(right_stream, right_stream.upload(right, np.uint8))
        stream.wait_for(right_stream)
        staged = stream.download(match(stream, left_prepared, right_prepared, settings))
        return workspace.submit([stream], staged.copy)
