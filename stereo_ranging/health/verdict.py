"""What is believed of one frame's inputs. No later stage asks that for itself."""

from dataclasses import dataclass, replace

from stereo_ranging.core.objects import Detection, ObjectDisparities, PublishedTrack, SpeedStatus
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.planning import RoadView
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.time_buffer import TimeBuffer


@dataclass(frozen=True, eq=False)
class Verdict:
    disparities: ObjectDisparities
    view: RoadView
    odometry: TimeBuffer[Odometry]
    visual: VisualOdometry | None
    """These four hold only what is believed."""
    withheld: tuple[Detection, ...]
    """Boxes whose monocular range would be wrong too."""
    alternative_motion: Odometry | None
    """The images' own, where the newest odometry differs from it."""
    resets_tracks: bool
    """What the tracks have learnt, their sizes too, is as wrong as its source."""
    stereo_fault: str
    """Why no disparity is believed."""
    fault: str
    """Why neither a lead nor a clear road is to be trusted."""
    doubt: str
    """Why the road cannot be called clear, although a lead that is found is sound."""
    is_step_wrong: bool = False
    """The stamps do not tell how much time has passed since the last frame."""
    doubts_speeds: bool = False
    """Our own motion or the stamps are in doubt."""

    def qualified(self, tracks: tuple[PublishedTrack, ...]) -> tuple[PublishedTrack, ...]:
        """With no speed called reliable that rests on a doubtful input."""
        if not self.doubts_speeds:
            return tracks
        return tuple(
            replace(one, speed_status=SpeedStatus.UNCHECKED)
            if one.speed_status is SpeedStatus.RELIABLE
            else one
            for one in tracks
        )
