"""Parameters that only the nodes read."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class RosParameters:
    silence_timeout_s: float = parameter(
        1.0, "An input that is silent for longer is named in the diagnostics", "s", (0.1, 600)
    )
    max_latency_ms: float = parameter(
        200.0, "A node warns when its median latency is above this", "ms", (1, 60_000)
    )
    lockstep: bool = parameter(
        False, "Answer each message with a receipt, so that none is dropped; replay sets this", live=False
    )
