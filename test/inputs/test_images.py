import struct
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.samples import RIG, compressed, image, infos, stereo_input, views

from stereo_ranging.conversions.pixels import pixels_from_message
from stereo_ranging.errors import InputError

LEFT, RIGHT = views()
BGR = np.dstack([views(seed)[0] for seed in (1, 2, 3)])
OPAQUE = np.full_like(LEFT, 255)
NEUTRAL = np.full_like(LEFT, 128)

GREY_AS = {
    "mono8": lambda grey: grey,
    "8UC1": lambda grey: grey,
    "rgb8": lambda grey: np.dstack([grey] * 3),
    "bgr8": lambda grey: np.dstack([grey] * 3),
    "8UC3": lambda grey: np.dstack([grey] * 3),
    "rgba8": lambda grey: np.dstack([grey] * 3 + [OPAQUE]),
    "bgra8": lambda grey: np.dstack([grey] * 3 + [OPAQUE]),
    "bgr16": lambda grey: np.dstack([grey] * 3).astype("u2") * 257,
    "yuv422": lambda grey: np.dstack([NEUTRAL, grey]),
    "uyvy": lambda grey: np.dstack([NEUTRAL, grey]),
    "yuv422_yuy2": lambda grey: np.dstack([grey, NEUTRAL]),
    "yuyv": lambda grey: np.dstack([grey, NEUTRAL]),
}


def assert_is_the_clean_pair(pair):
    for given_image, clean in ((pair.left, LEFT), (pair.right, RIGHT)):
        assert given_image.dtype == np.uint8 and given_image.flags.c_contiguous
        assert np.array_equal(given_image, clean)


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("padding", [0, 5])
@pytest.mark.parametrize("encoding", GREY_AS)
def test_every_encoding_gives_the_same_pair(encoding, padding, colour):
    left, right = (image(GREY_AS[encoding](grey), encoding, padding=padding) for grey in (LEFT, RIGHT))
    assert_is_the_clean_pair(stereo_input().pair(left, right, colour))


@pytest.mark.parametrize("encoding", ["mono16", "16UC1"])
@pytest.mark.parametrize("order", ["<u2", ">u2"])
@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_pixels_give_the_same_pair(encoding, order, bits):
    deep = (np.round(grey * ((2**bits - 1) / 255)).astype(order) for grey in (LEFT, RIGHT))
    assert_is_the_clean_pair(stereo_input().pair(*(image(each, encoding, padding=3) for each in deep)))


def test_bit_depth_is_shared_by_the_cameras_and_outlasts_a_dark_frame():
    camera = stereo_input()
    bright, dark = image(LEFT.astype("u2") << 4, "mono16"), image(RIGHT.astype("u2") << 1, "mono16")
    assert np.array_equal(camera.pair(bright, dark).right, RIGHT >> 3)
    assert np.array_equal(camera.pair(dark, dark).left, RIGHT >> 3)


def test_stray_pixels_do_not_set_the_bit_depth():
    camera, deep = stereo_input(), LEFT.astype("u2") << 4
    deep[0, :5] = 65535
    left = camera.pair(image(deep, "mono16"), image(deep, "mono16")).left
    assert left[0, 0] == 255 and np.array_equal(left[1:], LEFT[1:])
    assert_is_the_clean_pair(
        camera.pair(*(image(grey.astype("u2") << 4, "mono16") for grey in (LEFT, RIGHT)))
    )


def test_a_stated_bit_depth_clips_what_exceeds_it():
    deep = LEFT.astype("u2") << 2
    deep[0, 0] = 60_000
    left = stereo_input(camera__bit_depth=10).pair(image(deep, "mono16"), image(deep, "mono16")).left
    assert left[0, 0] == 255 and np.array_equal(left[1:], LEFT[1:])


@pytest.mark.parametrize(
    ("encoding", "pixels"),
    [
        ("bgr8", BGR),
        ("rgb8", BGR[..., ::-1]),
        ("bgra8", np.dstack([BGR, OPAQUE])),
        ("rgba8", np.dstack([BGR[..., ::-1], OPAQUE])),
    ],
)
def test_colour_comes_as_bgr_and_only_when_asked_for(encoding, pixels):
    message = image(pixels, encoding)
    plain, coloured = (
        stereo_input().pair(message, message),
        stereo_input().pair(message, message, colour=True),
    )
    assert plain.left_colour is None
    assert np.array_equal(coloured.left_colour, BGR)
    assert np.array_equal(plain.left, coloured.left)
    assert np.array_equal(coloured.left, cv2.cvtColor(BGR, cv2.COLOR_BGR2GRAY))


@pytest.mark.parametrize("pattern", ["rggb", "bggr", "gbrg", "grbg"])
def test_bayer_patterns_keep_their_colours(pattern):
    levels = {"b": 40, "g": 120, "r": 220}
    mosaic = np.tile(np.array([levels[letter] for letter in pattern], "u1").reshape(2, 2), (32, 48))
    name = f"bayer_{pattern}8"
    for message in (image(mosaic, name), compressed(mosaic, described=f"{name}; png compressed ")):
        pair = stereo_input().pair(message, message, colour=True)
        assert pair.left_colour[10, 10].tolist() == [40, 120, 220]
        assert abs(int(pair.left[10, 10]) - int(pair.right[10, 10])) <= 1


def test_bayer_grey_is_not_shifted():
    pair = stereo_input().pair(image(LEFT, "bayer_rggb8"), image(RIGHT, "bayer_rggb8"), colour=True)
    for grey, clean in ((pair.left, LEFT), (pair.right, RIGHT)):
        assert np.abs(grey.astype(int) - clean)[2:-2, 2:-2].mean() < 2


@pytest.mark.parametrize(
    ("encoding", "two_pixels"), [("uyvy", (90, 124, 190, 124)), ("yuyv", (124, 90, 124, 190))]
)
def test_yuv_keeps_its_colours(encoding, two_pixels):
    message = image(np.tile(np.array(two_pixels, "u1").reshape(1, 2, 2), (64, 48, 1)), encoding)
    blue, green, red = stereo_input().pair(message, message, colour=True).left_colour[5, 5]
    assert (blue, green, red) == pytest.approx((57, 93, 211), abs=1)


@given(
    st.integers(32, 45), st.integers(32, 45), st.integers(0, 7), st.sampled_from(["mono8", "rgb8", "bgr16"])
)
def test_any_size_and_step(width, height, padding, encoding):
    grey = np.random.default_rng(width).integers(0, 256, (height, width), "u1")
    message = image(GREY_AS[encoding](grey), encoding, padding=padding)
    camera = stereo_input(infos(replace(RIG, width_px=width, height_px=height)))
    assert np.array_equal(camera.pair(message, message).right, grey)


def test_plain_grey_is_not_copied():
    message = image(LEFT)
    assert np.shares_memory(stereo_input().pair(message, message).left, message.data)


def test_compressed_images():
    assert_is_the_clean_pair(stereo_input().pair(compressed(LEFT), compressed(RIGHT)))
    assert_is_the_clean_pair(
        stereo_input().pair(*(compressed(grey.astype("u2") << 4) for grey in (LEFT, RIGHT)))
    )
    jpeg = compressed(BGR, ".jpg", "rgb8; jpeg compressed bgr8")
    assert np.abs(stereo_input().pair(jpeg, jpeg, colour=True).left_colour.astype(int) - BGR).mean() < 6


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (image(LEFT), "holds 3072 bytes, but 96x64 mono8 takes 6144"),
        (compressed(LEFT), "PNG data is cut short"),
        (compressed(LEFT, ".jpg"), "JPEG data is cut short"),
    ],
)
def test_half_an_image_spoils_one_pair_only(message, cause):
    camera = stereo_input()
    with pytest.raises(InputError, match=f"the right image cannot be used: .*{cause}"):
        camera.pair(image(LEFT), replace(message, data=message.data[: len(message.data) // 2]))
    assert_is_the_clean_pair(camera.pair(image(LEFT), image(RIGHT)))


@given(st.sampled_from([b"", b"\xff\xd8", b"\x89PNG\r\n\x1a\n"]), st.binary(max_size=40))
def test_noise_is_no_image(signature, noise):
    with pytest.raises(InputError):
        pixels_from_message(replace(compressed(LEFT), data=np.frombuffer(signature + noise, "u1")))


def test_a_step_shorter_than_a_row_is_refused():
    with pytest.raises(InputError, match="step is 96 bytes, but a row of 96x64 bgr8 takes 288"):
        pixels_from_message(replace(image(BGR, "bgr8"), step=96))


def test_an_unknown_encoding_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv_bridge", None)
    with pytest.raises(InputError, match=r"'32FC1'.*cv_bridge.*publish mono8"):
        pixels_from_message(image(LEFT.astype("f4"), "32FC1"))


def test_a_huge_image_is_refused_by_its_header_alone():
    png, jpeg = (bytearray(compressed(LEFT, suffix).data) for suffix in (".png", ".jpg"))
    struct.pack_into(">II", png, 16, 30_000, 20_000)
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, 20_000, 30_000)
    claims = [replace(compressed(LEFT), data=data) for data in (png, jpeg)]
    for message in (*claims, replace(image(LEFT), width=30_000, height=20_000)):
        with pytest.raises(InputError, match=r"30000x20000 px.*8192"):
            pixels_from_message(message)
