"""What goes beside a TrackedScene: track states, our path, how far it is free, and the lead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from stereo_ranging.core.evidence import FrameEvidence, StampStep
from stereo_ranging.core.objects import Detection, TrackedScene
from stereo_ranging.core.planning import FreeDistance, Lead, LeadStatus, OwnPath, RoadView, ViewEnd
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.calibration import misalignment_message, read_misalignment
from stereo_ranging.ros.messages.objects import tracklet_message
from stereo_ranging.ros.messages.parts import NO_TRACK, Message, MessageFactory, header_message

FRAME_EVIDENCE = "stereo_ranging/msg/FrameEvidence"
PLANNING_TYPES = {
    topics.FREE_DISTANCE: "stereo_ranging/msg/FreeDistance",
    topics.LEAD: "stereo_ranging/msg/LeadObject",
    topics.OWN_PATH: "stereo_ranging/msg/OwnPath",
    topics.TRACK_STATES: "stereo_ranging/msg/TrackStates",
}
_STATE_FIELDS = ("heading_rad", "heading_sigma_rad", "heading_is_directed", "acceleration_m_s2")
_PATH_FIELDS = ("curvature_per_m", "course_rad", "width_m", "is_measured")
_FREE_NUMBERS = ("distance_m", "needed_m", "hidden_m", "bumper_m")
_VIEW_NUMBERS = ("start_m", "end_m", "end_disparity_px", "obstacle_height_m", "obstacle_left_m")
_LEAD_NUMBERS = (
    "gap_m",
    "gap_sigma_m",
    "relative_speed_m_s",
    "relative_acceleration_m_s2",
    "time_gap_s",
    "time_to_collision_s",
)


def planning_message(
    new: MessageFactory, topic: str, scene: TrackedScene, vehicle_frame: str, frame_number: int
) -> Message:
    """For one of the topics of PLANNING_TYPES."""
    lead = scene.lead
    if topic == topics.LEAD:
        track_id = NO_TRACK if lead.track_id is None else lead.track_id
        fields = {"status": lead.status.value, "track_id": track_id, **_fields(lead, _LEAD_NUMBERS)}
    elif topic == topics.FREE_DISTANCE:
        fields = {
            "end": scene.free.end.value,
            "lead_reason": lead.reason,
            **_fields(scene.free, _FREE_NUMBERS),
        }
    elif topic == topics.OWN_PATH:
        fields = _fields(scene.path, _PATH_FIELDS)
    else:
        kind = "stereo_ranging/msg/TrackState"
        fields = {
            "tracks": [new(kind, id=int(one.id), **_fields(one, _STATE_FIELDS)) for one in scene.tracks]
        }
    header = header_message(new, scene.stamp_ns, vehicle_frame)
    return new(PLANNING_TYPES[topic], header=header, frame_number=frame_number, **fields)


def read_path(message: Message) -> OwnPath:
    return OwnPath(**_fields(message, _PATH_FIELDS))


def evidence_message(
    new: MessageFactory,
    evidence: FrameEvidence,
    boxes: Sequence[Detection],
    header: Message,
    frame_number: int,
) -> Message:
    view, frame = evidence.view, {"header": header, "frame_number": frame_number}
    return new(
        FRAME_EVIDENCE,
        path=new(PLANNING_TYPES[topics.OWN_PATH], **frame, **_fields(view.path, _PATH_FIELDS)),
        end=view.end.value,
        image_change=evidence.image_change,
        broken_box_count=evidence.broken_box_count,
        misalignment=misalignment_message(new, evidence.misalignment),
        shift_px=float(evidence.shift_px),
        stamp_gap_ns=int(evidence.stamp_gap_ns),
        awaits_calibration=bool(evidence.awaits_calibration),
        has_new_boxes=evidence.has_new_boxes,
        boxes_age_s=evidence.boxes_age_s,
        wrong_step_start_ns=evidence.wrong_step.start_ns,
        wrong_step_end_ns=evidence.wrong_step.end_ns,
        tracklets=[tracklet_message(new, one) for one in boxes],
        **frame,
        **_fields(view, _VIEW_NUMBERS),
    )


def read_evidence(message: Message) -> FrameEvidence:
    view = RoadView(read_path(message.path), end=ViewEnd(message.end), **_fields(message, _VIEW_NUMBERS))
    warp = read_misalignment(message.misalignment), message.shift_px
    timing = message.stamp_gap_ns, message.awaits_calibration, message.has_new_boxes, message.boxes_age_s
    wrong_step = StampStep(message.wrong_step_start_ns, message.wrong_step_end_ns)
    return FrameEvidence(view, message.image_change, message.broken_box_count, *warp, *timing, wrong_step)


def with_planning(scene: TrackedScene, messages: Mapping[str, Message]) -> TrackedScene:
    """Takes the same frame's messages, by topic. Any may be missing."""
    if path := messages.get(topics.OWN_PATH):
        scene = replace(scene, path=read_path(path))
    if lead := messages.get(topics.LEAD):
        track_id = None if lead.track_id == NO_TRACK else lead.track_id
        scene = replace(scene, lead=Lead(LeadStatus(lead.status), track_id, **_fields(lead, _LEAD_NUMBERS)))
    if free := messages.get(topics.FREE_DISTANCE):
        scene = replace(
            scene,
            free=FreeDistance(end=ViewEnd(free.end), **_fields(free, _FREE_NUMBERS)),
            lead=replace(scene.lead, reason=free.lead_reason),
        )
    if states := messages.get(topics.TRACK_STATES):
        pairs = zip(scene.tracks, states.tracks, strict=True)
        scene = replace(
            scene, tracks=tuple(replace(one, **_fields(state, _STATE_FIELDS)) for one, state in pairs)
        )
    return scene


def _fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}
