"""Recognises a recording by its contents."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.image_folders import FOLDER_NAMES, ImageFolders
from stereo_ranging.recordings.kitti.drive import KittiDrive
from stereo_ranging.recordings.kitti.objects import KittiObjects
from stereo_ranging.recordings.kitti.sequence import CALIBRATION_NAME, KittiSequence
from stereo_ranging.recordings.kitti.tracking import KittiTracking, tracking_sequences
from stereo_ranging.recordings.recording import Recording
from stereo_ranging.recordings.videos import Videos, video_files

_SIMULATION_PREFIX = "sim:"


def open_recording(source: str, parameters: Parameters, topics: Mapping[str, str] | None = None) -> Recording:
    """`source` is a path, or `sim:NAME`. `topics` names a bag's topics, by role, where they are ambiguous."""
    if source.startswith(_SIMULATION_PREFIX):
        return _open_simulation(source.removeprefix(_SIMULATION_PREFIX))
    path = Path(source)
    try:
        if not source or not path.exists():
            raise InputError(f"the recording {source!r} does not exist")
        recording = _open_folder(path, parameters) if path.is_dir() else None
        recording = recording or _open_bag(path, parameters, topics or {})
        if recording is None and (videos := video_files(path)):
            recording = Videos(videos, parameters)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from error
    if recording is None:
        raise InputError(
            f"{path} is not a recording: expected a ROS bag, a KITTI object folder (image_2, image_3, "
            "calib), a KITTI raw drive (image_02, image_03), a KITTI odometry sequence (image_0, image_1), "
            "a KITTI tracking folder (image_02/0000), a EuRoC folder (mav0), left/ and right/ image folders, "
            "or a video"
        )
    return recording


def _open_folder(folder: Path, parameters: Parameters) -> Recording | None:
    if _holds_any(folder, "image_0", "image_1") or (
        _holds_any(folder, "image_2") and (folder / CALIBRATION_NAME).is_file()
    ):
        return KittiSequence(folder, parameters)
    for objects in (folder, folder / "training", folder / "testing"):
        if _holds_any(objects, "image_2", "image_3"):
            return KittiObjects(objects, parameters)
    if sequences := tracking_sequences(folder):
        return KittiTracking(_only_one(sequences, folder.absolute(), "tracking sequences"), parameters)
    if _holds_any(folder, "image_02", "image_03"):
        return KittiDrive(folder, parameters)
    for sides in FOLDER_NAMES:
        if _holds_any(folder, *sides):
            return ImageFolders(folder, sides, parameters)
    drives = sorted(images.parent for depth in ("*", "*/*") for images in folder.glob(f"{depth}/image_02"))
    drives += sorted(
        found.parent
        for depth in ("*", "*/*")
        for found in folder.glob(f"{depth}/times.txt")
        if found.with_name(CALIBRATION_NAME).is_file()
    )
    return _open_folder(_only_one(drives, folder, "drives"), parameters) if drives else None


def _only_one(found: list[Path], folder: Path, kind: str) -> Path:
    if len(found) > 1:
        names = ", ".join(str(path.relative_to(folder)) for path in found)
        raise InputError(f"{folder} holds {len(found)} KITTI {kind}; give one of them: {names}")
    return found[0]


def _open_bag(path: Path, parameters: Parameters, topics: Mapping[str, str]) -> Recording | None:
    from stereo_ranging.recordings.bags.bag import bag_files
    from stereo_ranging.recordings.bags.recording import BagRecording

    files = bag_files(path)
    return BagRecording(files, parameters, topics) if files else None


def _holds_any(folder: Path, *names: str) -> bool:
    return any((folder / name).is_dir() for name in names)


def _open_simulation(name: str) -> Recording:
    from stereo_ranging.simulator import SCENARIOS, Simulation

    if name not in SCENARIOS:
        raise InputError(f"there is no simulated scene {name!r}; the scenes are {', '.join(SCENARIOS)}")
    return Simulation(SCENARIOS[name]())
