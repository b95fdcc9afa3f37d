"""Each check names its fault and withholds what is wrong. The scene is simulated."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from node_helpers import GIVEN_BOXES

from stereo_ranging.core.geometry import Box
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import SCENARIOS, Simulation, actor


@cache
def sound_frames():
    cars = actor("car", 16, speed_m_s=26), actor("car", 22, 1, 24, look=1), actor("car", 30, 2, 25, look=2)
    scenario = replace(SCENARIOS["traffic"]().small(), focal_px=600.0, actors=cars, frame_count=16)
    return tuple(Simulation(scenario).frames())


@pytest.fixture
def run(caplog):
    def run(change=lambda frame: frame, **values):
        """The results, and the findings' texts."""
        caplog.clear()
        pipeline = Pipeline(GIVEN_BOXES.with_values(values))
        results = [pipeline.step(change(frame)) for frame in sound_frames()]
        return results, [record.getMessage() for record in caplog.records if "findings" in record.name]

    return run


def with_rig(frame, height_m=None, **changes):
    rig = frame.pair.rig
    # The simulator's own mount is the one that is assumed where none is given.
    place_m = np.array([0.1, 0, height_m or rig.vehicle_from_camera.translation_m[2]])
    mount = replace(rig.vehicle_from_camera, translation_m=place_m)
    return replace(frame, pair=replace(frame.pair, rig=replace(rig, vehicle_from_camera=mount, **changes)))


def sources(result):
    return {one.source for one in result.scene.objects}


def test_a_sound_drive_raises_nothing(run):
    results, findings = run(with_rig)
    assert findings == [] and "refined_stereo" in sources(results[-1])


@pytest.mark.parametrize("factor", [0.5, 0.75, 1.33, 2.0])
@pytest.mark.parametrize("signs", ["all", "road"])
def test_a_wrong_baseline_is_named_and_stereo_is_not_trusted(run, factor, signs):
    def change(frame):
        frame = frame if signs == "all" else replace(frame, boxes=(), odometry=())
        return with_rig(replace(frame, radar=()), baseline_m=0.3 * factor)

    results, (finding,) = run(change)
    assert finding.startswith("wrong calibration") and "baseline" in finding
    assert float(finding.split()[5]) == pytest.approx(factor, rel=0.06)
    for result in results[2:]:
        assert "wrong calibration" in result.pair_fault and not sources(result) & {"stereo", "refined_stereo"}


@pytest.mark.parametrize(("kept", "words"), [("boxes", "cars measure"), ("odometry", "odometry's speed")])
def test_without_a_mount_one_other_sign_names_a_wrong_baseline(run, kept, words):
    def change(frame):
        rig = replace(frame.pair.rig, baseline_m=0.2)
        left_out = {"boxes": (), "odometry": (), "radar": ()}
        return replace(frame, pair=replace(frame.pair, rig=rig), **(left_out | {kept: getattr(frame, kept)}))

    results, findings = run(change)
    assert words in findings[0] and "wrong calibration" in results[-1].pair_fault


def test_a_wrong_mount_is_named_and_stereo_stays(run):
    results, (finding,) = run(lambda frame: with_rig(frame, height_m=1.0))
    assert finding.startswith("wrong mount") and "says 1.00 m" in finding
    assert all("refined_stereo" in sources(result) for result in results)


def test_the_checks_can_be_turned_off(run):
    results, findings = run(lambda frame: with_rig(frame, baseline_m=0.4), **{"checks.enabled": False})
    assert findings == [] and "refined_stereo" in sources(results[-1])


def test_a_calibration_for_another_size_gives_no_range_but_a_cropped_image_does(run):
    def resized(frame):
        left, right = (
            cv2.resize(image, None, fx=1.5, fy=1.5) for image in (frame.pair.left, frame.pair.right)
        )
        rig = replace(frame.pair.rig, width_px=960, height_px=360)
        return replace(frame, pair=replace(frame.pair, left=left, right=right, rig=rig))

    def cropped(frame):
        rig, left, top = frame.pair.rig, 160, 60
        moved = {"cx_px": rig.cx_px - left, "cx_right_px": rig.cx_right_px - left, "cy_px": rig.cy_px - top}
        rig = replace(rig, width_px=rig.width_px - left, height_px=rig.height_px - top, **moved)
        images = (image[top:, left:].copy() for image in (frame.pair.left, frame.pair.right))
        return replace(frame, pair=type(frame.pair)(frame.pair.stamp_ns, rig, *images), boxes=(), radar=())

    results, (finding,) = run(resized)
    assert "for another size" in finding and all(sources(result) == {None} for result in results)
    assert run(cropped)[1] == []


@pytest.mark.parametrize(
    ("scale", "shift_px"),
    [((0.5, 0.5), (0, 100)), ((0.5, 0.5), (0, 0)), ((0.35, 0.35), (0, 140))],
    ids=["letterbox", "half size", "small letterbox"],
)
def test_boxes_in_other_pixels_are_named_and_give_no_phantoms(run, scale, shift_px):
    def change(frame):
        moved = (
            replace(one, box=Box(*(np.multiply(one.box, scale * 2) + shift_px * 2))) for one in frame.boxes
        )
        return replace(frame, boxes=tuple(moved))

    results, findings = run(change)
    assert any("boxes do not fit" in one and "input.box_pixels" in one for one in findings)
    assert all(sources(result) == {None} and not result.scene.tracks for result in results)


@pytest.mark.parametrize(
    "spoil",
    [
        {"forward_m_s": 0.0},
        {"forward_m_s": 90.0},
        {"forward_m_s": 15.0, "left_m_s": 20.0},
        {"yaw_rate_rad_s": 0.3},
    ],
    ids=["zero", "km/h", "world axes", "yaw"],
)
def test_odometry_that_the_images_refute_gives_way_to_them(run, spoil):
    results, (finding,) = run(
        lambda frame: replace(frame, odometry=[replace(one, **spoil) for one in frame.odometry])
    )
    assert finding.startswith("odometry and images disagree")
    own = results[-1].own_motion
    assert (own.forward_m_s, own.left_m_s, own.yaw_rate_rad_s) == pytest.approx((25, 0, 0), abs=0.7)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[0, -1, 0], [1, 0, 0], [0, 0, 1]], "turned 90 degrees to the left"),
        ([[1, 0, 0], [0, -1, 0], [0, 0, 1]], "mirrored"),
        (3 * np.eye(3), "have an echo; check the radar's mount"),
    ],
)
def test_radar_that_never_agrees_is_named_with_its_likely_axis_error(run, matrix, words):
    def change(frame):
        scans = (replace(scan, positions_m=scan.positions_m @ np.transpose(matrix)) for scan in frame.radar)
        return replace(frame, radar=tuple(scans))

    assert words in run(change)[1][0]


@pytest.mark.parametrize(
    ("shows_road", "factors", "heading"),
    [(False, (-1, -1, 1), "wrong calibration"), (True, (3, 3, 3), "radar never agrees")],
    ids=["seems of another size", "seen to be cropped"],
)
def test_beside_an_off_centre_image_radar_is_judged_only_if_the_optics_are_sound(
    run, shows_road, factors, heading
):
    def change(frame):
        rig = replace(frame.pair.rig, width_px=500, height_px=190)
        images = (image[:190, :500].copy() for image in (frame.pair.left, frame.pair.right))
        scans = tuple(replace(scan, positions_m=scan.positions_m * factors) for scan in frame.radar)
        return replace(frame, pair=type(frame.pair)(frame.pair.stamp_ns, rig, *images), radar=scans)

    _, findings = run(change, **{"road.enabled": shows_road})
    assert [finding.partition(":")[0] for finding in findings] == [heading]


@pytest.mark.parametrize("sensor", ["radar", "odometry"])
def test_a_sensor_on_another_clock_is_named(run, sensor):
    def change(frame):
        late = tuple(replace(one, stamp_ns=one.stamp_ns + 10**11) for one in getattr(frame, sensor))
        return replace(frame, **{sensor: late})

    (finding,) = run(change)[1]
    assert f"{sensor} comes, but" in finding


@pytest.mark.parametrize("has_boxes", [True, False])
def test_a_view_in_which_little_matches_is_named_with_the_share(run, has_boxes):
    def change(frame):
        noise = np.random.default_rng(frame.index).normal(0, 2, (2, *frame.pair.left.shape))
        left, right = (np.uint8(120 + one) for one in noise)
        return replace(frame, pair=replace(frame.pair, left=left, right=right), boxes=frame.boxes * has_boxes)

    assert run(change)[1][0].startswith("few objects matched: 0%")
