from dataclasses import replace

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation
from shipping.examples import TRACK, radar_scan

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.objects import SpeedStatus, TrackedScene
from stereo_ranging.core.planning import FreeDistance, Lead, LeadStatus, OwnPath
from stereo_ranging.ros.messages.markers import radar_markers, track_markers
from stereo_ranging.ros.messages.parts import read_xyz

TYPESTORE = get_typestore(Stores.ROS2_HUMBLE)
MARKER = TYPESTORE.types["visualization_msgs/msg/Marker"]


def new(type_name, /, **fields):
    return TYPESTORE.types[type_name](**fields)


def markers_of(*tracks, new=new):
    return track_markers(new, TrackedScene(5_000_000_123, (), tracks), "truck").markers


def drawn(track):
    return {marker.ns: marker for marker in markers_of(track)[1:-1]}


def test_a_track_has_a_box_a_label_an_ellipse_and_an_arrow():
    markers = drawn(TRACK)
    assert {name: marker.type for name, marker in markers.items()} == {
        "boxes": MARKER.CUBE,
        "labels": MARKER.TEXT_VIEW_FACING,
        "uncertainty": MARKER.CYLINDER,
        "velocities": MARKER.ARROW,
    }
    for marker in markers.values():
        assert (marker.id, marker.action, marker.header.frame_id) == (7, MARKER.ADD, "truck")
        assert stamp_ns_of(marker) == 5_000_000_123
    assert read_xyz(markers["boxes"].pose.position).tolist() == [42, 9, 0.7]
    assert read_xyz(markers["boxes"].scale).tolist() == [4, 1.8, 1.4]
    assert markers["labels"].text == "car 7\n41.0 m, -3.0 m/s"
    assert [read_xyz(end).tolist() for end in markers["velocities"].points] == [[40, 9, 0.7], [37, 9.5, 0.7]]


@pytest.mark.parametrize("yaw_deg", [0, 25, -70, 90])
def test_the_ellipse_is_two_sigma_of_the_covariance(yaw_deg):
    turn = Rotation.from_euler("z", yaw_deg, degrees=True).as_matrix()[:2, :2]
    covariance = np.eye(4)
    covariance[:2, :2] = turn @ np.diag([9.0, 0.25]) @ turn.T
    ellipse = drawn(replace(TRACK, covariance=covariance))["uncertainty"]
    q = ellipse.pose.orientation
    sigma_axes = (Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix() * read_xyz(ellipse.scale) / 4)[:2, :2]
    np.testing.assert_allclose(sigma_axes @ sigma_axes.T, covariance[:2, :2], atol=1e-9)


def test_every_array_first_deletes_all_so_dead_tracks_vanish():
    for markers in (markers_of(), markers_of(TRACK)):
        assert (markers[0].action, markers[0].ns) == (MARKER.DELETEALL, "")
    assert [marker.ns for marker in markers_of()] == ["", "status"]


def test_no_two_markers_share_a_name_which_rviz_would_call_an_error():
    markers = markers_of(replace(TRACK, id=0), TRACK, replace(TRACK, id=2**31 + 1))
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert max(marker.id for marker in markers) < 2**31


def test_an_unknown_speed_is_not_shown():
    markers = drawn(replace(TRACK, speed_status=SpeedStatus.UNKNOWN))
    assert "velocities" not in markers
    assert markers["labels"].text == "car 7\n41.0 m"


def test_a_coasting_track_is_paler():
    assert drawn(replace(TRACK, unseen_s=0.3))["boxes"].color.a < drawn(TRACK)["boxes"].color.a


def test_an_unknown_size_and_a_certain_position_still_have_a_scale():
    markers = drawn(replace(TRACK, size_m=np.array([np.nan, 0, 1]), covariance=np.zeros((4, 4))))
    assert (read_xyz(markers["boxes"].scale) > 0).all()
    assert (read_xyz(markers["uncertainty"].scale) > 0).all()


def test_radar_targets_are_spheres_and_an_empty_scan_clears_them():
    _, spheres = radar_markers(new, radar_scan(1), "truck").markers
    assert spheres.type == MARKER.SPHERE_LIST
    assert [read_xyz(point).tolist() for point in spheres.points] == [[40, 9, 0.5], [80, 0, 0.5]]
    (clear,) = radar_markers(new, radar_scan(1, ()), "truck").markers
    assert clear.action == MARKER.DELETEALL


def test_rclpy_serialises_the_same_markers():
    serialization = pytest.importorskip("rclpy.serialization")
    from stereo_ranging.ros.messages.rclpy_types import new_message

    for ours, theirs in zip(markers_of(TRACK), markers_of(TRACK, new=new_message), strict=True):
        read = TYPESTORE.deserialize_cdr(serialization.serialize_message(theirs), MARKER.__msgtype__)
        assert (read.ns, read.text, read.pose, read.points) == (ours.ns, ours.text, ours.pose, ours.points)


def test_a_box_turns_the_lead_stands_out_and_our_path_is_drawn():
    scene = TrackedScene(
        1, (), (replace(TRACK, heading_rad=0.5),), OwnPath(0.01, 0.0, 2.0, True), Lead(track_id=7)
    )
    markers = track_markers(new, scene, "truck").markers
    (box,), edges = ([one for one in markers if one.ns == name] for name in ("boxes", "path"))
    assert 2 * np.arcsin(box.pose.orientation.z) == pytest.approx(0.5)
    assert box.color != drawn(TRACK)["boxes"].color
    for edge, radius_m in zip(edges, (101, 99), strict=True):
        assert edge.type == MARKER.LINE_STRIP
        on_arc = [np.hypot(one.x, one.y - 100) for one in edge.points if one.y < 40]
        assert len(on_arc) > 20 and on_arc == pytest.approx([radius_m] * len(on_arc))


def test_the_free_distance_is_outlined_from_our_bumper_and_the_status_is_written():
    lead = Lead(LeadStatus.UNTRUSTED, reason="road not seen: it is dark")
    scene = TrackedScene(1, (), (), OwnPath(width_m=2.0), lead, FreeDistance(30.0, bumper_m=3.0))
    markers = {one.ns: one for one in track_markers(new, scene, "truck").markers}
    outline_m = np.array([read_xyz(point) for point in markers["free_distance"].points])
    assert (outline_m.min(axis=0).tolist(), outline_m.max(axis=0).tolist()) == ([3, -1, 0], [33, 1, 0])
    assert markers["status"].text == "untrusted (road not seen), free for 30 m"
