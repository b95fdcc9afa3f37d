"""objects.csv, tracks.csv and frames.csv."""

from collections.abc import Iterator
from math import degrees, sqrt
from pathlib import Path

from stereo_ranging.core.objects import PublishedTrack, TrackedScene
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.report.csv_file import Cell, CsvFile, escaped_text
from stereo_ranging.report.misalignment import MisalignmentFigures

_COLUMNS = {
    "objects.csv": "track_id label score left top right bottom disparity depth depth_sigma source "
    "x y z vx vy",
    "tracks.csv": "track_id label x y z vx vy x_sigma y_sigma vx_sigma vy_sigma absolute_vx absolute_vy "
    "speed_status length width height age unseen time_to_collision heading heading_sigma ax",
    "frames.csv": "vertical_offset disparity_offset detect_ms match_ms total_ms "
    "disparity_offset_sigma roll_deg scale_percent side_offset own_speed own_yaw_rate "
    "lead_id lead_status lead_gap lead_speed lead_acceleration lead_time_gap "
    "lead_time_to_collision free_distance lead_reason mount_yaw_deg mount_pitch_deg "
    "exposure_gap_ms flex",
}
TABLE_NAMES = tuple(_COLUMNS)


class Tables:
    def __init__(self, folder: Path) -> None:
        self._files = [
            CsvFile(folder / name, ["frame", "stamp", *rest.split()]) for name, rest in _COLUMNS.items()
        ]

    def add(self, frame: Frame, result: FrameResult) -> None:
        """frames.csv comes last, so a frame that it lists is whole in the other two."""
        tables = _object_rows(result.scene), map(_track_row, result.scene.tracks), [_frame_row(frame, result)]
        stamp = _seconds(frame.pair.stamp_ns)
        for file, rows in zip(self._files, tables, strict=True):
            file.append([frame.index, stamp, *row] for row in rows)

    def close(self) -> None:
        for file in self._files:
            file.close()


def _seconds(stamp_ns: int) -> str:
    """Exactly, which a float cannot do."""
    seconds, nanoseconds = divmod(abs(stamp_ns), NS_PER_S)
    return f"{'-' * (stamp_ns < 0)}{seconds}.{nanoseconds:09d}"


def _object_rows(scene: TrackedScene) -> Iterator[list[Cell]]:
    tracks: dict[int | None, PublishedTrack] = {track.id: track for track in scene.tracks}
    for ranged in scene.objects:
        detection, point, track = ranged.detection, ranged.closest_point, tracks.get(ranged.track_id)
        placed = track or point
        yield [
            ranged.track_id,
            escaped_text(detection.label),
            float(detection.score),
            *map(float, detection.box),
            ranged.disparity_px,
            *((point.depth_m, point.depth_sigma_m) if point else (None, None)),
            ranged.source.value if ranged.source else None,
            *(placed.position_m if placed else (None, None, None)),
            *(track.velocity_m_s if track else (None, None)),
        ]


def _track_row(track: PublishedTrack) -> list[Cell]:
    return [
        track.id,
        escaped_text(track.label),
        *track.position_m,
        *track.velocity_m_s,
        *map(sqrt, track.covariance.diagonal()),
        *track.absolute_velocity_m_s,
        track.speed_status.value,
        *track.size_m,
        track.age_s,
        track.unseen_s,
        track.time_to_collision_s,
        track.heading_rad,
        track.heading_sigma_rad,
        track.acceleration_m_s2,
    ]


def _frame_row(frame: Frame, result: FrameResult) -> list[Cell]:
    offsets_px = result.vertical_offset.offset_px, result.disparity_offset.offset_px
    own, lead = result.own_motion, result.scene.lead
    return [
        *map(float, offsets_px),
        *(result.detect_ms, result.match_ms, result.total_ms),
        float(result.disparity_offset.sigma_px),
        *MisalignmentFigures.of(result.misalignment, frame.pair.rig),
        *((own.forward_m_s, own.yaw_rate_rad_s) if own else (None, None)),
        *(
            lead.track_id,
            lead.status.value,
            lead.gap_m,
            lead.relative_speed_m_s,
            lead.relative_acceleration_m_s2,
        ),
        *(lead.time_gap_s, lead.time_to_collision_s),
        *(result.scene.free.distance_m, escaped_text(lead.reason)),
        *map(degrees, result.mount_error),
        *(result.dynamics.exposure_gap_s(frame.pair.stamp_gap_ns) * 1000, float(result.dynamics.flex_px)),
    ]
