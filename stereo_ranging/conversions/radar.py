"""Radar as `radar_msgs/RadarScan`, `RadarTracks` or `sensor_msgs/PointCloud2`, in the vehicle frame."""

from __future__ import annotations

from typing import Any

import numpy as np

from stereo_ranging.conversions.fields import frame_name, stamp_ns_of, xyz
from stereo_ranging.conversions.mounts import StaticTransforms, is_placed_lengthwise, mount_from_parameters
from stereo_ranging.conversions.point_cloud import CloudColumns
from stereo_ranging.conversions.upright import UPRIGHT_SUFFIX
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.limits import MAX_RADAR_TARGETS, check_count
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

CLOUD_FIELDS = ("x", "y", "z", "vx", "vy", "vz", "length", "width", "height")
_DOPPLER_FIELDS = (
    "doppler",
    "doppler_velocity",
    "v_doppler_mps",
    "radial_velocity",
    "radial_speed",
    "speed_radial",
    "range_rate",
    "velocity",
    "v",
)
_RADAR_ONLY_FIELDS = ("rcs", "doppler", "doppler_velocity", "v_doppler_mps")

_Targets = tuple[Floats, Floats, Floats]
"""Positions, velocities and sizes, each (N, 3), in the message's own frame."""


def radar_from_message(
    message: Any,
    transforms: StaticTransforms,
    parameters: Parameters,
    rig: StereoRig | None = None,
    is_rig_given: bool = False,
) -> RadarScan:
    """With `rig`, TF that joins the radar only to the camera places it too.

    `is_rig_given` says that the rig came ready, with a mount that is no guess of ours.
    """
    if not stamp_ns_of(message):
        raise InputError("the radar's stamps are zero; have its driver fill in header.stamp")
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        positions_m, velocities_m_s, sizes_m = _targets(message, parameters)
    # Drivers pad their lists with targets at the sensor itself.
    is_real = np.isfinite(positions_m).all(axis=1) & positions_m.any(axis=1)
    velocities_m_s = np.where(np.isfinite(velocities_m_s), velocities_m_s, np.nan)[is_real]
    sizes_m = np.where(np.isfinite(sizes_m) & (sizes_m > 0), sizes_m, np.nan)[is_real]
    scan = RadarScan(stamp_ns_of(message), positions_m[is_real], velocities_m_s, sizes_m)
    frame = frame_name(message.header.frame_id)
    if frame != frame_name(transforms.ground_frame(parameters.input.vehicle_frame)):
        scan = _moved(scan, _radar_mount(frame, transforms, parameters, rig))
    if rig and not is_rig_given:
        _check_camera_is_placed(frame, transforms, parameters, rig)
    return scan


def has_radar_fields(cloud: Any) -> bool:
    """Whether a cloud holds what a radar measures and a lidar does not."""
    columns = CloudColumns(cloud)
    return any(columns.has(name) for name in _RADAR_ONLY_FIELDS)


def _targets(message: Any, parameters: Parameters) -> _Targets:
    if hasattr(message, "returns"):
        return _from_returns(message.returns)
    if hasattr(message, "tracks"):
        return _from_tracks(message.tracks, parameters.radar.track_position == "centre")
    return _from_cloud(CloudColumns(message))


def _from_returns(returns: Any) -> _Targets:
    check_count(len(returns), MAX_RADAR_TARGETS, "radar targets")
    rows = [(each.range, each.azimuth, each.elevation, each.doppler_velocity) for each in returns]
    range_m, azimuth, elevation, doppler_m_s = np.array(rows, float).reshape(-1, 4).T
    elevation = _zero_if_unknown(elevation)
    level = np.cos(elevation)
    rays = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    return rays * np.maximum(range_m, 0)[:, None], rays * doppler_m_s[:, None], np.full_like(rays, np.nan)


def _from_tracks(tracks: Any, marks_centres: bool) -> _Targets:
    check_count(len(tracks), MAX_RADAR_TARGETS, "radar targets")
    rows = [(xyz(track.position), xyz(track.velocity), xyz(track.size)) for track in tracks]
    positions_m, velocities_m_s, sizes_m = np.array(rows, float).reshape(-1, 3, 3).swapaxes(0, 1)
    positions_m[:, 2] = _zero_if_unknown(positions_m[:, 2])
    if marks_centres:
        # Stereo sees the near face, and half a car's length would be learnt as a calibration error.
        half_length_m = np.clip(_zero_if_unknown(sizes_m[:, 0]) / 2, 0, np.abs(positions_m[:, 0]))
        positions_m[:, 0] -= np.sign(positions_m[:, 0]) * half_length_m
    return positions_m, velocities_m_s, sizes_m


def _from_cloud(cloud: CloudColumns) -> _Targets:
    check_count(cloud.point_count, MAX_RADAR_TARGETS, "radar targets")
    if cloud.point_count and not cloud.has("x", "y"):
        raise InputError("the radar's cloud has no x and y fields")
    positions_m, velocities_m_s, sizes_m = np.hsplit(cloud.columns(*CLOUD_FIELDS), 3)
    positions_m[:, 2] = _zero_if_unknown(positions_m[:, 2])
    if not cloud.has("vx", "vy"):
        rays = positions_m / np.linalg.norm(positions_m, axis=1, keepdims=True)
        velocities_m_s = rays * cloud.column(*_DOPPLER_FIELDS)[:, None]
    return positions_m, velocities_m_s, sizes_m


def _zero_if_unknown(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _radar_mount(
    frame: str, transforms: StaticTransforms, parameters: Parameters, rig: StereoRig | None
) -> Transform:
    vehicle_frame = parameters.input.vehicle_frame
    if parameters.radar.mount == "auto" or frame == frame_name(vehicle_frame):
        if mount := transforms.lookup(transforms.ground_frame(vehicle_frame), frame):
            return mount
        if rig and (camera_from_radar := transforms.lookup(rig.camera_frame_id, frame)):
            return rig.vehicle_from_camera @ camera_from_radar
    if not is_placed_lengthwise(parameters.radar):
        # A guess would be learnt as a calibration error, and spoil every range.
        raise InputError(
            f"/tf_static does not place the radar's frame {frame!r} in {vehicle_frame!r}; publish that "
            "transform, or set radar.mount to parameters, with radar.x_m and the rest"
        )
    return mount_from_parameters(parameters.radar)


def _check_camera_is_placed(
    radar_frame: str, transforms: StaticTransforms, parameters: Parameters, rig: StereoRig
) -> None:
    """An error in the distance between the two sensors would be learnt as a disparity offset."""
    camera_frame = rig.camera_frame_id.removesuffix(UPRIGHT_SUFFIX)
    vehicle_frame = parameters.input.vehicle_frame
    is_stated = is_placed_lengthwise(parameters.camera) or rig.vehicle_from_camera.translation_m[0] != 0
    is_joined = parameters.radar.mount == "auto" and transforms.lookup(camera_frame, radar_frame)
    if not (is_stated or is_joined or transforms.lookup(vehicle_frame, camera_frame)):
        raise InputError(
            f"radar cannot be compared with a camera whose place is only assumed; publish the transform from "
            f"{vehicle_frame!r} to {camera_frame!r} on /tf_static, or set camera.mount to parameters, with "
            "camera.x_m and the rest"
        )


def _moved(scan: RadarScan, vehicle_from_radar: Transform) -> RadarScan:
    rotation = vehicle_from_radar.rotation
    velocities_m_s = scan.velocities_m_s.copy()
    velocities_m_s[:, 2] = _zero_if_unknown(velocities_m_s[:, 2])
    nearest_axes = np.abs(rotation).argmax(axis=1)
    positions_m = vehicle_from_radar.apply(scan.positions_m)
    return RadarScan(scan.stamp_ns, positions_m, velocities_m_s @ rotation.T, scan.sizes_m[:, nearest_axes])
