"""Parameters of the checks, ranging and tracking."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class CheckParameters:
    enabled: bool = parameter(
        True, "Name a calibration, mount, boxes, odometry or radar that do not add up, and distrust them"
    )


@dataclass(frozen=True)
class RangingParameters:
    max_depth_m: float = parameter(600.0, "No source answers beyond this depth", "m", (10, 5000))
    sanity_check: bool = parameter(True, "Refuse a stereo range that gives the object an impossible size")
    sanity_ratio: float = parameter(
        1.5, "How far stereo and apparent size may disagree, beyond their uncertainties", "", (1.1, 10)
    )
    box_sigma_px: float = parameter(0.7, "The noise on each edge of a small box", "px", (0.1, 20))
    slope_sigma_rad: float = parameter(
        0.01, "How far pitch and hills tilt the road where stereo has not measured it", "rad", (0.0005, 0.2)
    )


@dataclass(frozen=True)
class TrackingParameters:
    appearance_weight: float = parameter(1.0, "The weight of appearance beside IoU", "", (0, 10))
    max_centre_shift: float = parameter(
        1.0,
        "Gate on a box's distance from its prediction, beyond their uncertainty; at 1 their IoU is zero",
        "box sizes",
        (0.1, 1),
    )
    max_longitudinal_gap_m: float = parameter(
        4.0,
        "Gate on a stereo range's distance from its prediction, beyond their uncertainty",
        "m",
        (0.1, 1000),
    )
    confirmation_frames: int = parameter(
        2, "Detections that confirm a track; those that score under 0.5 count for less", "", (1, 50)
    )
    obstacle_confirmation_frames: int = parameter(
        5, "Detections with a stereo range that confirm an obstacle", "", (1, 50)
    )
    max_coast_s: float = parameter(
        1.5, "How long a confirmed track, or a followed box, outlives its last detection", "s", (0, 10)
    )
    obstacle_coast_s: float = parameter(
        0.45, "The same for an obstacle, whose speed is less sure", "s", (0, 10)
    )
    max_tracks: int = parameter(1000, "Beyond this, the tracks with the least evidence go", "", (1, 5000))
    acceleration_sigma_m_s2: float = parameter(
        0.5,
        "Others' acceleration over a second while they cruise; manoeuvres have their own modes",
        "m/s^2",
        (0.01, 20),
    )
    use_scale_speed: bool = parameter(
        True, "Measure speed by the pixels' change of scale as well as by range"
    )
    odometry_timeout_s: float = parameter(0.5, "Odometry older than this is not used", "s", (0.01, 1.5))


@dataclass(frozen=True)
class VehicleParameters:
    width_m: float = parameter(1.9, "Our vehicle's width, and so its path's", "m", (0.2, 6))
    front_m: float = parameter(
        0.0,
        "How far our front lies ahead of the vehicle frame's origin; the lead's gap starts there",
        "m",
        (-20, 20),
    )
    rear_m: float = parameter(
        0.0, "How far our rear lies behind that origin; the gap starts there while we reverse", "m", (-20, 30)
    )
    clear_time_s: float = parameter(
        2.0,
        "The road is clear only if it is seen to be free for as far as we drive in this time",
        "s",
        (0, 10),
    )
    bonnet_share: float = parameter(
        0.0, "The share of the image's rows, from the bottom, that our own vehicle covers", "", (0, 0.9)
    )
