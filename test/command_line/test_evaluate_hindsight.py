import signal
from dataclasses import replace
from types import SimpleNamespace

import pytest

from stereo_ranging import simulator
from stereo_ranging.cli import replay
from stereo_ranging.cli.main import main


@pytest.fixture(autouse=True)
def no_model_and_no_signal_handlers(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.delenv("STEREO_RANGING_MODEL", raising=False)


def refusal(capsys, *arguments):
    assert main(["evaluate", *map(str, arguments)]) == 1
    line = capsys.readouterr().err.splitlines()[-1]
    assert "has no labels" in line and "; record " in line
    return line


def test_a_street_is_scored_beside_sgbm_with_no_model(data, capsys):
    assert main(["evaluate", str(data / "kitti_street"), "--frames", "60", "--from-frame", "5"]) == 0
    printed = capsys.readouterr().out
    rows = {line[:25].strip(): line[25:].split() for line in printed.splitlines()}
    assert rows["true range"][:3] == ["14", "to", "40"]
    assert int(rows["sightings"][0]) > 10
    assert all(float(rows[f"median error, {name}"][0].rstrip("%")) < 5 for name in ("ours", "SGBM"))
    assert "6 to 14 m ahead" in printed and "cannot show an error of scale" in printed


def test_stills_cannot_be_scored(data, tmp_path, capsys):
    for name in ("image_2", "image_3", "calib"):
        (tmp_path / name).symlink_to(data / "kitti_object/training" / name)
    assert "unrelated stills" in refusal(capsys, tmp_path)


@pytest.mark.parametrize(
    ("rate_hz", "frames", "cause"),
    [(1, 3, "own motion is not known"), (10, 1, "own motion is not known"), (10, 6, "stood still")],
)
def test_a_drive_that_cannot_be_scored_says_why(monkeypatch, capsys, rate_hz, frames, cause):
    drive = simulator.Simulation(replace(simulator.SCENARIOS["traffic"]().small(), rate_hz=rate_hz))
    unlabelled = SimpleNamespace(
        description="traffic", frame_count=None, has_boxes=True, frames=drive.frames, truth=lambda _: None
    )
    monkeypatch.setattr(replay, "open_recording", lambda *_: unlabelled)
    assert cause in refusal(capsys, "traffic", "--frames", frames)
