from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from rosbags.typesys import Stores, get_typestore

from rmvb_ros import ScanError
from rmvb_ros.frontend.decoding.cloud import decode

TYPES = get_typestore(Stores.ROS2_JAZZY).types
Field = TYPES["sensor_msgs/msg/PointField"]
HEADER = TYPES["std_msgs/msg/Header"](TYPES["builtin_interfaces/msg/Time"](1, 0), "lidar")
DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}


def pack(columns, height=1, gap=0, row_padding=0, big_endian=False):
    """Packs a cloud value by value, and fills all padding bytes with 0xff."""
    layout, step = [], gap
    for name, values in columns.items():
        layout.append(Field(name, step, DATATYPES[values.dtype.str[1:]], 1))
        step += values.itemsize + gap
    width = len(values) // height
    data = b""
    for index in range(height * width):
        data += b"\xff" * gap
        for values in columns.values():
            value = values[index : index + 1]
            data += (value.byteswap() if big_endian else value).tobytes() + b"\xff" * gap
        data += b"\xff" * (row_padding if (index + 1) % width == 0 else 0)
    row_step, data = width * step + row_padding, np.frombuffer(data, np.uint8)
    return TYPES["sensor_msgs/msg/PointCloud2"](
        HEADER, height, width, layout, big_endian, step, row_step, data, is_dense=True
    )


def xyz(points, **kwargs):
    columns = np.array(points, "f4").reshape(-1, 3).T
    return pack(dict(zip("xyz", columns, strict=True)), **kwargs)


def random_cloud(random):
    height, width = int(random.integers(1, 4)), random.integers(0, 6)
    names = ["x", "y", "doppler", "ring", *["z"] * random.integers(2)]
    columns = {
        str(name): random.uniform(1, 100, height * width).astype(random.choice(list(DATATYPES)))
        for name in random.permutation(names)
    }
    cased = {name.upper() if random.random() < 0.3 else name: v for name, v in columns.items()}
    gap, padding, big_endian = random.integers((4, 9, 2)).tolist()
    return columns, pack(cased, height, gap, padding, bool(big_endian))


def test_any_valid_layout_gives_the_values_packed():
    random = np.random.default_rng(1)
    for _ in range(500):
        columns, message = random_cloud(random)
        cloud = decode(message)
        z = columns.get("z", np.zeros(len(columns["x"])))
        assert np.array_equal(cloud.points, np.column_stack([columns["x"], columns["y"], z]))
        assert np.array_equal(cloud.field("doppler"), columns["doppler"])


@pytest.mark.filterwarnings("error")
def test_any_corruption_gives_finite_points_or_a_scan_error():
    random = np.random.default_rng(2)
    refused = 0
    for _ in range(2000):
        _, message = random_cloud(random)
        number = int(random.choice([0, 1, 3, 9, 40, 255, 2**31, 2**32 - 1]))
        junk = random.integers(256, size=random.integers(2 * len(message.data) + 1), dtype=np.uint8)
        part = random.choice(["height", "width", "point_step", "row_step", "offset", "datatype"])
        if part in ("offset", "datatype"):
            message.fields[0] = replace(message.fields[0], **{part: number})
        else:
            message = replace(message, **{part: number})
        try:
            cloud = decode(replace(message, data=junk))
        except ScanError:
            refused += 1
        else:
            assert np.isfinite(cloud.points).all()
            assert all(len(cloud.field(name)) == len(cloud.points) for name in cloud.columns)
    assert 200 < refused < 1800


def test_nan_infinity_and_zero_points_are_dropped_with_their_fields():
    x = np.array([np.nan, 1, 0, -np.inf, 0, 1e30], "f4")
    y = np.array([1, 0, 0, 1, 2, 1], "f4")
    cloud = decode(pack({"x": x, "y": y, "v": np.arange(6, dtype="u1")}, height=2))
    assert cloud.points.tolist() == [[1, 0, 0], [0, 2, 0]]
    assert cloud.field("v").tolist() == [1, 4]


def test_float64_keeps_utm_millimetres():
    cloud = decode(pack({"x": np.array([612_345.678]), "y": np.array([5_432_109.876])}))
    assert cloud.points.tolist() == [[612_345.678, 5_432_109.876, 0]]


def test_an_empty_cloud_needs_no_fields():
    assert decode(replace(xyz([]), fields=[], point_step=0)).points.shape == (0, 3)


@pytest.mark.parametrize("row_step", [0, 12, 9999])
def test_the_row_step_of_a_single_row_is_ignored(row_step):
    assert len(decode(replace(xyz([(1, 2, 3), (4, 5, 6)]), row_step=row_step)).points) == 2


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"data": np.zeros(47, np.uint8)}, "too short: 47 bytes, for 48"),
        ({"row_step": 20}, "row_step is 20"),
        ({"fields": [Field("x", 0, 7, 1), Field("y", 10, 7, 1)]}, "'y' at offset 10 lies outside"),
        ({"fields": [Field("x", 0, 7, 1), Field("range", 4, 7, 1)]}, "no y field, only: x, range"),
        ({"fields": [Field("x", 0, 7, 1), Field("y", 4, 42, 1)]}, "unknown datatype 42"),
    ],
)
def test_a_fault_is_named(change, fault):
    with pytest.raises(ScanError, match=fault):
        decode(replace(xyz(np.ones((4, 3)), height=2), **change))


def laser_scan(ranges, first=0.0, step=np.pi / 2, limits=(0.5, 10.0)):
    return TYPES["sensor_msgs/msg/LaserScan"](
        HEADER, first, 0.0, step, 0.0, 0.1, *limits, np.array(ranges, "f4"), np.empty(0, "f4")
    )


def test_a_laser_scan_keeps_only_true_returns():
    cloud = decode(laser_scan([1, 2, np.inf, np.nan, 0, 0.2, 10, 3]))
    assert cloud.points == approx(np.array([(1, 0, 0), (0, 2, 0), (0, -3, 0)]))


def test_a_laser_scan_may_turn_clockwise_and_state_no_limits():
    cloud = decode(laser_scan([50, 0.1], np.pi / 2, -np.pi / 2, limits=(0.0, 0.0)))
    assert cloud.points == approx(np.array([(0, 50, 0), (0.1, 0, 0)]))


@pytest.mark.parametrize("step", [0.0, np.nan])
def test_a_laser_scan_without_angles_is_refused(step):
    with pytest.raises(ScanError, match="angle_increment"):
        decode(laser_scan([1, 2], step=step))
