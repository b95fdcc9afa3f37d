"""Following a box's pixels: the kernels against plain definitions, and the life of a tracklet."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracking_scenes import RIG

from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.detection.following import tuning
from stereo_ranging.detection.following.alignment import align
from stereo_ranging.detection.following.follower import Follower
from stereo_ranging.detection.following.template import Grid, reduced, template_of
from stereo_ranging.kernels.jit import read_only

WIDTH_PX, HEIGHT_PX = 480, 320
SMALL_RIG = replace(RIG, width_px=WIDTH_PX, height_px=HEIGHT_PX, cx_px=240.0, cy_px=160.0)


def texture(seed):
    """With detail at every scale, as real surfaces have."""
    random = np.random.default_rng(seed)
    noises = (random.normal(size=(HEIGHT_PX, WIDTH_PX)) * sigma for sigma in (1, 3, 9))
    layers = (cv2.GaussianBlur(noise, (0, 0), sigma) for noise, sigma in zip(noises, (1, 3, 9), strict=True))
    return (128 + 60 * sum(layers)).astype(np.float32)


WALL, SKINS = texture(0), [texture(seed) for seed in (1, 2)]


def picture(*things, gain=1.0, seed=0):
    """Each thing is a skin, a middle, a size and a scale. The last is in front. Gives the boxes too."""
    image, boxes = WALL.copy(), []
    for skin, (x_px, y_px), (width_px, height_px), scale in things:
        warp = np.array([[scale, 0, x_px - 240 * scale], [0, scale, y_px - 160 * scale]])
        mask = np.zeros_like(WALL)
        mask[160 - height_px // 2 : 161 + height_px // 2, 240 - width_px // 2 : 241 + width_px // 2] = 1
        levels, cover = (cv2.warpAffine(one, warp, (WIDTH_PX, HEIGHT_PX)) for one in (SKINS[skin], mask))
        image += cover * (levels - image)
        half_x, half_y = width_px * scale / 2, height_px * scale / 2
        boxes.append(Box(x_px - half_x, y_px - half_y, x_px + half_x, y_px + half_y))
    noisy = gain * image + np.random.default_rng(seed).normal(0, 1.5, image.shape)
    return read_only(noisy.clip(0, 255).round().astype(np.uint8)), boxes


def answered(follower, pair, detections, max_unseen_s):
    follower.advance(pair)
    return follower.link(follower.carry(detections, pair.stamp_ns), max_unseen_s)


class Film:
    def __init__(self, max_unseen_s=1.5):
        self.follower, self.frame, self.max_unseen_s = Follower(), 0, max_unseen_s

    def step(self, *things, detected=None, score=0.9, label="car"):
        self.frame += 1
        image, self.boxes = picture(*things, seed=self.frame)
        boxes = self.boxes if detected is None else [self.boxes[index] for index in detected]
        detections = [Detection(box.clipped(WIDTH_PX, HEIGHT_PX), label, score) for box in boxes]
        pair = StereoPair(self.frame * NS_PER_S // 10, SMALL_RIG, image, image)
        return answered(self.follower, pair, detections, self.max_unseen_s)


def car(x_px=240, y_px=160, scale=1.0, skin=0, size_px=(60, 48)):
    return skin, (x_px, y_px), size_px, scale


@given(
    st.integers(-200, 600), st.integers(-200, 400), st.integers(1, 9), st.integers(1, tuning.MAX_ROWS_A_CELL)
)
def test_reducing_is_a_mean_and_a_blur_with_the_edge_repeated(left_px, top_px, width_px, height_px):
    image, grid = picture()[0], Grid(left_px, top_px, width_px, height_px, 7, 5)
    rows = np.arange(top_px - height_px, top_px + 6 * height_px).clip(0, HEIGHT_PX - 1)
    columns = np.arange(left_px - width_px, left_px + 8 * width_px).clip(0, WIDTH_PX - 1)
    cells = image[np.ix_(rows, columns)].reshape(7, height_px, 9, width_px).mean(axis=(1, 3))
    assert reduced(image, grid) == pytest.approx(cv2.GaussianBlur(cells, (3, 3), 0)[1:-1, 1:-1], abs=1e-3)


@pytest.mark.parametrize("size_px", [(14, 12), (20, 56), (60, 48), (220, 160)])
def test_shift_and_scale_are_found_within_their_sigmas_whatever_the_exposure(size_px):
    random, errors = np.random.default_rng(0), []
    for seed in range(25):
        (x_px, y_px), scale = random.uniform(-1, 1, 2) * (20, 12), random.uniform(0.97, 1.05)
        before, boxes = picture(car(size_px=size_px), seed=seed)
        after, _ = picture(car(240 + x_px, 160 + y_px, scale, size_px=size_px), gain=0.7, seed=seed + 99)
        found = align(template_of(before, box_array(boxes), 0), after, 0j, 1.0, 30.0)
        assert found.correlation > tuning.MIN_CORRELATION
        off_px, off_scale = found.moved(240, 160)[0] - 240 - x_px, found.scale_y - scale
        errors.append(
            (off_px, off_scale * size_px[1], off_px / found.shift_x_sigma_px, off_scale / found.scale_y_sigma)
        )
    assert np.median(np.abs(errors)[:, :2], axis=0).max() < 0.2
    assert np.abs(errors)[:, 2:].max() < 4


def test_what_a_nearer_box_covers_does_not_move_the_one_behind():
    film = Film()
    for step in range(4):
        behind, _ = film.step(car(240), car(275 - 2 * step, 175, skin=1, size_px=(70, 90)))
    assert behind.flow.shift_px == pytest.approx(0, abs=0.3)


def test_a_missed_object_gets_its_box_from_its_pixels_for_a_limited_time():
    film = Film(max_unseen_s=0.75)
    for step in range(5):
        [first] = film.step(car(100 + 9 * step, scale=1 + step / 50))
    for step in range(5, 12):
        [followed] = film.step(car(100 + 9 * step, scale=1 + step / 50), detected=[])
        assert followed.is_followed and followed.tracklet == first.tracklet
        assert followed.box == pytest.approx(film.boxes[0], abs=1)
    assert not film.step(car(208, scale=1.24), detected=[])


@pytest.mark.parametrize(
    ("count", "details"),
    [(1, {}), (9, {"score": 0.4}), (9, {"label": "obstacle"})],
    ids=["one", "weak", "stereo's"],
)
def test_a_doubtful_box_is_followed_but_not_repeated(count, details):
    film = Film()
    [last] = [film.step(car(), **details) for _ in range(count)][-1]
    assert not film.step(car(245), detected=[])
    [again] = film.step(car(250), **details)
    assert again.tracklet == last.tracklet and again.flow.shift_px == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("then", [(), (car(skin=1),)], ids=["gone", "another"])
def test_following_ends_when_the_object_is_not_there(then):
    film = Film()
    for _ in range(9):
        film.step(car())
    assert not film.step(*then, detected=[])


def test_small_boxes_keep_their_tracklets_while_they_jump_by_more_than_their_size():
    film, numbers = Film(), set()
    for step in range(20):
        x_px, y_px = 240 + 40 * np.sin(0.3 * step), 160 + 14 * np.sin(0.9 * step)
        things = (car(x_px + 23 * skin, y_px, skin=skin, size_px=(12, 10)) for skin in (0, 1))
        numbers.add(tuple(one.tracklet for one in film.step(*things)))
    assert len(numbers) == 1


def test_a_box_leaves_the_image_with_its_object():
    film = Film()
    for step in range(14):
        for one in film.step(car(300 + 20 * step), detected=[0] * (step < 6)):
            assert one.box == pytest.approx(film.boxes[0].clipped(WIDTH_PX, HEIGHT_PX), abs=3)
    assert not film.step(car(580), detected=[])


@pytest.mark.parametrize("frame", [-5, 0, 30])
def test_nothing_is_followed_across_a_jump_in_time(frame):
    film = Film()
    for _ in range(5):
        film.step(car())
    film.frame += frame - 1
    assert not film.step(car(), detected=[])


any_box = st.builds(
    lambda left, top, width, height: Box(left, top, left + width, top + height).clipped(WIDTH_PX, HEIGHT_PX),
    st.sampled_from([0.0, 200.5, 477.0]),
    st.sampled_from([0.0, 100.2, 317.0]),
    *[st.sampled_from([2.0, 3.7, 40.0, 999.0])] * 2,
)


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(st.sampled_from([0.0, 0.02, 1.0, 9.0]), st.lists(any_box, max_size=3)), max_size=5))
def test_any_boxes_on_any_images_give_finite_results(frames):
    follower = Follower()
    for index, (gain, boxes) in enumerate(frames):
        image = picture(gain=gain, seed=index)[0]
        given_ = [Detection(box, "car", float(index % 3 > 0)) for box in boxes]
        found = answered(follower, StereoPair(index * NS_PER_S // 10, SMALL_RIG, image, image), given_, 1.5)
        assert [one.box for one in found[: len(boxes)]] == boxes
        assert len({one.tracklet for one in found}) == len(found)
        assert all(np.isfinite([*one.box, *(one.flow or ())]).all() for one in found)
