"""Every container, written by its own library, must give back the same clouds."""

import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import zstandard
from mcap import writer as mcap
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.bags import POINT_CLOUD, Bag
from rmvb_ros.io.recordings.bags.types import typestore
from rmvb_ros.io.recordings.tables.points import Points
from rmvb_ros.io.writers.bag import encode_cloud


def make_clouds(count, points=2000):
    random = np.random.default_rng(0)
    for stamp in range(10**9, (count + 1) * 10**9, 10**9):
        data = encode_cloud(Points(stamp, random.normal(size=(points, 3)), None), "lidar")
        cloud = typestore().deserialize_cdr(data, POINT_CLOUD)
        assert cloud.is_dense
        # Serialised again to drop the padding at the end, which a ROS 1 bag does not keep.
        yield stamp, bytes(typestore().serialize_cdr(cloud, POINT_CLOUD))


CLOUDS = list(make_clouds(30))


def as_ros1(data):
    return bytes(typestore().cdr_to_ros1(data, POINT_CLOUD))


def ros1(folder, clouds, compression=None):
    writer = rosbag1.Writer(folder / "run.bag")
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    writer.chunk_threshold = 100_000
    with writer:
        store = get_typestore(Stores.ROS1_NOETIC)
        connection = writer.add_connection("/points", POINT_CLOUD, typestore=store)
        for time, data in clouds:
            writer.write(connection, time, as_ros1(data))
    return folder / "run.bag"


def ros2(folder, clouds, storage="SQLITE3", compression="NONE"):
    writer = rosbag2.Writer(
        folder / "run", version=8, storage_plugin=rosbag2.StoragePlugin[storage]
    )
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/points", POINT_CLOUD, typestore=typestore())
        for time, data in clouds:
            writer.write(connection, time, data)
    return folder / "run"


def bare_mcap(folder, clouds, profile="ros2", name="run.mcap", **options):
    with (folder / name).open("wb") as file:
        writer = mcap.Writer(file, **options)
        writer.start(profile)
        kind = POINT_CLOUD if profile == "ros2" else "sensor_msgs/PointCloud2"
        schema = writer.register_schema(kind, f"{profile}msg", b"")
        channel = writer.register_channel("/points", "cdr" if profile == "ros2" else "ros1", schema)
        for time, data in clouds:
            writer.add_message(channel, time, data if profile == "ros2" else as_ros1(data), time)
        writer.finish()
    return folder / name


CONTAINERS = {
    "ros1": (ros1, {}),
    "ros1 bz2": (ros1, {"compression": "BZ2"}),
    "ros1 lz4": (ros1, {"compression": "LZ4"}),
    "sqlite3": (ros2, {}),
    "sqlite3, zstd file": (ros2, {"compression": "FILE"}),
    "sqlite3, zstd messages": (ros2, {"compression": "MESSAGE"}),
    "mcap folder": (ros2, {"storage": "MCAP"}),
    "mcap, zstd file": (ros2, {"storage": "MCAP", "compression": "FILE"}),
    "mcap zstd": (bare_mcap, {}),
    "mcap lz4": (bare_mcap, {"compression": mcap.CompressionType.LZ4}),
    "mcap, no chunks": (bare_mcap, {"use_chunking": False}),
    "mcap, no channels in its index": (bare_mcap, {"repeat_channels": False}),
    "mcap, ROS 1 profile": (bare_mcap, {"profile": "ros1"}),
}


@pytest.fixture(params=CONTAINERS)
def write(request, tmp_path):
    function, options = CONTAINERS[request.param]
    return lambda clouds: function(tmp_path, clouds, **options)


def read(path):
    warnings = []
    clouds = [(m.time, m.data) for m in Bag(path, warnings.append).messages(["/points"])]
    return clouds, warnings


def data_file(path):
    return next(path.glob("run.*")) if path.is_dir() else path


def test_every_container_gives_the_same_clouds(write):
    path = write(CLOUDS)
    bag = Bag(path)
    assert (bag.choose_topics(), bag.counts.total()) == (["/points"], 30)
    assert (bag.start, bag.end) == (10**9, 30 * 10**9)
    assert read(path) == (CLOUDS, [])


def test_a_bare_file_needs_no_metadata_and_no_particular_name(write, tmp_path):
    moved = data_file(write(CLOUDS)).rename(tmp_path / "odd name?#%20")
    assert read(moved) == (CLOUDS, [])


def test_a_recording_cut_short_gives_what_came_before_and_a_warning(write):
    path = write(CLOUDS)
    whole = data_file(path).read_bytes()
    data_file(path).write_bytes(whole[: len(whole) * 2 // 3])
    clouds, (warning,) = read(path)
    assert 14 <= len(clouds) <= 21
    assert clouds == CLOUDS[: len(clouds)]
    assert "cut short" in warning


def test_any_damage_is_a_warning_or_an_input_error(write):
    path = data_file(write(CLOUDS[:4]))
    whole, random, readable = path.read_bytes(), np.random.default_rng(1), 0
    for place in [0, 20, 60, *random.integers(len(whole), size=6), len(whole) - 30]:
        for damaged in (whole[:place], whole[:place] + random.bytes(24) + whole[place + 24 :]):
            path.write_bytes(damaged)
            try:
                clouds, warnings = read(path)
            except InputError as error:
                assert path.name in str(error)
            else:
                assert len(clouds) == 4 or warnings
                readable += 1
    assert readable


@pytest.mark.parametrize("container", ["ros1", "sqlite3", "mcap zstd", "mcap, no chunks"])
def test_memory_stays_far_below_the_size_of_the_bag(container, tmp_path):
    function, options = CONTAINERS[container]
    path = function(tmp_path, make_clouds(200, points=20_000), **options)
    tracemalloc.start()
    size = sum(len(message.data) for message in Bag(path).messages(["/points"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 5


def test_split_files_are_read_in_the_order_of_their_numbers(tmp_path):
    for part in range(15):
        bare_mcap(tmp_path, CLOUDS[2 * part : 2 * part + 2], name=f"run_{part}.mcap")
    assert read(tmp_path) == (CLOUDS, [])
    (tmp_path / "run_14.mcap").write_bytes(b"")
    clouds, (warning,) = read(tmp_path)
    assert clouds == CLOUDS[:28]
    assert "run_14.mcap is empty" in warning


def test_an_unpacked_copy_beside_a_compressed_file_is_not_read_twice(tmp_path):
    path = bare_mcap(tmp_path, CLOUDS)
    (tmp_path / "run.mcap.zstd").write_bytes(zstandard.compress(path.read_bytes()))
    assert read(tmp_path) == (CLOUDS, [])


def test_metadata_may_be_named_or_broken_and_a_missing_part_is_reported(tmp_path):
    metadata = ros2(tmp_path, CLOUDS) / "metadata.yaml"
    assert read(metadata) == (CLOUDS, [])
    metadata.write_text("rosbag2_bagfile_information: {relative_file_paths: [run.db3, b.db3]}")
    clouds, (warning,) = read(metadata.parent)
    assert clouds == CLOUDS
    assert "lacks b.db3" in warning
    metadata.write_text("rosbag2_bagfile_information: [")
    assert read(metadata.parent) == (CLOUDS, [])


def test_messages_still_in_a_killed_recorders_log_are_read(tmp_path):
    path = ros2(tmp_path, CLOUDS[:-1])
    with closing(sqlite3.connect(path / "run.db3")) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        recorder.execute("INSERT INTO messages VALUES (NULL, 1, ?, ?)", CLOUDS[-1])
        recorder.commit()
        shutil.copytree(path, tmp_path / "killed")
    assert read(tmp_path / "killed") == (CLOUDS, [])


def test_an_unreadable_message_is_skipped_and_counted(tmp_path):
    clouds, (warning,) = read(bare_mcap(tmp_path, [CLOUDS[0], (1, CLOUDS[1][1][:50])]))
    assert clouds == CLOUDS[:1]
    assert "1 of its messages could not be read" in warning


def test_a_folder_of_separate_recordings_is_not_taken_for_one(tmp_path):
    for name in ("monday.mcap", "tuesday.mcap"):
        bare_mcap(tmp_path, CLOUDS[:1], name=name)
    with pytest.raises(InputError, match=r"several recordings, such as monday\.mcap"):
        Bag(tmp_path)
