import pytest

from stereo_ranging.core.paths import CONFIG_FOLDER
from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.loading import load_parameters
from stereo_ranging.ros import topics


@pytest.mark.parametrize("config", sorted(CONFIG_FOLDER.glob("*.yaml")), ids=lambda path: path.name)
def test_an_example_config_loads_and_is_a_ros_parameter_file(config):
    assert load_parameters(config) != Parameters()
    assert list(read_yaml(config)["/**"]) == ["ros__parameters"]


def test_the_kitti_config_does_not_rectify_twice():
    assert load_parameters(CONFIG_FOLDER / "kitti.yaml").camera.images == "rectified"


def test_the_rviz_layout_shows_each_result_by_its_relative_name():
    layout = read_yaml(CONFIG_FOLDER / "stereo_ranging.rviz")["Visualization Manager"]
    shown = {
        display["Topic"]["Value"]: display["Class"].removeprefix("rviz_default_plugins/")
        for display in layout["Displays"]
        if "Topic" in display
    }
    assert shown == {
        topics.MARKERS: "MarkerArray",
        topics.RADAR_MARKERS: "MarkerArray",
        topics.POINTS: "PointCloud2",
        topics.ANNOTATED_IMAGE: "Image",
        topics.ANNOTATED_IMAGE + topics.COMPRESSED: "Image",
    }
    assert layout["Global Options"]["Fixed Frame"] == Parameters().input.vehicle_frame
