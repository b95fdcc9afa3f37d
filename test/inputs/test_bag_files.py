"""Bags as they come off a vehicle: in every format, split, compressed and cut short."""

import gc
import shutil
import sqlite3
import tempfile
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from inputs import samples
from inputs.bag_writing import drive, read_bag, stamp_of, write_bag

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording

FORMATS = [
    ("mcap", None),
    ("mcap", "storage"),
    ("mcap", "message"),
    ("mcap", "file"),
    ("db3", None),
    ("db3", "message"),
    ("db3", "file"),
    ("ros1", None),
    ("ros1", "lz4"),
    ("ros1", "bz2"),
]


def data_file(bag):
    return bag if bag.is_file() else next(path for path in bag.iterdir() if path.name != "metadata.yaml")


def assert_is_the_drive(frames, count):
    assert [frame.index for frame in frames] == list(range(count))
    for number, frame in enumerate(frames):
        left, right = samples.views(number)
        assert frame.pair.stamp_ns == stamp_of(number)
        assert np.array_equal(frame.pair.left, left) and np.array_equal(frame.pair.right, right)
        assert frame.pair.rig is frames[0].pair.rig
        assert [box.box.centre for box in frame.boxes] == [(20 + number, 30)]
        assert [scan.positions_m.tolist() for scan in frame.radar] == [[[53 + number, 0, 0.5]]]
        assert [sample.forward_m_s for sample in frame.odometry] == [number]
    assert frames[0].pair.rig.vehicle_from_camera.translation_m.tolist() == [1.0, 0.2, 1.7]


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_every_format_gives_the_same_frames(tmp_path, caplog, storage, compression):
    bag = write_bag(tmp_path / "bag", drive(), storage, compression)
    recording = open_recording(str(bag), Parameters())
    assert (recording.frame_count, recording.has_boxes, recording.truth(0)) == (4, True, None)
    assert_is_the_drive(list(recording.frames()), 4)
    assert not caplog.text


@pytest.mark.parametrize("storage", ["mcap", "db3"])
def test_a_bag_without_metadata_under_an_awkward_name(tmp_path, storage):
    bag = write_bag(tmp_path / "bag", drive(), storage).rename(tmp_path / "été 100% #1? [a]")
    assert_is_the_drive(read_bag(bag / "metadata.yaml"), 4)
    (bag / "metadata.yaml").unlink()
    assert_is_the_drive(read_bag(bag), 4)
    assert_is_the_drive(read_bag(data_file(bag).rename(bag / "no suffix")), 4)


def test_humbles_db3_holds_no_definitions(tmp_path):
    bag = write_bag(tmp_path / "bag", drive(), "db3")
    with closing(sqlite3.connect(data_file(bag))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    assert_is_the_drive(read_bag(bag), 4)


def test_a_killed_recorders_write_ahead_log_is_read(tmp_path):
    original = data_file(write_bag(tmp_path / "bag", drive(), "db3"))
    with closing(sqlite3.connect(original)) as database:
        database.executescript(
            "CREATE TABLE late AS SELECT * FROM messages WHERE id > 9; DELETE FROM messages WHERE id > 9;"
            "PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM late"
        )
        shutil.copytree(original.parent, tmp_path / "killed")
    assert_is_the_drive(read_bag(tmp_path / "killed"), 4)


@pytest.mark.parametrize("storage", ["mcap", "db3", "ros1"])
def test_a_split_bag_is_read_in_the_order_of_its_numbers(tmp_path, storage):
    messages, split = drive(), tmp_path / "split"
    split.mkdir()
    for number, part in ((9, messages[:11]), (10, messages[11:])):
        file = data_file(write_bag(tmp_path / f"part{number}", part, storage))
        file.rename(split / f"drive_{number}{file.suffix}")
    assert_is_the_drive(read_bag(split), 4)


def test_a_folder_of_unrelated_bags_is_refused(tmp_path):
    for name in ("monday", "tuesday"):
        write_bag(tmp_path / name, drive([0], extras=False), "ros1")
    with pytest.raises(InputError, match=r"several bags.*monday.bag, tuesday.bag"):
        read_bag(tmp_path)


@pytest.mark.parametrize(("storage", "compression"), FORMATS[:-1])
def test_a_bag_cut_short_is_read_as_far_as_it_goes(tmp_path, caplog, storage, compression):
    bag = write_bag(tmp_path / "bag", drive(range(32)), storage, compression)
    file = data_file(bag)
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) * 7 // 10])
    frames = read_bag(bag)
    assert 5 <= len(frames) < 32
    assert_is_the_drive(frames[:-1], len(frames) - 1)
    assert caplog.text.count("is cut short or damaged") == 1


@pytest.mark.parametrize("storage", ["mcap", "db3", "ros1"])
def test_a_cut_anywhere_gives_true_frames_or_one_line(tmp_path, storage):
    file = data_file(write_bag(tmp_path / "bag", drive(range(3), extras=False), storage))
    whole, counts = file.read_bytes(), []
    for size in np.linspace(0, len(whole) - 1, 14).astype(int):
        file.write_bytes(whole[:size])
        try:
            frames = read_bag(file)
        except InputError as error:
            assert "\n" not in str(error)
            frames = []
        assert all(np.array_equal(frame.pair.right, samples.views(frame.index)[1]) for frame in frames)
        counts.append(len(frames))
    assert counts == sorted(counts) and counts[0] == 0 and counts[-1] >= 2


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_a_tail_of_zeros_is_not_taken_for_the_rest_of_an_image(tmp_path, caplog, storage):
    file = data_file(write_bag(tmp_path / "bag", drive(), storage))
    whole = file.read_bytes()
    within_image = whole.index(samples.views(3)[1].tobytes()) + 3000
    file.write_bytes(whole[:within_image].ljust(len(whole), b"\0"))
    assert_is_the_drive(read_bag(file), 3)
    assert "is cut short" in caplog.text


def test_the_chunk_that_ros_1_was_still_writing_is_read(tmp_path):
    file = write_bag(tmp_path / "bag", drive(), "ros1")
    data = bytearray(file.read_bytes())
    index_field = data.index(b"index_pos=") + len(b"index_pos=")
    index_position = int.from_bytes(data[index_field : index_field + 8], "little")
    size_field = data.index(b"size=") + len(b"size=")
    length_field = data.index(data[size_field : size_field + 4], size_field + 4)
    for start, width in ((index_field, 8), (size_field, 4), (length_field, 4)):
        data[start : start + width] = bytes(width)
    file.unlink()
    file.with_suffix(".bag.active").write_bytes(data[:index_position])
    assert_is_the_drive(read_bag(tmp_path), 4)


def test_an_empty_last_file_costs_only_a_warning(tmp_path, caplog):
    bag = write_bag(tmp_path / "bag", drive())
    data_file(bag).rename(bag / "bag_0.mcap")
    (bag / "bag_1.mcap").touch()
    assert_is_the_drive(read_bag(bag), 4)
    assert "bag_1.mcap is cut short" in caplog.text


def test_an_unpacked_copy_goes_with_its_recording(tmp_path, monkeypatch):
    bag = write_bag(tmp_path / "bag", drive([0]), "db3", "file")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert len(read_bag(bag)) == 1
    gc.collect()
    assert list(tmp_path.iterdir()) == [bag]


def test_a_longer_bag_needs_no_more_memory(tmp_path):
    read_bag(write_bag(tmp_path / "warm", drive([0]), "db3"))
    peaks = []
    for count in (10, 100):
        bag = write_bag(tmp_path / f"bag{count}", drive(range(count), extras=False), "db3")
        tracemalloc.start()
        assert sum(1 for _ in open_recording(str(bag), Parameters()).frames()) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_the_sample_bag_holds_the_frames_of_its_drive(data, drive_13):
    frames = read_bag(data / "sample_bag")
    truth = open_recording(str(drive_13), Parameters()).truth(56)
    assert len(frames) == 6
    assert frames[0].pair.rig.baseline_m == pytest.approx(0.5327, abs=1e-4)
    assert frames[0].boxes[0].box == pytest.approx(next(each.box for each in truth if each.label == "car"))
