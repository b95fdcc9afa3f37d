import platform
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from reference import census as naive

from stereo_ranging.kernels.cpu import CpuKernels, block_search
from stereo_ranging.kernels.cpu.census import CensusBuffers
from stereo_ranging.kernels.interface import NO_COST, BlockBatch, BlockMatchSettings, SemiGlobalSettings

KERNELS = CpuKernels()
seeds = st.integers(0, 2**32 - 1)


def test_the_papers_worked_patch():
    patch = np.array(
        [
            [48, 72, 35, 91, 63],
            [85, 57, 44, 68, 29],
            [61, 93, 55, 37, 76],
            [42, 66, 81, 50, 88],
            [73, 38, 59, 94, 46],
        ],
        np.uint8,
    )
    codes = KERNELS.census(patch).result()
    assert codes[2, 2] == 0b1_01011_11010_11001_01101_10110
    assert np.count_nonzero(codes) == 1


@given(seeds, st.integers(1, 40), st.integers(1, 300), st.integers(1, 5))
def test_grey_and_census_equal_the_reference(seed, rows, columns, scale):
    colour = np.random.default_rng(seed).integers(0, 256, (rows, columns, 3), np.uint8)
    np.testing.assert_array_equal(KERNELS.grey(colour, scale).result(), naive.grey(colour, scale))
    grey = naive.grey(colour)
    np.testing.assert_array_equal(KERNELS.census(grey, scale).result(), naive.census(grey, scale))


@given(seeds, st.integers(24, 330), st.integers(1, 3), st.sampled_from([1, 2, 256]), st.booleans())
def test_matches_equal_the_reference_bit_for_bit(seed, columns, scale, grey_levels, v_fit):
    random = np.random.default_rng(seed)
    left = random.integers(0, grey_levels, (37, columns), np.uint8)
    right = np.roll(left, (random.integers(-1, 2), -random.integers(0, 20)), (0, 1))
    right[random.random(right.shape) < 0.1] = 0
    sizes = random.choice([0, 1, 9, 10, 11, 45], 5)
    last = np.array([columns // scale - 3, 37 // scale - 3])
    blocks = [
        np.minimum(random.integers(2, last + 1) + random.integers(0, 8, (size, 2)), last) for size in sizes
    ]
    low = int(random.integers(-30, 10))
    batch = BlockBatch(
        scale,
        np.concatenate(blocks).astype(np.int32),
        np.r_[0, np.cumsum(sizes)].astype(np.int32),
        low,
        low + int(random.choice([0, 1, 20, 63, 64, 130])),
        random.permutation(np.arange(-2, 3, dtype=np.int32))[: random.integers(1, 4)],
        v_fit,
    )
    (found,) = KERNELS.match_blocks(left, right, [batch]).result()
    for name, ours, expected in zip(
        found._fields, found, naive.match_blocks(left, right, batch), strict=True
    ):
        np.testing.assert_array_equal(ours, expected, name)


def test_an_empty_block_has_no_cost_and_an_empty_batch_no_matches():
    image = np.zeros((32, 32), np.uint8)
    batch = BlockBatch(
        1, np.zeros((0, 2), np.int32), np.zeros(2, np.int32), 0, 9, np.zeros(1, np.int32), True
    )
    one, none = KERNELS.match_blocks(image, image, [batch, batch._replace(starts=batch.starts[:1])]).result()
    assert one.cost.tolist() == [NO_COST]
    assert none.cost.tolist() == []


def test_an_image_narrower_than_the_search_gives_an_invalid_map():
    image = np.random.default_rng(0).integers(0, 256, (32, 40), np.uint8)
    assert (KERNELS.block_match(image, image, BlockMatchSettings(-4, 64, 9)).result() == -80).all()
    assert (KERNELS.semi_global_match(image, image, SemiGlobalSettings(-4, 64)).result() == -80).all()


@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64"), reason="knows x86-64 and ARM assembly")
def test_the_search_counts_bits_in_vectors():
    uncached = njit(block_search._sum_distances)
    census = CensusBuffers().census_of(np.zeros((9, 99), np.uint8), 1)
    uncached(census, 0, 0, census, 0, 0, np.full((1, 2), 4, np.int32), 1, np.zeros(64, np.int32))
    assembly = uncached.inspect_asm(uncached.signatures[0])
    assert re.search(r"vpopcntb|pshufb|\bcnt\s+v", assembly)
    assert not re.search(r"\bpopcnt[lqw]\b", assembly)
