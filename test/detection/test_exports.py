"""Each family's export, as a tiny graph that finds a red rectangle."""

from functools import partial

import numpy as np
import pytest
from detection import tiny_models as tiny

from stereo_ranging.detection.cnn.finder import CnnDetector
from stereo_ranging.detection.cnn.views import whole_view
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

LEFT, TOP, RIGHT, BOTTOM = 130, 36, 190, 72
EMPTY = np.full((96, 320, 3), 90, np.uint8)
IMAGE = EMPTY.copy()
IMAGE[TOP:BOTTOM, LEFT:RIGHT] = tiny.RED_BGR


def detect_with(path, values=None):
    parameters = Parameters().with_values({"detection.model": str(path), **(values or {})})
    return partial(CnnDetector(parameters).detect, vanishing_point=(160, 48), settings=parameters.detection)


def assert_finds_the_rectangle(detect, label="car"):
    (found,) = detect(IMAGE)
    assert (found.label, found.score) == (label, pytest.approx(tiny.SCORE, abs=1e-3))
    assert found.box == pytest.approx(np.subtract((LEFT, TOP, RIGHT, BOTTOM), 0.5), abs=1.5)
    assert detect(EMPTY) == []


EXPORTS = {
    "DETR": tiny.detr,
    "DETR of a fixed size": partial(tiny.detr, size_px=(160, 128)),
    "DETR with a mask": partial(tiny.detr, size_px=(160, 128), mask_shape=("batch", "height", "width")),
    "DETR with Optimum's mask": partial(tiny.detr, size_px=(160, 128), mask_shape=("batch", 64, 64)),
    "DETR with its authors' names": partial(
        tiny.detr, size_px=(160, 128), names=("pred_logits", "pred_boxes")
    ),
    "DETR with no names": partial(tiny.detr, size_px=(160, 128), names=("4001", "4002")),
    "DETR with 80 classes": partial(tiny.detr, size_px=(160, 128), class_count=80, class_id=2),
    "RT-DETR by Transformers": tiny.rt_detr_by_transformers,
    "RT-DETR by Transformers, of any size": partial(tiny.rt_detr_by_transformers, size_px=tiny.ANY_SIZE),
    "RT-DETR by its authors": tiny.rt_detr_by_its_authors,
    "RT-DETR by Paddle": tiny.rt_detr_by_paddle,
    "RT-DETR by Ultralytics": tiny.rt_detr_by_ultralytics,
    "RT-DETR by Ultralytics, of any size": partial(
        tiny.rt_detr_by_ultralytics, size_px=tiny.ANY_SIZE, metadata={"imgsz": [128, 160]}
    ),
    "RT-DETR by Ultralytics, without metadata": partial(tiny.rt_detr_by_ultralytics, metadata={}),
    "RT-DETR by Ultralytics, earlier": tiny.earlier_rt_detr_by_ultralytics,
    "The same with two classes": partial(tiny.earlier_rt_detr_by_ultralytics, names=["person", "car"]),
    "RF-DETR": tiny.rf_detr,
    "RF-DETR by Transformers": partial(tiny.rf_detr, names=("pred_boxes", "logits")),
    "YOLOv7": tiny.yolov7,
    "YOLO26": tiny.yolo26,
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_gets_its_own_input_and_its_box_comes_back(tmp_path, name):
    assert_finds_the_rectangle(detect_with(EXPORTS[name](tmp_path / "m.onnx")))


@pytest.mark.parametrize(
    "export", [tiny.rt_detr_by_transformers, tiny.rf_detr, partial(tiny.detr, size_px=(160, 128))]
)
@pytest.mark.parametrize("names", ["van", "car,bus,cone,van"])
def test_a_retrained_detr_needs_names_for_its_classes(tmp_path, export, names):
    count = len(names.split(","))
    path = export(tmp_path / "m.onnx", class_count=count, class_id=count - 1)
    assert_finds_the_rectangle(detect_with(path, {"input.class_names": names}), "van")
    with pytest.raises(InputError, match=f"{count} classes.*input.class_names"):
        detect_with(path)


def test_a_class_number_beyond_cocos_needs_names(tmp_path):
    path = tiny.rt_detr_by_its_authors(tmp_path / "m.onnx", class_id=200)
    with pytest.raises(InputError, match=r"class 200 .*input\.class_names"):
        detect_with(path)
    names = ",".join(["Cup"] * 200 + ["Pickup Truck", "Kite"])
    assert_finds_the_rectangle(detect_with(path, {"input.class_names": names}), "pickup truck")


@pytest.mark.parametrize(
    ("label", "of_80", "of_91"),
    [
        ("train", 6, 7),
        ("truck", 7, 8),
        ("dog", 16, 18),
        ("horse", 17, 19),
        ("sheep", 18, 20),
        ("cow", 19, 21),
    ],
)
def test_both_of_cocos_numberings_give_what_can_stand_on_a_road(tmp_path, label, of_80, of_91):
    assert_finds_the_rectangle(detect_with(tiny.yolov7(tmp_path / "a.onnx", of_80)), label)
    assert_finds_the_rectangle(detect_with(tiny.rf_detr(tmp_path / "b.onnx", class_id=of_91)), label)


@pytest.mark.parametrize(
    ("class_id", "columns", "count"),
    [(6, (170, 290), 0), (6, (0, 150), 0), (6, (100, 220), 1), (6, (0, 320), 1), (5, (170, 320), 1)],
)
def test_a_train_that_is_aside_and_cut_at_the_top_is_taken_for_a_house_front(
    tmp_path, class_id, columns, count
):
    """One that is ahead or across our way is kept, however near, and so is a bus."""
    image = EMPTY.copy()
    image[:80, slice(*columns)] = tiny.RED_BGR
    assert len(detect_with(tiny.yolov7(tmp_path / "m.onnx", class_id))(image)) == count


def test_a_traffic_light_is_left_out(tmp_path):
    assert detect_with(tiny.yolov7(tmp_path / "a.onnx", class_id=9))(IMAGE) == []
    assert detect_with(tiny.rf_detr(tmp_path / "b.onnx", class_id=10))(IMAGE) == []


def test_detr_reads_the_whole_image_at_its_publishers_size():
    assert whole_view((1242, 375), (800, 1333)) == (0, 0, 1242, 375, (1344, 416))
    assert whole_view((640, 480), (800, 1333)) == (0, 0, 640, 480, (1056, 800))


@pytest.mark.parametrize("top_count", [300, 1000])
def test_a_small_view_is_padded_until_it_has_the_cells_that_yolo26_takes(tmp_path, top_count):
    path = tiny.yolo26(tmp_path / "m.onnx", top_count)
    assert_finds_the_rectangle(detect_with(path, {"detection.pixel_budget": 50_000}))


def test_a_network_that_fails_on_a_view_is_named(tmp_path):
    path = tiny.yolo26(tmp_path / "m.onnx", needed_cell_count=2000)
    with pytest.raises(InputError, match=r"m\.onnx fails on a view of .*pixel_budget"):
        detect_with(path, {"detection.pixel_budget": 50_000})(IMAGE)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[[0.1, 0.2, 0.3, 0.4, 0.9, 2]]], "under a pixel"),
        ([[[80, 60, 20, 10, 0.9, 2]]], "inverted"),
        ([[[800, 600, 900, 700, 0.9, 2]]], "off the image"),
        ([[[20, 20, 60, 60, 2, 0.9]]], "columns"),
        ([[[2, 0.9, 20, 20, 60, 60]]], "columns"),
        ([[[20, 20, 60, 60, 90, 2]]], "columns"),
        (np.full((1, 30, 6), np.nan), "NaN"),
        (np.full((1, 84, 420), 0.5), "under a pixel"),
    ],
)
def test_an_output_that_we_would_misread_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"m.onnx.*{cause}"):
        detect_with(tiny.constant_rows(tmp_path / "m.onnx", rows))


def test_a_misread_output_is_named_once_it_has_rows(tmp_path):
    detect = detect_with(tiny.yolov7(tmp_path / "m.onnx", has_score_first=True))
    with pytest.raises(InputError, match="columns"):
        detect(IMAGE)


def test_an_unknown_input_is_named(tmp_path):
    with pytest.raises(InputError, match="thresholds 1x2"):
        detect_with(tiny.constant_rows(tmp_path / "m.onnx", np.zeros((1, 30, 6)), "thresholds"))


@pytest.mark.parametrize(("first_image", "warning_count"), [(EMPTY, 1), (IMAGE, 0)])
def test_a_model_that_never_finds_anything_is_named_once(tmp_path, caplog, first_image, warning_count):
    detect = detect_with(tiny.yolov7(tmp_path / "m.onnx"))
    for image in [first_image] + [EMPTY] * 110:
        detect(image)
    assert caplog.text.count("has found nothing") == warning_count
