"""The right result for each drive of `field_faults`. The nodes are held to the same in `test_graph`."""

from dataclasses import replace
from itertools import islice
from math import degrees, pi

import cv2
import pytest
from field_faults import FAULTS, STOPPING, following, parameters_for, road, with_images
from node_helpers import GIVEN_BOXES

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import actor, cargo

CLEAR, FOLLOWING, UNTRUSTED = LeadStatus


@pytest.fixture
def run(caplog):
    def run(name):
        """The results, and the headings of the findings."""
        pipeline = Pipeline(parameters_for(name))
        results = [pipeline.step(frame) for frame in FAULTS[name]()]
        findings = (one.getMessage() for one in caplog.records if "findings" in one.name)
        return results, {text.partition(":")[0] for text in findings}

    return run


def statuses(results):
    return {result.scene.lead.status for result in results}


@pytest.mark.parametrize(
    ("name", "from_frame", "last_gap_m", "findings"),
    [
        ("truck_fills_the_view", 1, 2.16, ()),
        ("boxed_in_every_second_frame", 2, 20, ()),
        ("child_below_the_view", 1, 3, ()),
        ("stopping_behind_a_van", 4, 2.5, ()),
        ("low_score_beside_a_van", 1, 25.5, ()),
        ("small_child", 1, 10.5, ()),
        ("one_false_box", 8, 25, ()),
        ("yaw_rate_inverted", 6, 36, ("odometry and images disagree",)),
        ("yaw_rate_spike", 1, 20, ("wild odometry",)),
        ("reversing_with_a_rear_camera", 1, 9.4, ()),
        ("mount_yawed", 6, 20, ("mount turned",)),
        ("tilt_not_in_tf", 1, 6.1, ("mount turned",)),
        ("waiting_behind_a_van", 1, 25, ()),
    ],
)
def test_the_lead_is_found_and_kept(run, name, from_frame, last_gap_m, findings):
    results, named = run(name)
    assert statuses(results[from_frame:]) == {FOLLOWING}
    assert CLEAR not in statuses(results) or name == "one_false_box"
    scene = results[-1].scene
    assert scene.lead.gap_m == pytest.approx(last_gap_m, rel=0.05, abs=0.3)
    assert scene.free.distance_m <= scene.lead.gap_m
    assert named == set(findings) and not any(result.pair_fault for result in results)


@pytest.mark.parametrize(
    ("name", "cause", "findings"),
    [
        ("detector_loses_the_lead", "lead lost", ()),
        ("boxes_with_negative_sizes", "obstacle with no track", ("boxes dropped",)),
        ("boxes_of_a_stretched_image", "boxes do not fit", ("boxes do not fit",)),
        ("both_cameras_dark", "road not seen", ("few objects matched",)),
        ("both_cameras_frozen", "cameras frozen", ("cameras frozen",)),
        ("frozen_with_an_encoders_noise", "cameras frozen", ("cameras frozen",)),
        ("frozen_at_a_standstill", "cameras frozen", ()),
        ("person_at_arms_length", "obstacle with no track", ()),
        ("only_a_head_in_view", "obstacle with no track", ()),
        ("odometry_drops_to_zero", "obstacle with no track", ()),
        ("yaw_rate_steers_past_a_crate", "path in doubt", ()),
        ("rear_camera", "road not seen", ()),
        ("side_camera", "road not seen", ()),
        ("reversing_with_a_front_camera", "road not seen", ()),
    ],
)
def test_what_is_not_seen_is_never_clear_and_says_why(run, name, cause, findings):
    results, named = run(name)
    assert CLEAR not in statuses(results)
    lead = results[-1].scene.lead
    assert (lead.status, lead.cause, named) == (UNTRUSTED, cause, set(findings))


@pytest.mark.parametrize("name", ["both_cameras_dark", "both_cameras_frozen", "rear_camera"])
def test_an_unseen_road_is_free_for_no_distance(run, name):
    assert run(name)[0][-1].scene.free.distance_m == 0


def test_a_slip_of_the_clock_ends_the_track_of_a_child_below_the_view_but_does_not_clear_the_road():
    frames, pipeline = FAULTS["child_below_the_view"](), Pipeline(GIVEN_BOXES)
    scene = [pipeline.step(frame) for frame in (*frames, *frames[-9:])][-1].scene
    assert not scene.tracks and scene.lead.cause == "something vanished"


def test_the_lead_stays_while_odometry_alone_turns_our_path_away_from_it(run):
    results, named = run("yaw_rate_gains_a_bias")
    leads = [result.scene.lead for result in results[1:]]
    assert {lead.track_id for lead in leads} == {0} and named == {"odometry and images disagree"}
    assert "path in doubt" in {lead.cause for lead in leads} and leads[-1].status is FOLLOWING


@pytest.mark.parametrize("boxed", [True, False])
def test_the_road_is_clear_again_once_a_person_has_crossed_just_before_us(boxed):
    person = replace(actor("person", 3, 0.5, 1.2, -pi / 2), boxed=boxed)
    pipeline = Pipeline(GIVEN_BOXES)
    found = [pipeline.step(frame).scene.lead.status for frame in road(36, 0.0, person)]
    assert CLEAR not in found[8:23] and found[-1] is CLEAR


def test_what_has_sunk_below_the_image_stays_at_its_near_end():
    pipeline = Pipeline(GIVEN_BOXES)
    scene = [pipeline.step(frame) for frame in road(40, STOPPING, cargo(0.5, 9.5))][-1].scene
    assert scene.lead.cause == "something vanished" and scene.free.distance_m == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("box", [(520, 230, 680, 300), (500, 185, 720, 320), (250, 200, 950, 370)])
def test_a_real_empty_road_that_is_boxed_as_a_car_is_no_object(drive_13, box):
    pipeline, boxes = Pipeline(GIVEN_BOXES), (Detection(Box(*box), "car", 0.8),)
    for frame in islice(open_recording(str(drive_13), GIVEN_BOXES).frames(), 10):
        assert not pipeline.step(replace(frame, boxes=boxes)).scene.objects


def test_a_rear_camera_ranges_what_is_behind_us(run):
    (track,) = run("rear_camera")[0][-1].scene.tracks
    assert track.position_m[0] == pytest.approx(-14.2, rel=0.03)


def test_the_mount_is_learnt_and_applied(run):
    assert degrees(run("mount_yawed")[0][-1].mount_error.yaw_rad) == pytest.approx(-6, abs=0.6)
    result = run("tilt_not_in_tf")[0][-1]
    assert degrees(result.mount_error.pitch_rad) == pytest.approx(15, abs=1.2)
    assert 0 < result.scene.tracks[0].position_m[2] < 1.75


def test_the_mount_stays_as_stated_when_learning_is_off():
    pipeline = Pipeline(GIVEN_BOXES.with_values({"calibration.learn_mount": False}))
    assert not any(any(pipeline.step(frame).mount_error) for frame in FAULTS["mount_yawed"]())


def test_a_box_on_our_bonnet_or_on_the_bare_road_is_no_object(run):
    results, named = run("bonnet_and_road_boxed")
    assert not named and not any(result.scene.objects for result in results)
    assert results[-1].scene.lead.status is CLEAR


def test_a_mask_hides_our_own_vehicle_from_the_view_of_the_road():
    """It is 2.6 m long, and covers the lowest fifth of the image."""
    bonnet = following()[0].pair.left[120:200]

    def with_bonnet(frame):
        left, right = frame.pair.left.copy(), frame.pair.right.copy()
        left[320:], right[320:, :-80] = bonnet, bonnet[:, 80:]
        return with_images(frame, left, right)

    frames = list(map(with_bonnet, road(8, 8.0)))
    for share, status in ((0.0, UNTRUSTED), (0.2, CLEAR)):
        pipeline = Pipeline(GIVEN_BOXES.with_values({"vehicle.bonnet_share": share}))
        lead = [pipeline.step(frame) for frame in frames][-1].scene.lead
        assert lead.status is status and ("vehicle.bonnet_share" in lead.reason) == (not share)


def test_the_box_on_a_real_bonnet_is_no_lead(data, model):
    """The still has no calibration, so this is its camera's nominal one."""
    left, right = (cv2.imread(str(data / f"bonnet_in_snow/{side}.jpg")) for side in ("left", "right"))
    first = following()[0]
    optics = {"width_px": 1280, "height_px": 720, "cx_px": 640.0, "cx_right_px": 640.0, "cy_px": 360.0}
    rig = replace(first.pair.rig, baseline_m=0.12, **optics)
    greys = (cv2.cvtColor(one, cv2.COLOR_BGR2GRAY) for one in (left, right))
    still = replace(with_images(first, *greys).pair, rig=rig, left_colour=left)
    pipeline = Pipeline(Parameters().with_values({"detection.model": str(model)}), has_boxes=False)
    for frame in following()[:4]:
        pair = replace(still, stamp_ns=frame.pair.stamp_ns)
        scene = pipeline.step(replace(frame, pair=pair, boxes=None, odometry=())).scene
    assert scene.tracks and scene.lead.track_id is None
