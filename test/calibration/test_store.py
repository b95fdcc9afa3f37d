import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from calibration_scenes import RIG

from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.offsets import CalibrationStatus, Misalignment, OffsetEstimate, RigDynamics
from stereo_ranging.errors import InputError

VERSION_1 = Path(__file__).with_name("version_1.json")
TEXT = VERSION_1.read_text()
TILTED = Misalignment(tilt=1e-3)


def learnt(offset_px, sigma_px=0.03):
    return OffsetEstimate(offset_px, sigma_px, CalibrationStatus.CALIBRATED, progress=1.0)


def load(path, method="bm", rig=RIG):
    return CalibrationFile(path, method).load(rig)


def save(path, method="bm", **entries):
    CalibrationFile(path, method).save(RIG, Calibration(**entries))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "étalonnage 1.json"


def test_a_version_1_file_loads():
    assert load(VERSION_1, "template") == Calibration(learnt(1.5, 0.02), learnt(-0.6))
    assert load(VERSION_1, "bm").disparity is None


def test_saving_merges_and_keeps_only_what_is_calibrated(path):
    save(path, vertical=learnt(1.0), disparity=learnt(1 / 3))
    save(path, vertical=learnt(1.1), disparity=OffsetEstimate(0.0, 0.5))
    assert load(path) == Calibration(learnt(1.1), learnt(1 / 3))
    assert list(path.parent.iterdir()) == [path]


def test_a_misalignment_joins_a_version_1_file_which_keeps_all_that_it_held(path):
    path.write_text(TEXT)
    misalignment = Misalignment(1e-3, -2e-3, 0, 1 / 3000, 0, 3e-3)
    save(path, misalignment=misalignment)
    save(path, disparity=learnt(0.2))
    assert load(path, "template") == Calibration(learnt(1.5, 0.02), learnt(-0.6), misalignment)
    path.write_text(path.read_text().replace('"bow": 0.003', '"bow": 3'))
    with pytest.raises(InputError, match="the misalignment's bow is 3"):
        load(path)


def test_an_exposure_gap_joins_a_version_2_file_which_keeps_all_that_it_held(path):
    path.write_text(
        TEXT.replace('"version": 1', '"version": 2, "misalignment": ' + json.dumps(TILTED._asdict()))
    )
    save(path, dynamics=RigDynamics(0.015, 0.5, flex_px=3.0))
    assert load(path, "template") == Calibration(
        learnt(1.5, 0.02), learnt(-0.6), TILTED, RigDynamics(0.015, 0.5)
    )
    path.write_text(path.read_text().replace("0.015", "15"))
    with pytest.raises(InputError, match="the exposure's gap_s is 15"):
        load(path)


def test_writers_at_the_same_time_lose_nothing(path):
    def write(method):
        for step in range(6):
            save(path, method, disparity=learnt(step))
            assert load(path, method).disparity == learnt(step)

    methods = ["template", "bm", "sgm"]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, methods))
    assert [load(path, method).disparity for method in methods] == [learnt(5)] * 3


def test_a_full_disk_leaves_the_old_file_whole(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path.write_text(TEXT)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(path, disparity=learnt(1))
    assert path.read_text() == TEXT
    assert list(path.parent.iterdir()) == [path]


def test_a_file_yet_to_be_written_is_no_error_but_a_missing_folder_is(path, caplog):
    assert load(path) == Calibration()
    assert "starting uncalibrated" in caplog.text
    with pytest.raises(InputError, match="cannot read"):
        load(path / "deeper.json")
    with pytest.raises(InputError, match="cannot save"):
        save(path / "deeper.json", disparity=learnt(1))


def test_a_link_stays_a_link(path):
    link = path.with_name("link.json")
    link.symlink_to(path)
    save(link, disparity=learnt(1))
    assert link.is_symlink()
    assert load(path) == Calibration(disparity=learnt(1))


def test_an_editor_a_new_mount_and_rounding_make_no_other_rig(path):
    path.write_bytes(b"\xef\xbb\xbf" + TEXT.replace("\n", "\r\n").replace("640.0", "640").encode())
    rig = replace(RIG, baseline_m=0.3 + 1e-9, vehicle_from_camera=Transform.identity())
    assert load(path, "template", rig) == load(VERSION_1, "template")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "damaged"),
        (TEXT[:200], "damaged"),
        ("\0" * 300, "damaged"),
        ("[1, 2]", "not a saved calibration"),
        ('{"name": "something else"}', "not a saved calibration"),
        (TEXT.replace('"version": 1', '"version": 4'), "version 4"),
        (
            TEXT.replace('"baseline_m": 0.3', '"baseline_m": 0.31'),
            "another rig: its baseline_m is 0.31, not 0.3",
        ),
        (TEXT.replace('"cx_right_px": 319.5', '"cx_right_px": 319.6'), "another rig"),
        (TEXT.replace('"fx_px"', '"f"'), "lacks 'fx_px'"),
        (TEXT.replace("-0.6", "NaN"), "damaged"),
        (TEXT.replace("-0.6", "600"), "damaged"),
        (TEXT.replace("-0.6", '"-0.6"'), "damaged .offset_px of template is '-0.6', which is not a number"),
        (TEXT.replace("0.03", "0"), "damaged"),
        (TEXT.replace("template", "tempIate"), "damaged"),
    ],
    ids=range(14),
)
def test_a_damaged_or_foreign_file_is_named_and_left_as_it_is(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        load(path)
    assert str(path) in str(refusal.value)
    with pytest.raises(InputError, match=cause):
        save(path, disparity=learnt(1))
    assert path.read_text() == text
