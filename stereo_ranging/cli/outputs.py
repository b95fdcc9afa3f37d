"""The folder of a run's results."""

import logging
import shutil
from collections.abc import Callable
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path
from typing import Protocol

from stereo_ranging.calibration.store import CalibrationFile
from stereo_ranging.core.offsets import Estimates, RigEstimate
from stereo_ranging.core.paths import user_path
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.report.tables import TABLE_NAMES, Tables
from stereo_ranging.wiring.saved import worth_saving

REPORT, BAG, CALIBRATION, PICTURE = "report.html", "results_bag", "calibration.json", "demo.png"
_OUR_NAMES = (*TABLE_NAMES, REPORT, BAG, CALIBRATION, PICTURE)


class Sink(Protocol):
    def add(self, frame: Frame, result: FrameResult) -> None: ...

    def close(self) -> None: ...


class KeptWarnings(logging.Handler):
    """Holds a command's warnings for its report."""

    _MAX_KEPT = 200

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._texts: list[str] = []

    def __enter__(self) -> "KeptWarnings":
        logging.getLogger().addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger().removeHandler(self)

    def pass_to(self, warn: Callable[[str], None]) -> None:
        for text in self._texts:
            warn(text)

    def emit(self, record: logging.LogRecord) -> None:
        if len(self._texts) < self._MAX_KEPT:
            self._texts.append(record.getMessage())


def prepare_folder(folder: Path, calibration_file: str = "") -> None:
    """Makes the folder. An earlier run's results move into one of their own; this run's input also stays."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    earlier = [folder / name for name in _OUR_NAMES if (folder / name).exists()]
    if earlier:
        archive = next(path for number in count(1) if not (path := folder / f"earlier-{number}").exists())
        archive.mkdir()
        for path in earlier:
            if calibration_file and path.samefile(user_path(calibration_file)):
                shutil.copy2(path, archive)
            else:
                path.rename(archive / path.name)
        logging.getLogger(__name__).warning(
            "%s held an earlier run's results; they are now in %s", folder, archive
        )


class CalibrationSink:
    """Saves what a drive has taught by its end, if anything."""

    def __init__(self, path: Path, method: str) -> None:
        self._file = CalibrationFile(path, method)
        self._last: tuple[Frame, FrameResult] | None = None

    def add(self, frame: Frame, result: FrameResult) -> None:
        self._last = None if frame.unrelated else (frame, result)

    def close(self) -> None:
        if self._last:
            frame, result = self._last
            vertical, offset = result.vertical_offset, result.disparity_offset
            by_images = RigEstimate(offset, result.misalignment, vertical.is_calibrated)
            self._file.save(
                frame.pair.rig, worth_saving(Estimates(vertical, offset, by_images, result.dynamics))
            )


def open_sinks(
    stack: ExitStack,
    folder: Path,
    title: str,
    parameters: Parameters,
    warnings: KeptWarnings,
    report: bool,
    record: bool,
) -> list[Sink]:
    """Everything that takes results. `stack` closes each, however the run ends."""
    sinks: list[Sink] = [stack.enter_context(closing(Tables(folder)))]
    if report:
        from stereo_ranging.report.html_report import HtmlReport

        page = stack.enter_context(closing(HtmlReport(folder / REPORT, title)))
        stack.callback(warnings.pass_to, page.warn)
        sinks += [
            page,
            stack.enter_context(closing(CalibrationSink(folder / CALIBRATION, parameters.stereo.method))),
        ]
    if record:
        from stereo_ranging.ros.replay.result_bag import ResultBag

        sinks.append(stack.enter_context(closing(ResultBag(folder / BAG, parameters.input.vehicle_frame))))
    return sinks
