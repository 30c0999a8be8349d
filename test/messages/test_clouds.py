"""Tests which points count as moving, and that both clouds keep the input's bytes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from rmvb_ros import load_config
from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.messages.clouds import SplitScan
from rmvb_ros.messages.topics import TOPICS, Encoder
from rmvb_ros.postprocess.moving_points import find_movers
from rmvb_ros.postprocess.static_returns import StaticReturns

typesys = pytest.importorskip("rosbags.typesys")

STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
HEADER = SimpleNamespace(stamp=SimpleNamespace(sec=5, nanosec=7), frame_id="lidar")
DATATYPES = {"u1": 2, "u2": 4, "f4": 7, "f8": 8}


@pytest.fixture
def boxes(random_tracks):
    """Makes tracks, from id 1, of rows of x, y, yaw, length, width and speed."""

    def make(*rows):
        x, y, yaw, length, width, speed = np.transpose(rows).astype(float)
        zero = np.zeros(len(rows))
        return replace(
            random_tracks(range(1, len(rows) + 1)),
            position=np.column_stack([x, y, zero]),
            orientation=np.column_stack([zero, zero, np.sin(yaw / 2), np.cos(yaw / 2)]),
            size=np.column_stack([length, width, zero + 1]),
            velocity=np.column_stack([speed, zero, zero]),
            velocity_covariance=np.tile(0.01 * np.eye(3), (len(rows), 1, 1)),
            time_unseen=zero,
        )

    return make


def cloud(records, height=1, padding=0):
    rows = records.view(np.uint8).reshape(height, -1)
    return SimpleNamespace(
        header=HEADER,
        height=height,
        width=len(records) // height,
        fields=[
            SimpleNamespace(name=name, offset=offset, datatype=DATATYPES[kind.str[1:]], count=1)
            for name, (kind, offset) in records.dtype.fields.items()
        ],
        is_bigendian=records.dtype["x"].byteorder == ">",
        point_step=records.itemsize,
        row_step=rows.shape[1] + padding,
        data=np.pad(rows, ((0, 0), (0, padding))).tobytes(),
        is_dense=False,
    )


def xyz(points):
    return cloud(np.array(points, "<f4").reshape(-1).view([(axis, "<f4") for axis in "xyz"]))


def result(message, tracks, **overrides):
    """The pipeline's result for a message, with its tracks replaced by these."""
    config = load_config(overrides={"noise.measurement_std": 0.02, **overrides})
    pipeline = Pipeline(config, lambda level, text: None)
    pipeline.add_scan(message, "/points", 5 * 10**9)
    (only,) = pipeline.flush()
    return replace(only, tracks=tracks)


def split(tracked):
    return SplitScan(tracked, np.zeros(len(tracked.tracks), bool), StaticReturns(tracked))


def read(topic, tracked):
    return STORE.deserialize_cdr(getattr(split(tracked), topic)(), TOPICS[topic])


def owners(points, tracks, **overrides):
    rows, ids = find_movers(result(xyz(points), tracks, **overrides), np.zeros(len(tracks), bool))
    found = np.zeros(len(points), int)
    found[rows] = ids
    return found


def test_a_point_goes_to_the_moving_box_that_it_is_in(boxes):
    random = np.random.default_rng(0)
    rows = [(x, y, *random.uniform(0.3, 6, 3), 2) for x in range(-40, 41, 12) for y in (-9, 5, 300)]
    centres, (yaw, length, width) = np.array(rows)[:, :2] @ (1, 1j), np.transpose(rows)[2:5]
    for reach, expected in ((0.5, np.arange(1, len(rows) + 1)), (0.9, np.zeros(len(rows)))):
        corners = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])[:, None] * reach
        plane = centres + (corners.real * length + 1j * corners.imag * width) * np.exp(1j * yaw)
        points = np.column_stack([plane.real.ravel(), plane.imag.ravel(), np.zeros(plane.size)])
        assert owners(points, boxes(*rows)).tolist() == np.tile(expected, 4).tolist()


def test_a_point_in_two_boxes_is_given_once_to_the_nearer(boxes):
    pair = boxes((5, 0, 0, 1, 1, 1), (5, 0.8, 0, 1, 1, 1))
    assert owners([(5, 0.45, 0), (5, 0.35, 0)], pair).tolist() == [2, 1]


def test_a_still_track_is_static_unless_only_movers_are_tracked(boxes):
    parked = boxes((5, 0, 0, 4, 2, 0.1))
    assert owners([(5, 0, 0)], parked) == 0
    assert owners([(5, 0, 0)], parked, **{"objects.moving_only": True}) == 1


def test_what_was_left_standing_is_static_again_for_a_listener_that_comes_late(boxes):
    tracked = result(xyz([(5, 0, 0)]), boxes((5, 0, 0, 1, 1, 0)), **{"objects.moving_only": True})
    encoder, widths = Encoder(), []
    for time, wanted in ((0.0, []), (2.9, ["static_points"]), (3.1, ["static_points"])):
        later = replace(tracked, tracks=replace(tracked.tracks, time=time), was_reset=False)
        for topic, data in encoder.encode(later, wanted):
            widths.append(STORE.deserialize_cdr(data, TOPICS[topic]).width)
    assert widths == [0, 1]


def test_a_track_cannot_take_returns_from_where_they_have_long_been(boxes):
    wall, encoder = [(5, y / 10, 0) for y in range(-20, 21)], Encoder()
    far_away, on_the_wall = boxes((20, 0, 0, 1, 1, 1)), boxes((4.6, 0, 0, 2, 5, 1))
    for step in range(40):
        walker = [(4, step / 10 - 2, 0)] * (step >= 10)
        tracked = result(xyz(wall + walker), on_the_wall if walker else far_away)
        tracked = replace(tracked, scan=replace(tracked.scan, time=step / 10), was_reset=False)
        ((_, data),) = encoder.encode(tracked, ["static_points"])
        static = decode(STORE.deserialize_cdr(data, TOPICS["static_points"]))
        assert static.points == pytest.approx(np.array(wall))


def test_a_lorry_moves_up_to_its_roof_but_not_its_slope_nor_the_bridge_over_it(boxes):
    def grid(*axes):
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)

    road = grid(np.arange(1, 30, 0.3), np.arange(-8, 12, 0.3), 0)
    side = grid(np.arange(6, 18, 0.2), 3.75, np.arange(0.3, 3.5, 0.2))
    points = np.vstack([road, side, road + np.array([0, 0, 4.4])])
    points[:, 2] += 0.06 * points[:, 0] - 1.8
    crop = {"sensor.remove_ground": True, "sensor.max_height": 2.2}
    found = owners(points, boxes((12, 5, 0, 12, 2.5, 8)), **crop)
    assert found.nonzero()[0].tolist() == list(range(len(road), len(road) + len(side)))


def test_a_box_in_three_dimensions_has_a_top_and_a_bottom(boxes):
    points = [(5, 0, z) for z in (-1, 0.4, 1)]
    assert owners(points, boxes((5, 0, 0, 1, 1, 1)), dimensions=3).tolist() == [0, 1, 0]


@pytest.mark.parametrize(("order", "height", "padding"), [("<", 1, 0), (">", 2, 5)])
def test_the_clouds_share_out_every_byte_of_the_input(boxes, order, height, padding):
    layout = [("x", "f4"), ("y", "f4"), ("z", "f4"), ("track_id", "u1"), ("stamp", "f8")]
    records = np.zeros(6, [(name, order + kind) for name, kind in layout])
    records["x"], records["stamp"] = [np.nan, 5, 9, 0, 20, 30], 1.7e9 + np.arange(6) / 7
    tracked = result(cloud(records, height, padding), boxes(*[(x, 0, 0, 1, 1, 1) for x in (20, 5)]))
    moving, static = read("moving_points", tracked), read("static_points", tracked)

    assert static.data.tobytes() == records[[0, 2, 3, 5]].tobytes()
    assert moving.data.reshape(2, -1)[:, :21].tobytes() == records[[1, 4]].tobytes()
    assert decode(moving).field("track_id_").tolist() == [2, 1]
    assert decode(static).field("stamp").tolist() == records["stamp"][[2, 5]].tolist()
    assert (moving.is_dense, static.is_dense) == (True, False)
    for part in (moving, static):
        assert (part.header.frame_id, part.header.stamp.nanosec) == ("lidar", 7)
    assert split(tracked).static_scan() is None


def test_a_laser_scan_loses_its_movers_beams_and_nothing_else(boxes):
    ranges = np.array([np.inf, 5, 0, 5, 5], np.float32)
    settings = {"angle_min": -3.0, "angle_max": 1.0, "angle_increment": 1.0, "range_max": 9.0}
    settings |= {"time_increment": 0.25, "scan_time": 0.5, "range_min": 0.125}
    scan = SimpleNamespace(header=HEADER, ranges=ranges, intensities=np.arange(5.0), **settings)
    tracked = result(scan, boxes((5, 0, 0, 1, 1, 1)))
    static = read("static_scan", tracked)
    assert np.array_equal(static.ranges, [np.inf, 5, 0, np.nan, 5], equal_nan=True)
    assert static.intensities.tolist() == [0, 1, 2, 3, 4]
    assert {name: getattr(static, name) for name in settings} == settings
    assert ranges[3] == 5
    assert decode(read("moving_points", tracked)).points.tolist() == [[5, 0, 0]]
    assert decode(read("static_points", tracked)).field("intensity").tolist() == [1, 4]


def test_an_empty_cloud_gives_two_empty_clouds(boxes):
    empty = xyz([(1, 1, 1)])
    empty.width, empty.point_step, empty.data = 0, 0, b""
    tracked = result(empty, boxes((5, 0, 0, 1, 1, 1)))
    assert read("moving_points", tracked).width == read("static_points", tracked).width == 0
