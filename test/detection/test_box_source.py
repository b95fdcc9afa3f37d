from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.limits import MAX_BOXES
from stereo_ranging.core.objects import Detection, Keypoint
from stereo_ranging.detection.box_source import MODEL_VARIABLE, with_box_source
from stereo_ranging.detection.detector import Detector
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.errors import InputError
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters

PAIR = warm_up_pair()
RECORDED = Parameters().with_values({"detection.boxes": "recorded", "road.enabled": False})


@pytest.fixture(autouse=True)
def no_model_in_environment(monkeypatch):
    monkeypatch.delenv(MODEL_VARIABLE, raising=False)


def settled(has_boxes, **values):
    parameters = Parameters().with_values({f"detection.{key}": str(value) for key, value in values.items()})
    return with_box_source(parameters, has_boxes).detection


def cleaned(detections):
    return (
        Detector(RECORDED, choose_kernels("cpu"))
        .detect(PAIR, Answer(PAIR.stamp_ns, detections or ()))
        .objects
    )


def cleaned_boxes(*boxes):
    return [found.box for found in cleaned([Detection(Box(*box), "person", 0.9) for box in boxes])]


def test_auto_takes_the_model_then_recorded_boxes_then_stereo(tmp_path):
    (model := tmp_path / "a.onnx").touch()
    assert settled(True, model=model).boxes == "model"
    assert settled(True).boxes == "recorded"
    assert settled(False).boxes == "stereo"


def test_the_parameter_overrides_the_environment_and_paths_become_absolute(tmp_path, monkeypatch):
    for name in ("a.onnx", "b.onnx"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(MODEL_VARIABLE, "a.onnx")
    assert settled(False).model == str(tmp_path / "a.onnx")
    assert settled(False, model="b.onnx").model == str(tmp_path / "b.onnx")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"boxes": "model"}, "no model is given"),
        ({"model": "absent.onnx"}, "no model file at .*absent.onnx"),
        ({"model": "x" * 5000}, "no model file"),
        ({"boxes": "recorded"}, "has no boxes"),
    ],
)
def test_a_source_that_is_not_there_is_named(values, cause):
    with pytest.raises(InputError, match=cause):
        settled(False, **values)


def test_a_missing_model_does_not_stop_another_source():
    assert settled(False, boxes="stereo", model="absent.onnx").boxes == "stereo"


def test_invalid_boxes_are_dropped_and_the_rest_clipped_in_order():
    invalid = [
        (9, 9, 9, 9),
        (50, 50, 20, 20),
        (nan, 1, 30, 30),
        (1, 1, inf, 30),
        (300, 5, 400, 50),
        (5, 5, 6, 6),
    ]
    found = cleaned_boxes((200, 100, 900, 900), *invalid, (-20, -20, 30.5, 40))
    assert found == [(200, 100, 255, 127), (0, 0, 30.5, 40)]


def test_a_box_of_the_whole_image_is_believed_only_when_alone():
    assert cleaned_boxes((0, 0, 256, 128)) == [(0, 0, 255, 127)]
    assert cleaned_boxes((0, 0, 256, 128), (5, 5, 30, 30)) == [(5, 5, 30, 30)]


@given(st.lists(st.tuples(*[st.floats() | st.floats(-50, 300)] * 4), max_size=12))
def test_any_boxes_come_out_finite_inside_and_not_empty(boxes):
    for box in cleaned_boxes(*boxes):
        assert 0 <= box.left < box.right < 256 and 0 <= box.top < box.bottom < 128


@pytest.mark.parametrize(
    ("given_label", "label"),
    [("Car", "car"), ("7", "truck"), (" PEDESTRIAN", "person"), ("Tram", "tram"), ("", "unknown")],
)
def test_labels_take_one_vocabulary(given_label, label):
    assert cleaned([Detection(Box(5, 5, 30, 30), given_label, 0.5)])[0].label == label


def test_values_that_are_not_finite_do_not_pass():
    points = (Keypoint("face_left", 6, 7, 1), Keypoint("face_right", nan, 7, 1))
    (found,) = cleaned([Detection(Box(5, 5, 30, 30), "car", nan, points, np.array([1, nan], np.float32))])
    assert (found.score, found.keypoints, found.appearance) == (1.0, points[:1], None)


def test_a_thousand_boxes_pass_and_more_than_the_limit_are_refused():
    detection = Detection(Box(5, 5, 30, 30), "car", 0.9)
    assert len(cleaned([detection] * 1000)) == 1000
    with pytest.raises(InputError, match="the limit is"):
        cleaned([detection] * (MAX_BOXES + 1))


def test_a_frame_without_recorded_boxes_has_no_objects():
    assert cleaned(None) == ()
