"""Sends unusual and malformed clouds to the real node."""

import re
from array import array

import numpy as np
import pytest
from ros_harness import EPOCH, PERIOD, car_centre, car_cloud, car_points, centre, cloud
from sensor_msgs.msg import PointField

from rmvb_ros.core.errors import MAX_POINTS

SCANS = 12
TYPES = {"f4": PointField.FLOAT32, "f8": PointField.FLOAT64, "u1": PointField.UINT8}


@pytest.fixture(scope="module")
def plain_track(running):
    running.reset()
    (track,) = running.track(car_cloud(scan) for scan in range(SCANS))[-1].tracks
    assert centre(track) == pytest.approx(car_centre(SCANS - 1), abs=0.5)
    return track


def laid_out(scan, fields, point_step, height=1, row_padding=0, extra=(), shift=0.0):
    """The car's cloud, with fields given as name: (type, offset)."""
    points = np.vstack([car_points(scan).astype("f4").astype("f8") + shift, *extra])
    formats, offsets = zip(*fields.values(), strict=True)
    layout = {"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": point_step}
    records = np.zeros(len(points), layout)
    for name in fields:
        if name.lower() in "xyz":
            records[name] = points[:, "xyz".index(name.lower())]
    rows = np.pad(records.view("u1").reshape(height, -1), [(0, 0), (0, row_padding)])

    message = car_cloud(scan)
    message.fields = [
        PointField(name=name, offset=offset, datatype=TYPES[kind[1:]], count=1)
        for name, (kind, offset) in fields.items()
    ]
    message.height, message.width = height, len(points) // height
    message.point_step, message.row_step = point_step, rows.shape[1]
    message.is_bigendian, message.data = formats[0][0] == ">", array("B", rows.tobytes())
    return message


XYZ = {"x": ("<f4", 0), "y": ("<f4", 4), "z": ("<f4", 8)}
LAYOUTS = {
    "capitals out of order": ({"Z": ("<f4", 0), "Y": ("<f4", 4), "X": ("<f4", 8)}, 12),
    "unaligned doubles": ({"tag": ("<u1", 0), "x": ("<f8", 1), "y": ("<f8", 9)}, 17),
    "big-endian": ({"x": (">f4", 0), "y": (">f4", 4), "z": (">f4", 8)}, 12),
    "organised and padded": (XYZ, 32, 3, 7),
    "not dense after all": (XYZ, 12, 1, 0, [(np.nan, 1, 1), (1, np.inf, 1), np.zeros((50, 3))]),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_layout_gives_the_same_track(plain_track, tracker, layout):
    (track,) = tracker.track(laid_out(scan, *layout) for scan in range(SCANS))[-1].tracks
    assert centre(track) == pytest.approx(centre(plain_track), abs=1e-6)
    assert track.extent == pytest.approx(plain_track.extent, abs=1e-6)


def test_utm_coordinates_give_the_same_track(plain_track, tracker):
    shift = np.array([5e5, 6e6, 0.0])
    fields = {"x": ("<f8", 0), "y": ("<f8", 8)}
    clouds = (laid_out(scan, fields, 16, shift=shift) for scan in range(SCANS))
    (track,) = tracker.track(clouds)[-1].tracks
    assert centre(track) - shift == pytest.approx(centre(plain_track), abs=0.02)


@pytest.mark.parametrize(
    "points",
    [np.full((40, 3), 7.0), np.outer(np.linspace(5, 9, 40), [1, 1, 0]), [(1e30, 1, 0), (3, 4, 0)]],
    ids=["all the same", "in a line", "one huge"],
)
def test_degenerate_points_leave_the_output_finite(tracker, points):
    tracker.track(
        cloud(np.vstack([points, car_points(scan) + 20]), EPOCH + scan * PERIOD)
        for scan in range(SCANS)
    )
    tracker.robot.wait_until(lambda: len(tracker.markers) == SCANS)
    assert tracker.tracks[-1].tracks
    text = str(tracker.tracks + tracker.markers)
    assert not re.search(r"\b(nan|inf)\b", text)


def test_malformed_clouds_are_counted_and_named_once(tracker):
    (before,) = tracker.track(car_cloud(scan) for scan in range(SCANS))[-1].tracks
    short, outside, nameless = (car_cloud(SCANS) for _ in range(3))
    short.data = short.data[:100]
    outside.fields[1].offset = 200
    nameless.fields[0].name = "u"
    for message in (short, outside, nameless):
        tracker.points.publish(message)

    status = tracker.wait_for_status(lambda status: status["dropped_malformed"] == 3)
    assert (status["level"], status["message"]) == ("WARN", "Some scans are dropped: malformed")
    assert "100 bytes" in tracker.wait_for_log("malformed")
    assert tracker.process.log.count("malformed") == 1
    (after,) = tracker.track([car_cloud(SCANS)])[0].tracks
    assert after.id == before.id


def test_too_many_points_are_refused(tracker):
    message = cloud(np.empty((0, 2)), EPOCH)
    message.fields = [
        PointField(name=name, datatype=PointField.UINT8, count=1) for name in ("x", "y")
    ]
    message.width = message.row_step = MAX_POINTS + 1
    message.point_step, message.data = 1, array("B", b"\1" * message.width)
    tracker.points.publish(message)
    assert f"{MAX_POINTS:,}" in tracker.wait_for_log("refused")
    assert tracker.track(car_cloud(scan) for scan in range(SCANS))[-1].tracks
