"""Wrong stamps, class numbers, signs of speed and heights of the vehicle frame. The scenes are simulated."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from field_faults import road, with_odometry
from node_helpers import GIVEN_BOXES
from tracking_scenes import RIG

from stereo_ranging.core.evidence import NO_STEP
from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.health.stamps import StampCheck
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import Manoeuvre, Motion, actor

SMALL = {"width_px": 480, "height_px": 200, "focal_px": 500.0}
LEAD_M_S = 7.0


@cache
def closing():
    """At 10 m/s, on two slower cars."""
    return road(
        20, 10.0, actor("car", 18, 0, LEAD_M_S, look=1), actor("car", 22, 1, LEAD_M_S, look=2), **SMALL
    )


@cache
def clean_results():
    return list(map(Pipeline(GIVEN_BOXES).step, closing()))


@pytest.fixture
def run(caplog):
    def run(frames):
        """The results, and the findings' texts."""
        results = list(map(Pipeline(GIVEN_BOXES).step, frames))
        return results, [record.getMessage() for record in caplog.records if "findings" in record.name]

    return run


def restamped(frames, shift_s):
    return [
        replace(
            one, pair=replace(one.pair, stamp_ns=one.pair.stamp_ns + round(shift_s(one.index) * NS_PER_S))
        )
        for one in frames
    ]


def reliable_speeds_m_s(results):
    tracks = (track for result in results for track in result.scene.tracks)
    return [one.absolute_velocity_m_s[0] for one in tracks if one.speed_status is SpeedStatus.RELIABLE]


def assert_speeds(results, true_m_s):
    """Where our own speed is unknown, so is theirs."""
    assert not any(abs(speed_m_s - true_m_s) > 1 for speed_m_s in reliable_speeds_m_s(results))


@pytest.mark.parametrize(
    ("shift_s", "words"),
    [
        pytest.param(lambda n: 0.1 * (n >= 9), "0.200 s after", id="forward by a frame"),
        pytest.param(lambda n: 0.8 * (n >= 9), "0.900 s after", id="forward by more"),
        pytest.param(lambda n: -0.4 * (n == 0), "jump", id="the first is early"),
        pytest.param(lambda n: -0.15 * (n >= 9), "0.050 s before", id="back"),
        pytest.param(lambda n: -1.0 * (n == 9), "jump", id="one is early"),
        pytest.param(lambda n: 0.4 * (n == 9), "jump", id="one is late"),
        pytest.param(lambda n: -0.1 * (n == 9), "repeat", id="one repeats"),
    ],
)
def test_a_wrong_stamp_is_named_and_speeds_are_right_again_after_it(run, shift_s, words):
    results, (finding,) = run(restamped(closing(), shift_s))
    assert finding.startswith("wrong stamps") and words in finding
    assert_speeds(results, LEAD_M_S)
    assert reliable_speeds_m_s(results[-2:])


def test_stamps_that_keep_repeating_are_the_only_finding_and_the_leads_reason(run):
    results, (finding,) = run(restamped(closing()[:12], lambda n: -0.1 * (n % 3)))
    assert "stamps repeat" in finding and not reliable_speeds_m_s(results)
    assert {result.scene.lead.cause for result in results[1:]} == {"wrong stamps"}


def test_a_repeated_stamp_is_not_held_against_the_next_loop_of_a_recording(run):
    frames = closing()[:10]
    results, _ = run([frames[0], *frames, *frames[:4]])
    assert not any(one.scene.lead.reason.startswith("wrong stamps") for one in results[-4:])
    assert [one.age_s for one in results[-1].scene.tracks] == [
        one.age_s for one in clean_results()[3].scene.tracks
    ]


def test_a_jump_does_not_reach_our_own_speed_by_the_images(run):
    frames = [replace(frame, boxes=(), odometry=()) for frame in closing()[:14]]
    results, (finding,) = run(restamped(frames, lambda n: 0.4 * (n >= 9)))
    assert finding.startswith("wrong stamps")
    assert all(abs(one.own_motion.forward_m_s - 10) < 1 for one in results if one.own_motion)


@pytest.mark.parametrize("kind", ["dropped", "jitter", "looped"])
def test_ordinary_streams_raise_nothing_and_keep_their_speeds(run, kind):
    jitter_s = np.random.default_rng(0).uniform(-0.015, 0.015, 20)
    frames = {
        "dropped": [frame for frame in closing() if frame.index not in (5, 10, 11, 12, 16)],
        "jitter": restamped(closing(), jitter_s.item),
        "looped": closing()[:10] * 2,
    }[kind]
    results, findings = run(frames)
    assert findings == [] and reliable_speeds_m_s(results[-1:])
    assert_speeds(results, LEAD_M_S)


@pytest.mark.parametrize("start_m_s", [-3.0, 1.6], ids=["from the start", "after a stop"])
def test_a_speed_with_no_sign_is_named_and_parked_cars_stand(run, start_m_s):
    ego = Motion(speed_m_s=start_m_s, manoeuvres=(Manoeuvre(0, 99, -2.0),) * (start_m_s > 0))
    frames = reversing(ego, 22 if start_m_s > 0 else 10)
    results, (finding,) = run(with_odometry(frame, forward_m_s=abs) for frame in frames)
    assert "its speed has no sign" in finding and reliable_speeds_m_s(results[-1:])
    assert_speeds(results, 0.0)


def reversing(ego, frame_count):
    if not ego.manoeuvres:
        return road(frame_count, ego, actor("car", 9, look=1), **SMALL)
    # We brake to a stop, and then retrace our way.
    there = road(frame_count // 2, ego, actor("car", 9, look=1), **SMALL)[:9]
    turn_ns = 2 * there[-1].pair.stamp_ns

    def mirrored(frame):
        told = (replace(one, stamp_ns=turn_ns - one.stamp_ns) for one in frame.odometry[::-1])
        return replace(
            frame, pair=replace(frame.pair, stamp_ns=turn_ns - frame.pair.stamp_ns), odometry=tuple(told)
        )

    return [*there, *map(mirrored, there[-2::-1])]


@pytest.mark.parametrize("label", ["person", "motorcycle", "4"])
def test_cars_under_another_class_number_are_named_and_keep_their_ranges(run, label):
    frames = (
        replace(one, boxes=tuple(replace(box, label=label) for box in one.boxes)) for one in closing()[:10]
    )
    results, (finding,) = run(frames)
    assert finding.startswith("wrong classes") and "input.class_names" in finding
    found, clean = results[-1].scene, clean_results()[9].scene
    assert [track.label for track in found.tracks] == ["car", "car"]
    for one, other in zip(found.objects, clean.objects, strict=True):
        assert one.closest_point.depth_m == pytest.approx(other.closest_point.depth_m, rel=0.02)


@cache
def robot():
    """Its camera is 0.45 m above the ground, and it has no odometry."""
    rig = {"height_px": 300, "focal_px": 350.0, "baseline_m": 0.12, "camera_height_m": 0.45}
    frames = road(11, 1.0, actor("person", 6, look=1), roadside="houses", **SMALL | rig)
    return [replace(frame, odometry=()) for frame in frames]


def with_robots_rig(height_m, baseline_m):
    rig = robot()[0].pair.rig
    mount = replace(rig.vehicle_from_camera, translation_m=np.array([0.0, 0.0, height_m]))
    rig = replace(rig, vehicle_from_camera=mount, baseline_m=baseline_m)
    return [replace(frame, pair=replace(frame.pair, rig=rig)) for frame in robot()]


def test_a_vehicle_frame_on_the_chassis_is_ranged_with_the_ground_where_the_road_has_it(run):
    results, (finding,) = run(with_robots_rig(height_m=0.25, baseline_m=0.12))
    assert finding.startswith("wrong mount") and "base_footprint" in finding and "baseline" not in finding
    assert results[-1].scene.lead.gap_m == pytest.approx(5, abs=0.3)
    assert all(one.is_by_stereo for result in results for one in result.scene.objects)


def test_a_wrong_baseline_that_a_chassis_could_explain_is_shown_by_a_persons_height(run):
    results, findings = run(with_robots_rig(height_m=0.45, baseline_m=0.2))
    assert findings[0].startswith("wrong calibration") and "wrong calibration" in results[-1].pair_fault


def test_people_who_are_called_cars_are_named(run):
    people = actor("person", 9, 0, look=1), actor("person", 11, 0.6, look=2)
    frames = road(6, 1.0, *people, **SMALL)
    results, (finding,) = run(
        replace(one, boxes=tuple(replace(box, label="car") for box in one.boxes)) for one in frames
    )
    assert "has the size of a person" in finding
    assert [one.is_by_stereo for one in results[-1].scene.objects] == [True, True]


@pytest.mark.parametrize(
    ("skipped", "shift_s", "is_jump"), [(0, 0.3, True), (1, 0.0, False), (3, 0.0, False)]
)
def test_a_jump_on_a_real_drive_is_told_from_dropped_frames(data, skipped, shift_s, is_jump):
    """Near vehicles fill these frames, and their motion in the image changes quickly."""
    paths = sorted(data.glob("kitti_raw/*/*0013_sync/image_02/data/*"))
    for last in 100, 114, 118, 122:
        check, frames = StampCheck(), [*range(last - 2, last + 1), last + 1 + skipped]
        for frame in frames:
            image, time_s = cv2.imread(str(paths[frame]), 0), frame / 10 + shift_s * (frame > last)
            wrong = check.wrong_step(StereoPair(round(time_s * NS_PER_S), RIG, image, image))
        assert (wrong != NO_STEP) == is_jump, last
