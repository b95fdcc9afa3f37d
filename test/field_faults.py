"""Simulated drives on which `clear` would be wrong, or on which a check could stop all ranging."""

from dataclasses import replace
from functools import cache
from math import pi, radians

import numpy as np
from node_helpers import GIVEN_BOXES

from stereo_ranging.calibration.mount import remounted
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.offsets import MountError
from stereo_ranging.simulator import Manoeuvre, Motion, Scenario, Simulation, actor, cargo, constant

FAULTS = {}
"""Each gives its frames."""
STOPPING = Motion(speed_m_s=4.0, manoeuvres=(Manoeuvre(0, 99, -16 / 15),))
"""In 7.5 m and 3.75 s."""
SETTINGS = {
    "one_false_box": {"obstacles.add_to_boxes": True},
    "stopping_behind_a_van": {"detection.boxes": "stereo"},
}


def parameters_for(name):
    return GIVEN_BOXES.with_values(SETTINGS.get(name, {}))


def fault(make):
    FAULTS[make.__name__] = cached = cache(lambda: tuple(make()))
    return cached


def road(frame_count, ego, *actors, **changes):
    ego = Motion(speed_m_s=ego) if isinstance(ego, float) else ego
    usual = {"width_px": 640, "height_px": 400, "focal_px": 700.0, "box_miss_share": 0.0, "colour": False}
    scenario = Scenario("road", frame_count, ego=ego, actors=actors, radar_rate_hz=0, **usual | changes)
    return tuple(Simulation(scenario).frames())


@cache
def following():
    """At 12 m/s, 20 m behind a car. Two more are in the next lanes."""
    others = actor("car", 14, 1, 12.5, look=2), actor("car", 26, -1, 11.5, look=3)
    return road(32, 12.0, actor("car", 20, 0, 12.0, look=1), *others)


def with_images(frame, left, right):
    return replace(frame, pair=replace(frame.pair, left=left, right=right))


def with_boxes(frame, change):
    return replace(frame, boxes=tuple(replace(one, box=Box(*change(one.box))) for one in frame.boxes))


def with_odometry(frame, **changes):
    """Each change is a function of the true value."""
    return replace(
        frame,
        odometry=tuple(
            replace(one, **{name: change(getattr(one, name)) for name, change in changes.items()})
            for one in frame.odometry
        ),
    )


def with_mount_turned(frames, yaw_rad):
    """The stated mount points further left than the camera does."""
    rig = remounted(frames[0].pair, MountError(yaw_rad, 0.0)).rig
    return [replace(frame, pair=replace(frame.pair, rig=rig)) for frame in frames]


@fault
def truck_fills_the_view():
    return road(14, 0.8, actor("truck", 3.2, look=1), focal_px=800.0, baseline_m=0.12, camera_height_m=1.4)


@fault
def boxed_in_every_second_frame():
    return [replace(frame, boxes=()) if frame.index % 2 else frame for frame in following()[:14]]


@fault
def detector_loses_the_lead():
    return [replace(frame, boxes=()) if frame.index >= 6 else frame for frame in following()]


@fault
def boxes_with_negative_sizes():
    return [with_boxes(frame, lambda box: (*box[2:], *box[:2])) for frame in following()[:10]]


@fault
def boxes_of_a_stretched_image():
    return [with_boxes(frame, lambda box: np.multiply(box, (0.45, 1.04) * 2)) for frame in following()[:12]]


@fault
def child_below_the_view():
    child = actor("person", 10.5, look=1, size_m=(0.25, 0.4, 1.2))
    return road(55, STOPPING, child, camera_height_m=2.4)


@fault
def stopping_behind_a_van():
    return road(50, STOPPING, actor("van", 10, look=1), baseline_m=0.6)


@fault
def low_score_beside_a_van():
    frames = road(12, 15.0, actor("car", 42, 0.3, look=1), actor("van", 47, 0.62, look=3), baseline_m=0.6)
    scores = {"car": 0.65, "van": 0.9}
    return [
        replace(one, boxes=tuple(replace(box, score=scores[box.label]) for box in one.boxes))
        for one in frames
    ]


@fault
def small_child():
    return road(12, 5.0, actor("person", 16, look=1, size_m=(0.2, 0.3, 0.95)))


@fault
def one_false_box():
    poster = (Detection(Box(470, 220, 490, 237), "bus", 0.9),)
    frames = road(16, 10.0, cargo(1.0, 40), baseline_m=0.6)
    return [replace(frame, boxes=poster * (frame.index == 3)) for frame in frames]


@fault
def yaw_rate_inverted():
    frames = road(20, 15.0, actor("car", 36, 0, 15.0, look=1), curvature_per_m=1 / 250)
    return [with_odometry(frame, yaw_rate_rad_s=lambda rate: -rate) for frame in frames]


@fault
def yaw_rate_gains_a_bias():
    """After the images have borne odometry out, and too gently to be wild."""
    frames = road(24, 15.0, actor("car", 36, 0, 15.0, look=1))
    biases_rad_s = np.interp(range(24), (9, 12), (0, 0.1)).tolist()
    return [
        with_odometry(one, yaw_rate_rad_s=bias.__add__)
        for one, bias in zip(frames, biases_rad_s, strict=True)
    ]


@fault
def yaw_rate_spike():
    frames = list(following()[:14])
    *earlier, last = frames[8].odometry
    frames[8] = replace(frames[8], odometry=(*earlier, replace(last, yaw_rate_rad_s=20 * pi)))
    return frames


@fault
def both_cameras_dark():
    random, frames = np.random.default_rng(0), following()
    dark = (with_images(one, *random.integers(2, 6, (2, 400, 640), np.uint8)) for one in frames[5:])
    return [*frames[:5], *(replace(frame, boxes=()) for frame in dark)]


@fault
def both_cameras_frozen():
    frames = following()[:14]
    held = frames[6]
    later = (
        replace(with_images(one, held.pair.left, held.pair.right), boxes=held.boxes) for one in frames[7:]
    )
    return [*frames[:7], *later]


@fault
def frozen_with_an_encoders_noise():
    random = np.random.default_rng(0)

    def noisy(image):
        return (image + random.normal(0, 0.8, image.shape)).round().clip(0, 255).astype(np.uint8)

    return [with_images(one, noisy(one.pair.left), noisy(one.pair.right)) for one in both_cameras_frozen()]


@fault
def frozen_at_a_standstill():
    first, *later = road(8, 0.0)
    return [first, *(with_images(one, first.pair.left, first.pair.right) for one in later)]


@fault
def person_at_arms_length():
    return road(6, 0.0, replace(actor("person", 1.2, look=1), boxed=False), baseline_m=0.2)


@fault
def only_a_head_in_view():
    person = replace(actor("person", 4.6, look=1), boxed=False)
    return road(6, 0.0, person, camera_height_m=2.7, baseline_m=0.6)


@fault
def odometry_drops_to_zero():
    frames = road(16, 15.0, cargo(0.8, 29), baseline_m=0.6)
    return [*frames[:9], *(with_odometry(one, forward_m_s=lambda _: 0.0) for one in frames[9:])]


@fault
def yaw_rate_steers_past_a_crate():
    frames = road(13, 15.0, cargo(0.8, 29), baseline_m=0.6)
    return [*frames[:9], *(with_odometry(one, yaw_rate_rad_s=lambda _: 0.4) for one in frames[9:])]


@fault
def rear_camera():
    """We drive away from a car."""
    frames = road(12, -2.0, actor("car", 12, look=1))
    return [with_odometry(one, forward_m_s=lambda speed: -speed) for one in with_mount_turned(frames, pi)]


@fault
def reversing_with_a_rear_camera():
    frames = road(14, 2.0, actor("car", 12, look=1))
    return [with_odometry(one, forward_m_s=lambda speed: -speed) for one in with_mount_turned(frames, pi)]


@fault
def reversing_with_a_front_camera():
    return road(12, -2.0)


@fault
def side_camera():
    """We stand, so the images show no other motion than odometry does."""
    return with_mount_turned(road(10, 0.0), pi / 2)


@fault
def mount_yawed():
    return with_mount_turned(following()[:18], radians(6))


@fault
def tilt_not_in_tf():
    person = actor("person", 8, 0.05, look=1)
    robot = {"focal_px": 450.0, "baseline_m": 0.075, "camera_height_m": 0.45, "roadside": "houses"}
    return road(20, 1.0, person, pitch_rad=constant(radians(15)), **robot)


@fault
def waiting_behind_a_van():
    frames = road(45, 0.0, actor("van", 25, look=1, size_m=(5.9, 2.3, 2.5)), focal_px=2000.0, height_px=320)
    return [replace(one, boxes=tuple(replace(box, label="car") for box in one.boxes)) for one in frames]


@fault
def bonnet_and_road_boxed():
    """Our bonnet is boxed in every frame, and so is the empty road."""
    boxes = Detection(Box(20, 345, 620, 399), "car", 0.7), Detection(Box(220, 215, 420, 310), "car", 0.6)
    return [replace(frame, boxes=boxes) for frame in road(10, 8.0)]
