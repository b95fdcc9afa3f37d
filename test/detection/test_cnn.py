from dataclasses import replace

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from benchmarks.detector import far_scene, found_depths_m
from stereo_ranging.core.geometry import box_array, intersection_over_union
from stereo_ranging.detection.cnn.appearance import sample_bilinearly
from stereo_ranging.detection.cnn.finder import overlapping_groups
from stereo_ranging.detection.cnn.views import plan_views
from stereo_ranging.detection.detector import Detector
from stereo_ranging.errors import InputError
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import Simulation


def detector_of(path):
    values = {"detection.boxes": "model", "detection.model": str(path)}
    return Detector(Parameters().with_values(values), choose_kernels("cpu"))


@pytest.fixture(scope="module")
def detector(model):
    return detector_of(model)


@pytest.fixture(scope="module")
def kitti(data, detector):
    recordings = [
        open_recording(str(data / name), detector.parameters)
        for name in ("kitti_object/training", "kitti_stereo2015")
    ]
    return [(frame.pair, each.truth(frame.index)) for each in recordings for frame in each.frames()]


def share_found(detector, scenes):
    found, missed = found_depths_m(detector, scenes)
    return len(found) / (len(found) + len(missed))


def test_clear_vehicles_are_found_in_real_frames(detector, kitti):
    assert share_found(detector, kitti) >= 0.85


def test_a_grey_camera_serves_too(detector, kitti):
    assert (
        share_found(detector, [(replace(pair, left_colour=None), truth) for pair, truth in kitti[::2]])
        >= 0.85
    )


def test_far_vehicles_are_found_on_the_long_range_rig(detector):
    simulation = Simulation(far_scene((20, 45, 90, 150)))
    found, missed = found_depths_m(detector, [(simulation.pair(0), simulation.truth(0))])
    assert (len(found), missed) == (4, [])


def test_each_object_has_one_box_and_an_appearance_of_its_own(detector, kitti):
    objects = max((detector.detect(pair, None).objects for pair, _ in kitti[4:8]), key=len)
    boxes = box_array([found.box for found in objects])
    assert len(objects) >= 5
    assert np.triu(intersection_over_union(boxes, boxes), 1).max() < 0.65
    assert {(found.appearance.shape, found.appearance.dtype.name) for found in objects} == {
        ((64,), "float32")
    }
    assert len({found.appearance.tobytes() for found in objects}) == len(objects)


def test_the_least_score_takes_effect_while_running(model, kitti):
    detector = detector_of(model)
    usual = detector.detect(kitti[5][0], None).objects
    detector.parameters = detector.parameters.with_values({"detection.min_score": 0.7})
    sure = detector.detect(kitti[5][0], None).objects
    assert 0 < len(sure) < len(usual)
    assert min(found.score for found in sure) >= 0.7


def test_no_name_in_the_model_matters(model, detector, kitti, tmp_path):
    """Another export of the same network numbers its tensors otherwise."""
    renamed = onnx.load(model)
    graph, names = renamed.graph, {"": ""}
    for node in graph.node:
        node.name = ""
        for tensors in node.input, node.output:
            tensors[:] = [names.setdefault(name, f"other_{len(names)}") for name in tensors]
    for tensor in (*graph.input, *graph.output, *graph.initializer, *graph.value_info):
        tensor.name = names.setdefault(tensor.name, f"other_{len(names)}")
    onnx.save(renamed, tmp_path / "renamed.onnx")
    detector.reset()
    pair, _ = kitti[5]
    expected, found = (
        one.detect(pair, None).objects for one in (detector, detector_of(tmp_path / "renamed.onnx"))
    )
    assert expected and [(one.box, one.label) for one in found] == [(one.box, one.label) for one in expected]
    np.testing.assert_array_equal([one.appearance for one in found], [one.appearance for one in expected])


def test_suppression_keeps_the_best_of_each_pile():
    boxes = np.array([[0, 0, 10, 10], [1, 0, 11, 10], [8, 0, 18, 10]], float)
    groups = overlapping_groups(boxes, np.array([0.5, 0.9, 0.6]), 0.5)
    assert [group.tolist() for group in groups] == [[1, 0], [2]]


def test_appearance_is_sampled_bilinearly():
    random = np.random.default_rng(0)
    features, positions = random.random((3, 5, 7)), random.uniform(-1, 8, (50, 2))
    expected = [map_coordinates(plane, positions.T[::-1], order=1, mode="nearest") for plane in features]
    np.testing.assert_allclose(sample_bilinearly(features, positions), np.transpose(expected), atol=1e-6)


@given(
    st.tuples(st.integers(32, 8192), st.integers(32, 8192)),
    st.tuples(st.floats(-9000, 9000), st.floats(-9000, 9000)),
    st.integers(50_000, 2_000_000),
)
def test_views_lie_in_the_image_and_keep_near_the_budget(size, vanishing_point, budget):
    views = plan_views(size, vanishing_point, budget)
    assert views[0][:4] == (0, 0, *size)
    assert sum(view.size[0] * view.size[1] for view in views) < 2.5 * budget
    for view in views:
        assert 0 <= view.left < view.left + view.width <= size[0]
        assert 0 <= view.top < view.top + view.height <= size[1]


def test_a_box_comes_back_from_each_view_where_it_was():
    image = np.zeros((1200, 1920), np.uint8)
    image[580:620, 900:1000] = 255
    for view in plan_views((1920, 1200), (960, 600), 230_000):
        rows, columns = np.nonzero(view.pixels_from(image)[..., 0] > 127)
        box = np.array([[columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]])
        error_px = view.image_boxes(box) - (899.5, 579.5, 999.5, 619.5)
        assert abs(error_px).max() <= 0.6 / view.scales.min()


def foreign_model(_):
    image, result = (onnx.helper.make_tensor_value_info(name, 1, (1, 3, 32, 32)) for name in "xy")
    graph = onnx.helper.make_graph([onnx.helper.make_node("Relu", ["x"], ["y"])], "other", [image], [result])
    return onnx.helper.make_model(graph).SerializeToString()


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (lambda _: b"", "damaged"),
        (lambda _: b"version https://git-lfs\n", "damaged"),
        (lambda whole: whole[: len(whole) // 2], "damaged"),
        (foreign_model, "not a detector"),
    ],
)
def test_a_bad_model_gets_one_line(model, tmp_path, capfd, contents, cause):
    (path := tmp_path / "bad.onnx").write_bytes(contents(model.read_bytes()))
    with pytest.raises(InputError, match=f"bad.onnx.*{cause}") as raised:
        detector_of(path)
    assert "\n" not in str(raised.value)
    assert capfd.readouterr().err == ""
