"""Parameters of the sensors and of how their messages are joined."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class InputParameters:
    vehicle_frame: str = parameter("base_link", "The frame of all results: forward, left, up", live=False)
    approximate_sync: bool = parameter(True, "Pair images whose stamps differ a little", live=False)
    sync_tolerance_s: float = parameter(
        0.02, "The largest gap between the stamps of a pair", "s", (0, 0.5), live=False
    )
    queue_size: int = parameter(
        5, "Messages kept on each input while awaiting the rest", "", (1, 100), live=False
    )


@dataclass(frozen=True)
class CameraParameters:
    pass


@dataclass(frozen=True)
class RadarParameters:
    pass
