"""A frame's result, to and from messages."""

from __future__ import annotations

from math import nan

import numpy as np

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.objects import (
    ClosestPoint,
    DepthSource,
    PublishedTrack,
    RangedObject,
    SpeedStatus,
    TrackedScene,
)
from stereo_ranging.core.results import FrameResult
from stereo_ranging.ros.messages.objects import detection_message, read_detection
from stereo_ranging.ros.messages.parts import (
    NO_TRACK,
    Message,
    MessageFactory,
    box_message,
    estimate_message,
    flat,
    header_message,
    point_message,
    pose_message,
    read_box,
    read_estimate,
    read_xyz,
    vector_message,
)

_NO_POINT = ClosestPoint(nan, nan, np.full(3, nan), np.full((3, 3), nan))


def _closest_point_message(new: MessageFactory, point: ClosestPoint | None) -> Message:
    shown = point or _NO_POINT
    return new(
        "stereo_ranging/msg/ClosestPoint",
        valid=point is not None,
        depth_m=float(shown.depth_m),
        depth_sigma_m=float(shown.depth_sigma_m),
        position_m=point_message(new, shown.position_m.tolist()),
        covariance_m2=flat(shown.covariance_m2),
    )


def _read_closest_point(message: Message) -> ClosestPoint | None:
    if not message.valid:
        return None
    covariance_m2 = np.array(message.covariance_m2).reshape(3, 3)
    return ClosestPoint(message.depth_m, message.depth_sigma_m, read_xyz(message.position_m), covariance_m2)


def _ranged_message(new: MessageFactory, ranged: RangedObject) -> Message:
    return new(
        "stereo_ranging/msg/RangedObject",
        detection=detection_message(new, ranged.detection),
        disparity_px=float(ranged.disparity_px),
        clp_by_stereo=_closest_point_message(new, ranged.clp_by_stereo),
        clp_by_gpt=_closest_point_message(new, ranged.clp_by_gpt),
        clp_by_size=_closest_point_message(new, ranged.clp_by_size),
        source=ranged.source.value if ranged.source else "",
        track_id=NO_TRACK if ranged.track_id is None else int(ranged.track_id),
    )


def _read_ranged(message: Message) -> RangedObject:
    return RangedObject(
        read_detection(message.detection),
        message.disparity_px,
        _read_closest_point(message.clp_by_stereo),
        _read_closest_point(message.clp_by_gpt),
        _read_closest_point(message.clp_by_size),
        DepthSource(message.source) if message.source else None,
        None if message.track_id == NO_TRACK else message.track_id,
    )


def _track_message(new: MessageFactory, track: PublishedTrack) -> Message:
    return new(
        "stereo_ranging/msg/Track",
        id=int(track.id),
        label=track.label,
        score=float(track.score),
        box=box_message(new, track.box),
        position_m=point_message(new, track.position_m.tolist()),
        velocity_m_s=vector_message(new, (*track.velocity_m_s.tolist(), 0.0)),
        covariance=flat(track.covariance),
        absolute_velocity_m_s=vector_message(new, (*track.absolute_velocity_m_s.tolist(), 0.0)),
        speed_status=track.speed_status.value,
        centre_m=point_message(new, track.centre_m.tolist()),
        size_m=vector_message(new, track.size_m.tolist()),
        age_s=float(track.age_s),
        unseen_s=float(track.unseen_s),
        time_to_collision_s=float(track.time_to_collision_s),
    )


def _read_track(message: Message) -> PublishedTrack:
    return PublishedTrack(
        id=message.id,
        label=message.label,
        score=message.score,
        box=read_box(message.box),
        position_m=read_xyz(message.position_m),
        velocity_m_s=read_xyz(message.velocity_m_s)[:2],
        covariance=np.array(message.covariance).reshape(4, 4),
        absolute_velocity_m_s=read_xyz(message.absolute_velocity_m_s)[:2],
        speed_status=SpeedStatus(message.speed_status),
        centre_m=read_xyz(message.centre_m),
        size_m=read_xyz(message.size_m),
        age_s=message.age_s,
        unseen_s=message.unseen_s,
        time_to_collision_s=message.time_to_collision_s,
    )


def result_message(
    new: MessageFactory, result: FrameResult, vehicle_frame: str, frame_number: int
) -> Message:
    scene = result.scene
    return new(
        "stereo_ranging/msg/TrackedScene",
        header=header_message(new, scene.stamp_ns, vehicle_frame),
        frame_number=frame_number,
        objects=[_ranged_message(new, ranged) for ranged in scene.objects],
        tracks=[_track_message(new, track) for track in scene.tracks],
        vertical_offset=estimate_message(new, result.vertical_offset),
        disparity_offset=estimate_message(new, result.disparity_offset),
        pair_fault=result.pair_fault,
        detect_ms=float(result.detect_ms),
        match_ms=float(result.match_ms),
        total_ms=float(result.total_ms),
    )


def read_result(message: Message) -> FrameResult:
    scene = TrackedScene(
        stamp_ns_of(message),
        tuple(map(_read_ranged, message.objects)),
        tuple(map(_read_track, message.tracks)),
    )
    return FrameResult(
        scene,
        read_estimate(message.vertical_offset),
        read_estimate(message.disparity_offset),
        message.detect_ms,
        message.match_ms,
        message.total_ms,
        message.pair_fault,
    )


def detections_3d_message(new: MessageFactory, scene: TrackedScene, vehicle_frame: str) -> Message:
    """The tracks as vision_msgs. A box is centred on its object; its hypothesis is at the closest point."""
    header = header_message(new, scene.stamp_ns, vehicle_frame)
    detections = [_detection_3d_message(new, track, header) for track in scene.tracks]
    return new("vision_msgs/msg/Detection3DArray", header=header, detections=detections)


def _detection_3d_message(new: MessageFactory, track: PublishedTrack, header: Message) -> Message:
    closest, centre = (
        pose_message(new, one.tolist(), track.heading_rad) for one in (track.position_m, track.centre_m)
    )
    covariance = np.zeros((6, 6))
    covariance[:2, :2], covariance[5, 5] = track.covariance[:2, :2], np.nan_to_num(track.heading_sigma_rad**2)
    hypothesis = new(
        "vision_msgs/msg/ObjectHypothesisWithPose",
        hypothesis=new("vision_msgs/msg/ObjectHypothesis", class_id=track.label, score=float(track.score)),
        pose=new("geometry_msgs/msg/PoseWithCovariance", pose=closest, covariance=flat(covariance)),
    )
    box = new("vision_msgs/msg/BoundingBox3D", center=centre, size=vector_message(new, track.size_m.tolist()))
    return new("vision_msgs/msg/Detection3D", header=header, results=[hypothesis], bbox=box, id=str(track.id))
