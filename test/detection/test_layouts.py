from itertools import islice

import numpy as np
import pytest
from detection import wrapped_models as wrapped

from stereo_ranging.core.geometry import box_array, intersection_over_union
from stereo_ranging.detection.cnn.grid_layout import GridLayout
from stereo_ranging.detection.cnn.layout import Trial
from stereo_ranging.detection.cnn.list_layout import ListLayout
from stereo_ranging.detection.cnn.network import Network, recognise
from stereo_ranging.detection.cnn.views import plan_fixed_views
from stereo_ranging.detection.labels import keypoint_names
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording


def parameters_for(path, **values):
    return Parameters().with_values({"detection.boxes": "model", "detection.model": str(path), **values})


@pytest.fixture(scope="module")
def frame(data):
    return next(islice(open_recording(str(data / "kitti_object/training"), Parameters()).frames(), 8, None))


def cars_in(path, frame):
    found = Network(parameters_for(path))
    proposals = found.propose(np.ascontiguousarray(frame.pair.left_colour[:, 300:940]), 0.5)
    return proposals.where(np.array([found.labels[number] == "car" for number in proposals.class_ids]))


@pytest.mark.parametrize(
    "wrap",
    [
        wrapped.yolov8,
        wrapped.yolov8_without_metadata,
        wrapped.own_classes,
        wrapped.yolov5,
        wrapped.one_anchor_without_metadata,
        wrapped.decoded_yolox,
        wrapped.end_to_end,
        wrapped.pose,
    ],
)
def test_each_layout_gives_the_boxes_of_the_network_inside(model, frame, tmp_path, wrap):
    """The image is the input's size less its padding, which an even letterbox moves by four rows."""
    expected, found = cars_in(model, frame), cars_in(wrap(model, tmp_path / "m.onnx"), frame)
    overlaps = intersection_over_union(expected.boxes, found.boxes)
    assert len(expected.boxes) > 5
    assert overlaps[expected.scores > 0.65].max(axis=1).min() > 0.85
    assert overlaps[:, found.scores > 0.65].max(axis=0).min() > 0.85


@pytest.mark.parametrize("wrap", [wrapped.yolov8, wrapped.decoded_yolox])
def test_a_fixed_size_network_gets_exactly_its_colours_and_scale(model, frame, tmp_path, wrap):
    image = np.ascontiguousarray(np.pad(frame.pair.left_colour[:, 300:940], ((0, 20), (0, 0), (0, 0)))[:384])
    expected, found = (
        Network(parameters_for(path)).propose(image, 0.5)
        for path in (model, wrap(model, tmp_path / "m.onnx"))
    )
    np.testing.assert_allclose(found.boxes, expected.boxes, atol=0.05)
    np.testing.assert_allclose(found.scores, expected.scores, atol=1e-3)


def test_keypoints_reach_the_matcher_and_appearance_comes_from_the_pixels(model, frame, tmp_path):
    pipeline = Pipeline(parameters_for(wrapped.pose(model, tmp_path / "m.onnx")))
    detections = pipeline._images.detector.detect(frame.pair, None)
    matched = (
        pipeline._matcher.submit(frame.pair, pipeline._calibrator.estimates.vertical)
        .result(detections)
        .objects
    )
    faces = [one for one in matched if np.isfinite(one.face_left_px) and one.detection.box.left > 5]
    assert faces and pipeline.provider == "CPUExecutionProvider"
    for one in faces:
        box, points = one.detection.box, np.array([point[1:3] for point in one.detection.keypoints])
        assert abs((points - box.centre) / (box.width, box.height) - wrapped.FACE_CORNERS).max() < 0.15
        assert points[0, 0] - 1e-6 <= one.face_left_px < one.face_right_px <= points[1, 0] + 1e-6
    assert len({one.detection.appearance.tobytes() for one in matched}) == len(matched)
    truth = box_array([one.box for one in frame.boxes if one.label == "car"])
    assert intersection_over_union(box_array([one.detection.box for one in faces]), truth).max() > 0.8


def test_an_unknown_layout_is_refused_with_its_shapes(model, tmp_path):
    with pytest.raises(InputError, match="its outputs are 1x5040x2; give YOLOv8"):
        Network(parameters_for(wrapped.unknown(model, tmp_path / "m.onnx")))


def grid(class_count, is_transposed, has_objectness=False, **others):
    return GridLayout(
        class_count=class_count,
        is_transposed=is_transposed,
        has_objectness=has_objectness,
        is_undecoded=False,
        **others,
    )


@pytest.mark.parametrize(
    ("shape", "metadata", "class_count", "expected"),
    [
        ((1, 84, 8400), {}, 0, grid(80, True)),
        ((1, 8400, 84), {}, 0, grid(80, False)),
        ((1, 56, 8400), {}, 0, grid(1, True, keypoint_shape=(17, 3))),
        ((1, 116, 8400), {"task": "segment"}, 80, grid(80, True)),
        ((1, 6, 8400), {}, 2, grid(2, True)),
        ((1, 25200, 6), {}, 1, grid(1, False, has_objectness=True)),
        ((1, 25200, 85), {}, 0, grid(80, False, has_objectness=True)),
        ((1, 0, 6), {}, 0, ListLayout(class_count=0)),
        (
            (1, 300, 57),
            {"kpt_shape": "[17, 3]"},
            1,
            ListLayout(class_count=1, keypoint_shape=(17, 3), min_cell_count=300),
        ),
        ((1, 300, 38), {"task": "segment"}, 80, ListLayout(class_count=80, min_cell_count=300)),
        ((1, 20, 8400), {"task": "obb"}, 15, None),
        ((1, 300, 84), {}, 80, None),
        ((1, 1000), {}, 0, None),
    ],
)
def test_layouts_are_told_apart_by_shape_and_metadata(shape, metadata, class_count, expected):
    metadata = metadata | {"names": str(["thing"] * class_count)}
    assert recognise(Trial({"output0": np.full(shape, 50.0)}, (640, 640), metadata)) == expected


def test_a_fixed_size_is_filled_without_stretching_and_looks_closer_within_the_budget():
    whole, closer = plan_fixed_views((1920, 1200), (960, 600), 230_000, (640, 640))
    assert whole == (0, 0, 1920, 1200, (640, 400))
    assert closer.size == (640, 640) and closer.width == closer.height < 700
    assert plan_fixed_views((1920, 1200), (960, 600), 200_000, (640, 640)) == [whole]


def test_a_persons_face_is_the_torso():
    faces = [name for name in keypoint_names(17) if name.startswith("face_")]
    assert faces == ["face_left_shoulder", "face_right_shoulder", "face_left_hip", "face_right_hip"]
