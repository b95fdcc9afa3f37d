import csv
import hashlib
import re
import resource
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.moving_rigs import lane_change
from stereo_ranging import simulator
from stereo_ranging.cli.main import main
from stereo_ranging.report.csv_file import CsvFile, escaped_text

OBJECT_COLUMNS = (
    "frame stamp track_id label score left top right bottom disparity depth depth_sigma source x y z vx vy"
)
FRAME_COLUMNS = "frame stamp vertical_offset disparity_offset detect_ms match_ms total_ms "
FRAME_COLUMNS += "disparity_offset_sigma roll_deg scale_percent side_offset own_speed own_yaw_rate "
FRAME_COLUMNS += "lead_id lead_status lead_gap lead_speed lead_acceleration lead_time_gap "
FRAME_COLUMNS += "lead_time_to_collision free_distance lead_reason mount_yaw_deg mount_pitch_deg "
FRAME_COLUMNS += "exposure_gap_ms flex"


@pytest.fixture(autouse=True)
def small_scenes(monkeypatch):
    for name in ("traffic", "knocked"):
        scenario = simulator.SCENARIOS[name]().small()
        monkeypatch.setitem(simulator.SCENARIOS, name, lambda scenario=scenario: scenario)
    monkeypatch.delenv("STEREO_RANGING_MODEL", raising=False)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def ranged(out, *flags, source="sim:traffic", frames=3):
    return main(["range", str(source), "--out", str(out), "--frames", str(frames), *map(str, flags)])


def test_the_tables_have_the_documented_columns_and_true_ranges(tmp_path, capsys):
    assert ranged(tmp_path, "--no-report", frames=5) == 0
    assert "boxes: recorded" in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["frames.csv", "objects.csv", "tracks.csv"]
    objects, frames = rows(tmp_path / "objects.csv"), rows(tmp_path / "frames.csv")
    assert list(objects[0]) == OBJECT_COLUMNS.split()
    assert list(frames[0]) == FRAME_COLUMNS.split()
    assert [row["frame"] for row in frames] == list("01234")
    assert objects[0]["track_id"] == objects[0]["vx"] == ""
    nearest = min((row for row in objects if row["frame"] == "4"), key=lambda row: float(row["depth"]))
    assert float(nearest["depth"]) == pytest.approx(32.04, rel=0.01)
    assert float(nearest["x"]) == pytest.approx(32.04, rel=0.01)
    disparity_px = float(nearest["disparity"]) + float(frames[4]["disparity_offset"])
    assert disparity_px * float(nearest["depth"]) == pytest.approx(600, rel=1e-3)
    assert nearest["source"] == "refined_stereo"
    assert nearest["track_id"].isdecimal()


def test_an_earlier_run_is_kept_and_the_report_says_so(tmp_path, caplog):
    ranged(tmp_path)
    before = (tmp_path / "objects.csv").read_bytes()
    assert ranged(tmp_path, "--record", frames=1) == 0
    assert (tmp_path / "earlier-1/objects.csv").read_bytes() == before
    assert "earlier-1" in caplog.text
    assert "earlier-1" in (tmp_path / "report.html").read_text()
    assert list((tmp_path / "results_bag").glob("*.mcap"))


def test_a_learnt_calibration_is_saved_and_applies_from_the_first_frame_of_the_next_run(tmp_path):
    ranged(tmp_path, source="sim:knocked", frames=70)
    saved = tmp_path / "calibration.json"
    digest = hashlib.sha256(saved.read_bytes()).digest()
    ranged(tmp_path / "again", "--calibration", saved, source="sim:knocked", frames=1)
    (first,) = rows(tmp_path / "again/frames.csv")
    assert float(first["vertical_offset"]) == pytest.approx(1.5, abs=0.15)
    assert float(first["disparity_offset"]) == pytest.approx(-0.6, abs=0.05)
    assert hashlib.sha256(saved.read_bytes()).digest() == digest
    for _ in range(2):
        assert ranged(tmp_path, "--calibration", saved, "--no-report", source="sim:knocked", frames=1) == 0
    assert hashlib.sha256(saved.read_bytes()).digest() == digest
    assert (tmp_path / "earlier-1/calibration.json").read_bytes() == saved.read_bytes()


@pytest.mark.parametrize(
    ("source", "flags", "cause"),
    [
        ("no such bag", [], "does not exist"),
        ("sim:trafic", [], "traffic"),
        ("sim:traffic", ["--model", "absent.onnx"], "absent.onnx"),
        ("sim:traffic", ["--boxes", "model"], "no model"),
        ("sim:traffic", ["--config", "absent.yaml"], "absent.yaml"),
        ("sim:traffic", ["--calibration", "absent.json"], "absent.json"),
        ("sim:traffic", ["--calibration", "~no-such-user/x"], "cannot read ~no-such-user/x"),
        ("sim:traffic", ["--set", "template.max_object=3"], "template.max_objects"),
        ("sim:traffic", ["--set", "template.max_objects=0"], "from 1 to"),
        ("sim:traffic", ["--frames", "0"], "no stereo pair"),
    ],
)
def test_bad_input_gets_one_line_and_touches_nothing(tmp_path, capsys, source, flags, cause):
    assert ranged(tmp_path / "out", *flags, source=source) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_more_frames_than_can_be_counted_means_all(tmp_path, monkeypatch):
    short = replace(simulator.SCENARIOS["traffic"](), frame_count=2)
    monkeypatch.setitem(simulator.SCENARIOS, "traffic", lambda: short)
    assert ranged(tmp_path, "--no-report", frames=2**70) == 0
    assert len(rows(tmp_path / "frames.csv")) == 2


def test_a_radar_that_stops_is_named(tmp_path, caplog, monkeypatch):
    frame = simulator.Simulation.frame
    monkeypatch.setattr(
        simulator.Simulation,
        "frame",
        lambda self, index: replace(frame(self, index), **({"radar": ()} if index > 2 else {})),
    )
    assert ranged(tmp_path, "--no-report", frames=16) == 0
    assert caplog.text.count("the radar has stopped") == 1


def test_ctrl_c_leaves_whole_rows_and_a_report(tmp_path):
    command = [sys.executable, "-m", "stereo_ranging", "range", "sim:empty", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("boxes:"))
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert (tmp_path / "frames.csv").read_text().endswith("\n")
    assert (tmp_path / "report.html").exists()


def test_a_full_disk_leaves_whole_rows(tmp_path, capsys):
    ranged(tmp_path / "warm", "--no-report", frames=1)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        status = ranged(tmp_path, "--no-report", frames=20)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1
    assert ".csv: File too large" in capsys.readouterr().err
    objects = rows(tmp_path / "objects.csv")
    assert len(objects) > 10
    assert all(None not in row.values() for row in objects)
    assert (tmp_path / "objects.csv").read_text().endswith("\n")


def test_a_label_stays_text(tmp_path):
    file = CsvFile(tmp_path / "table.csv", ["label", "value"])
    file.append(
        [
            [escaped_text('=SUM(1,"2")'), -1.0],
            [escaped_text("two\nlines"), float("nan")],
            [escaped_text("grün"), -1e-9],
        ]
    )
    file.close()
    assert [list(row.values()) for row in rows(tmp_path / "table.csv")] == [
        ['\'=SUM(1,"2")', "-1.0000"],
        ["two lines", ""],
        ["grün", "0.0000"],
    ]


def test_evaluate_sets_three_methods_side_by_side(capsys):
    assert main(["evaluate", "sim:traffic", "--frames", "3"]) == 0
    printed = capsys.readouterr().out
    ours, plain, sgbm, ours_uncalibrated, sgbm_uncalibrated = (
        float(cell.rstrip("%"))
        for cell in next(x for x in printed.splitlines() if x.startswith("median error")).split()[2:]
    )
    assert ours < min(plain, sgbm, 1.0)
    assert ours_uncalibrated < min(sgbm_uncalibrated, 1.0)
    assert "beyond 200 m" in printed


def test_an_exposure_gap_is_printed_and_saved_and_applies_from_the_next_runs_start(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setitem(simulator.SCENARIOS, "late", lambda: lane_change(0.015))
    assert ranged(tmp_path / "first", source="sim:late", frames=20) == 0
    printed_ms = re.search(r"the right camera is (\S+) ms late", capsys.readouterr().out)[1]
    assert float(printed_ms) == pytest.approx(15, abs=1)
    assert (
        ranged(tmp_path / "next", "--calibration", tmp_path / "first/calibration.json", source="sim:late")
        == 0
    )
    assert float(rows(tmp_path / "next/frames.csv")[0]["exposure_gap_ms"]) == pytest.approx(15, abs=1)
