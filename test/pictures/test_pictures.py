from dataclasses import replace

import numpy as np
import pytest
from drawn_results import GREY, car, grey_frame, result_of

from stereo_ranging.core.geometry import box_areas, box_array, intersection_areas
from stereo_ranging.core.objects import DepthSource, SpeedStatus
from stereo_ranging.report.birds_eye import birds_eye_view
from stereo_ranging.report.drawing import annotated_image
from stereo_ranging.report.pen import TRACK_COLOURS, UNTRACKED, Pen
from stereo_ranging.report.picture import overview_picture
from stereo_ranging.report.tags import draw_tags, scene_tags


def places_of(picture, colour):
    return np.argwhere((picture == colour).all(axis=2))


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (car(7, 45.26), ("7", "45.3 m", "-2.5 m/s")),
        (car(7, 250.4, source=DepthSource.SIZE, status=SpeedStatus.UNKNOWN), ("7", "about 250 m", "")),
        (car(None, 48.3, source=DepthSource.GROUND), ("car", "about 48 m", "")),
        (car(7, 20, label="obstacle", status=SpeedStatus.CONFLICTING), ("7 obstacle", "20.0 m", "-2.5 m/s?")),
        (car(None, 20, source=None), ("car", "no range", "")),
    ],
)
def test_a_tag_says_how_far_it_can_be_trusted(made, words):
    (tag,) = scene_tags(result_of(made).scene)
    assert (tag.name, tag.distance, tag.speed) == words


def test_tags_of_crowded_boxes_hide_nothing_and_stay_in_the_picture():
    random = np.random.default_rng(0)
    cars = [car(number, random.uniform(30, 300), random.uniform(-12, 12)) for number in range(30)]
    tags = scene_tags(result_of(*cars).scene)
    boxes = box_array([tag.box for tag in tags])
    pen = Pen(np.zeros((700, 1920, 3), np.uint8), 1.0)
    plates = box_array(list(draw_tags(pen, tags).values()))
    assert len(plates) >= 15
    assert not np.triu(intersection_areas(plates, plates), 1).any()
    assert (intersection_areas(plates, boxes) <= box_areas(boxes) / 4).all()
    assert (plates >= 0).all() and (plates[:, 2:] <= (1920, 700)).all()


def test_a_box_is_drawn_in_its_tracks_colour_on_a_copy():
    frame = grey_frame()
    pair = replace(frame.pair, left_colour=np.dstack([frame.pair.left] * 3))
    picture = annotated_image(pair, result_of(car(2, 20)).scene)
    assert picture.shape == (1200, 1920, 3)
    assert (places_of(picture[680:681], TRACK_COLOURS[2])[[0, -1], 1]) == pytest.approx((868, 1052), abs=2)
    assert (pair.left_colour == GREY).all()


def test_a_far_car_is_magnified_inside_its_box():
    frame = grey_frame()
    frame.pair.left[600:611, 954:967] = 0
    picture = annotated_image(frame.pair, result_of(car(1, 300)).scene)[800:]
    body = places_of(picture, (0, 0, 0))
    assert np.ptp(body, axis=0) == pytest.approx((60, 72), abs=3)
    middle_row = picture[round(body[:, 0].mean())][None]
    assert places_of(middle_row, TRACK_COLOURS[1])[:, 1].mean() == pytest.approx(body[:, 1].mean(), abs=1)


def test_from_above_left_is_left_far_is_up_and_untracked_objects_show():
    scene = result_of(car(0, 20, 5), car(1, 200, -5), car(None, 80)).scene
    view = birds_eye_view(scene, grey_frame().pair.rig, (), 900)
    near_left, far_right, between = (
        places_of(view, colour).mean(axis=0) for colour in (*TRACK_COLOURS[:2], UNTRACKED)
    )
    assert near_left[1] < view.shape[1] / 2 < far_right[1]
    assert far_right[0] < between[0] < near_left[0]


@pytest.mark.parametrize("size_px", [(1920, 1200), (1242, 375), (32, 32), (4096, 33), (33, 2000)])
def test_an_overview_suits_any_image_and_any_text(size_px):
    frame = grey_frame(0, *size_px)
    result = result_of(car(0, 0.5), car(None, 900, 300, label="grüne\0Straße" * 50), car(5, 30, source=None))
    picture = overview_picture(frame, result, "ünïcode " * 80)
    assert picture.dtype == np.uint8 and picture.shape[2] == 3
    assert 720 <= len(picture) <= 2100
    assert annotated_image(frame.pair, result.scene).shape == (*size_px[::-1], 3)
