"""What is believed of one frame's inputs. No later stage asks that for itself."""

from dataclasses import dataclass

from stereo_ranging.core.objects import ObjectDisparities
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.time_buffer import TimeBuffer


@dataclass(frozen=True, eq=False)
class Verdict:
    disparities: ObjectDisparities
    odometry: TimeBuffer[Odometry]
    visual: VisualOdometry | None
    """These three hold only what is believed."""
    stereo_fault: str
    allows_ranges: bool
    """False where monocular ranges would be wrong too."""
    voids_tracks: bool
    """What the tracks have learnt, their sizes too, is as wrong as its source."""
    is_sound: bool
