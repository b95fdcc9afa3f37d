"""Parameters of the checks, ranging and tracking."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class CheckParameters:
    enabled: bool = parameter(
        True, "Report and distrust an inconsistent calibration, mount, detector, odometry or radar"
    )


@dataclass(frozen=True)
class RangingParameters:
    max_depth_m: float = parameter(600.0, "Depths beyond this are discarded", "m", (10, 5000))
    sanity_check: bool = parameter(True, "Reject a stereo range that gives the object an impossible size")
    sanity_ratio: float = parameter(
        1.5,
        "Largest ratio between an object's measured and expected size, beyond their uncertainty",
        "",
        (1.1, 10),
    )
    box_sigma_px: float = parameter(0.7, "Sigma of each edge of a small box", "px", (0.1, 20))
    slope_sigma_rad: float = parameter(
        0.01, "Sigma of the road's slope where stereo has not measured it", "rad", (0.0005, 0.2)
    )


@dataclass(frozen=True)
class TrackingParameters:
    appearance_weight: float = parameter(
        1.0, "Weight of appearance relative to IoU in association", "", (0, 10)
    )
    max_centre_shift: float = parameter(
        1.0,
        "Largest distance of a box from its predicted position, beyond their uncertainty",
        "box sizes",
        (0.1, 1),
    )
    max_longitudinal_gap_m: float = parameter(
        4.0,
        "Largest difference between a stereo range and its prediction, beyond their uncertainty",
        "m",
        (0.1, 1000),
    )
    confirmation_frames: int = parameter(
        2, "Detections needed to confirm a track; more are needed with scores under 0.5", "", (1, 50)
    )
    obstacle_confirmation_frames: int = parameter(
        5, "Detections with a stereo range needed to confirm an obstacle", "", (1, 50)
    )
    max_coast_s: float = parameter(
        1.5, "How long a confirmed track or a followed box is kept after its last detection", "s", (0, 10)
    )
    obstacle_coast_s: float = parameter(
        0.45, "How long an obstacle's track is kept after its last detection", "s", (0, 10)
    )
    max_tracks: int = parameter(
        1000, "Maximum number of tracks; those with the least evidence are removed first", "", (1, 5000)
    )
    acceleration_sigma_m_s2: float = parameter(
        0.5,
        "Sigma of an object's acceleration over one second, in the constant-speed mode",
        "m/s^2",
        (0.01, 20),
    )
    use_scale_speed: bool = parameter(
        True, "Measure speed from the scale change of an object's pixels as well as from its range"
    )
    odometry_timeout_s: float = parameter(0.5, "Odometry older than this is not used", "s", (0.01, 1.5))


@dataclass(frozen=True)
class VehicleParameters:
    width_m: float = parameter(1.9, "Width of our vehicle and of its path", "m", (0.2, 6))
    front_m: float = parameter(
        0.0,
        "Distance from the vehicle frame's origin forward to our front bumper, where the lead's gap starts",
        "m",
        (-20, 20),
    )
    rear_m: float = parameter(
        0.0, "Distance from that origin back to our rear bumper; used while we reverse", "m", (-20, 30)
    )
    clear_time_s: float = parameter(
        2.0,
        "The status clear needs free road for the distance that we drive in this time",
        "s",
        (0, 10),
    )
    bonnet_share: float = parameter(
        0.0, "Fraction of the image's rows, from the bottom, that our own vehicle covers", "", (0, 0.9)
    )
