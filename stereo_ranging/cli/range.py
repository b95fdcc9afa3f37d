"""`range`: a recording in, tables and a report out."""

import logging
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from math import degrees
from pathlib import Path

from stereo_ranging.cli.outputs import KeptWarnings, open_sinks, prepare_folder
from stereo_ranging.cli.replay import Replay, open_replay
from stereo_ranging.core.offsets import CalibrationStatus
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame
from stereo_ranging.evaluation.range_scores import answers_of
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.report.health import HealthWatch
from stereo_ranging.report.misalignment import MisalignmentFigures

Step = Callable[[Frame], FrameResult]


def run(arguments: Namespace) -> None:
    with KeptWarnings() as warnings:
        replay = open_replay(arguments)
        play(replay, arguments.out, warnings, arguments.graph, not arguments.no_report, arguments.record)


def play(
    replay: Replay,
    folder: Path,
    warnings: KeptWarnings,
    graph: bool,
    report: bool = True,
    record: bool = False,
    observers: Sequence[Callable[[Frame, FrameResult], None]] = (),
) -> None:
    parameters, description = replay.parameters, replay.recording.description
    health, totals = HealthWatch(), _Totals()
    with ExitStack() as stack:
        step, backend = stack.enter_context(_engine(parameters, graph))
        prepare_folder(folder, parameters.calibration.file)
        sinks = open_sinks(stack, folder, description, parameters, warnings, report, record)
        print(f"input: {description}")
        print(
            f"boxes: {parameters.detection.boxes}; method: {parameters.stereo.method}; backend: {backend}",
            flush=True,
        )
        consumers = [*(sink.add for sink in sinks), health.add, totals.add, *observers]
        for frame in replay.frames():
            result = step(frame)
            for take in consumers:
                take(frame, result)
        for line in health.missing_inputs():
            logging.getLogger(__name__).warning("%s", line)
    print(totals)
    print(f"results: {folder}")


@contextmanager
def _engine(parameters: Parameters, graph: bool) -> Iterator[tuple[Step, str]]:
    """What turns a frame into a result, and what that runs on."""
    if graph:
        from stereo_ranging.ros.replay.graph import Graph

        backend = choose_kernels(parameters.stereo.backend).name
        with Graph(parameters) as nodes:
            yield nodes.step, backend
    else:
        pipeline = Pipeline(parameters)
        yield pipeline.step, "; detector: ".join(filter(None, [pipeline.kernels.name, pipeline.provider]))


class _Totals:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._statuses = dict.fromkeys(LeadStatus, 0)
        self._reasons: Counter[str] = Counter()
        self._last: tuple[Frame, FrameResult] | None = None

    def add(self, frame: Frame, result: FrameResult) -> None:
        by_stereo = [answer.by_stereo for answer in answers_of(result)]
        self._counts.update(frames=1, objects=len(by_stereo), by_stereo=sum(by_stereo))
        self._statuses[result.scene.lead.status] += 1
        if result.scene.lead.reason:
            self._reasons[result.scene.lead.cause] += 1
        self._last = frame, result

    def __str__(self) -> str:
        counts = self._counts
        lines = [
            f"ranged: {counts['frames']} frames, {counts['objects']} boxes, {counts['by_stereo']} by stereo"
        ]
        statuses = ", ".join(f"{count} {status.value}" for status, count in self._statuses.items())
        reasons = ", ".join(f"{count} {reason}" for reason, count in self._reasons.most_common())
        lines.append(f"lead, in frames: {statuses}" + (f" ({reasons})" if reasons else ""))
        if self._last:
            frame, result = self._last
            vertical, disparity = result.vertical_offset, result.disparity_offset
            lines.append(
                f"offsets: vertical {vertical.offset_px:+.2f} px ({vertical.status.value}), "
                f"disparity {disparity.offset_px:+.2f} px ({disparity.status.value})"
            )
            roll, scale, sides = MisalignmentFigures.of(result.misalignment, frame.pair.rig).texts()
            lines.append(
                f"right image: roll {roll}, scale {scale}, extra disparity offset at its sides {sides}"
            )
            if gap_s := round(result.dynamics.exposure_gap_s(frame.pair.stamp_gap_ns), 4):
                side = "late" if gap_s > 0 else "early"
                lines.append(f"exposure gap: the right camera is {abs(gap_s) * 1000:.1f} ms {side}")
            if swing_px := result.dynamics.flex_px:
                lines.append(f"largest swing of the right image: {swing_px:.1f} px")
            if any(result.mount_error):
                yaw_deg, pitch_deg = map(degrees, result.mount_error)
                lines.append(
                    f"mount: corrected by {yaw_deg:+.1f} degrees of yaw and {pitch_deg:+.1f} of pitch"
                )
            if disparity.status is not CalibrationStatus.CALIBRATED and disparity.detail:
                lines.append(f"the disparity offset is {disparity.progress:.0%} learnt; {disparity.detail}")
        return "\n".join(lines)
