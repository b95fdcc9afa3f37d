"""Parameters that only the nodes read."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class RosParameters:
    silence_timeout_s: float = parameter(
        1.0, "The diagnostics report an input that is silent for longer than this", "s", (0.1, 600)
    )
    max_latency_ms: float = parameter(
        200.0, "A node warns when its median latency is above this", "ms", (1, 60_000)
    )
    lockstep: bool = parameter(
        False, "Acknowledge each message with a Receipt, so that none is dropped; set by replays", live=False
    )
