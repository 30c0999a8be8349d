"""Checks the serialised messages against rclpy's own deserialiser and serialiser."""

from dataclasses import fields, replace

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from rmvb_msgs.msg import TrackArray, TrackKindArray
from ros_harness import nanoseconds
from visualization_msgs.msg import Marker, MarkerArray

from rmvb_ros import Tracks, load_config
from rmvb_ros.messages import MarkerPainter, encode_kinds, encode_tracks
from rmvb_ros.messages.detections import encode_detections
from rmvb_ros.messages.tracked_objects import encode_tracked_objects

STAMP = 1_700_000_000_123_456_789
# The length of the frame's name changes the alignment, and the length of an id changes its label's
# size.
FRAMES = ["", *("frame_é_name"[:length] for length in range(1, 10))]
IDS = [[], [7], [1, 2, 30, 999, 1000, 1001, 54321, 9_999_999, 10_000_000, 2**31 - 1]]
KINDS = [
    "car",
    "unknown",
    "x",
    "lorry",
    "pedestrian",
    "Gabelstapler_ü",
    "叉车",
    "a b",
    "12345678",
    "bus",
]


def read(data, kind):
    """Deserialises with rclpy. Serialising again must give the same size, so no field is lost."""
    message = deserialize_message(data, kind)
    assert 0 <= len(data) - len(serialize_message(message)) < 4
    return message


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def as_fields(track):
    pose, twist = track.pose.pose, track.velocity.twist
    place, speed = (each.covariance.reshape(6, 6) for each in (track.pose, track.velocity))
    assert np.count_nonzero(place) == np.count_nonzero(speed) == 10
    assert twist.angular.x == twist.angular.y == 0
    return {
        "ids": track.id,
        "position": xyz(pose.position),
        "velocity": xyz(twist.linear),
        "position_covariance": place[:3, :3],
        "velocity_covariance": speed[:3, :3],
        "extent": track.extent.reshape(3, 3),
        "size": [track.length, track.width, track.height],
        "orientation": [*xyz(pose.orientation), pose.orientation.w],
        "yaw": track.yaw,
        "yaw_variance": place[5, 5],
        "yaw_rate": twist.angular.z,
        "yaw_rate_variance": speed[5, 5],
        "measurement_rate": track.measurement_rate,
        "existence": track.existence_probability,
        "age": track.age,
        "time_unseen": track.time_unseen,
    }


@pytest.mark.parametrize("ids", IDS, ids=len)
def test_a_track_array_carries_every_field_of_the_tracks(random_tracks, ids):
    tracks = random_tracks(ids)
    for frame in FRAMES:
        message = read(encode_tracks(tracks, STAMP, frame), TrackArray)
        assert (nanoseconds(message.header), message.header.frame_id) == (STAMP, frame)
        rows = [as_fields(track) for track in message.tracks]
        for name in {field.name for field in fields(Tracks)} - {"time", "kind", "kind_probability"}:
            carried = [np.asarray(row[name]).tolist() for row in rows]
            assert carried == getattr(tracks, name).tolist(), name


@pytest.mark.parametrize("ids", IDS, ids=len)
def test_a_kind_array_carries_names_of_any_length(random_tracks, ids):
    tracks = replace(random_tracks(ids), kind=np.array(KINDS[: len(ids)], str))
    for frame in FRAMES:
        message = read(encode_kinds(tracks, STAMP, frame), TrackKindArray)
        assert (nanoseconds(message.header), message.header.frame_id) == (STAMP, frame)
        assert [(each.id, each.kind, each.probability) for each in message.kinds] == list(
            zip(ids, KINDS, tracks.kind_probability, strict=False)
        )


@pytest.mark.parametrize("ids", IDS, ids=len)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_markers_are_whole_and_leave_the_rest_at_its_default(random_tracks, ids, dimensions):
    config = load_config(overrides={"dimensions": dimensions})
    used = ("ns", "id", "type", "action", "pose", "scale", "color", "points", "colors", "text")
    for frame in FRAMES:
        data = MarkerPainter().draw(random_tracks(ids), STAMP, frame, config)
        markers = read(data, MarkerArray).markers
        labels = [
            (each.id, each.text.split()[0])
            for each in markers
            if each.type == Marker.TEXT_VIEW_FACING
        ]
        assert sorted(labels) == [(each, str(each)) for each in ids]
        assert [each.action for each in markers] == [Marker.DELETEALL] + [Marker.ADD] * (
            len(markers) - 1
        )
        for marker in markers:
            assert (nanoseconds(marker.header), marker.header.frame_id) == (STAMP, frame)
            kept = {name: getattr(marker, name) for name in ("header", *used)}
            assert marker == Marker(**kept)


@pytest.mark.parametrize("ids", IDS, ids=len)
def test_detections_carry_each_box_with_its_kind(random_tracks, ids):
    kind = pytest.importorskip("vision_msgs.msg").Detection3DArray
    tracks = replace(random_tracks(ids), kind=np.array(KINDS[: len(ids)], str))
    for frame in FRAMES:
        message = read(encode_detections(tracks, STAMP, frame), kind)
        ours = read(encode_tracks(tracks, STAMP, frame), TrackArray)
        assert message.header == ours.header
        for row, (each, track) in enumerate(zip(message.detections, ours.tracks, strict=True)):
            (result,) = each.results
            assert (each.header, each.id) == (ours.header, str(track.id))
            assert (each.bbox.center, result.pose) == (track.pose.pose, track.pose)
            assert xyz(each.bbox.size) == [track.length, track.width, track.height]
            assert result.hypothesis.class_id == KINDS[row]
            share = 1 if KINDS[row] == "unknown" else tracks.kind_probability[row]
            assert result.hypothesis.score == track.existence_probability * share


def test_autowares_objects_have_its_labels_and_a_twist_along_their_own_axes(random_tracks):
    kind = pytest.importorskip("autoware_perception_msgs.msg").TrackedObjects
    tracks = replace(
        random_tracks([1, 258, 300]),
        kind=np.array(["pedestrian", "large_vehicle", "forklift"]),
        orientation=np.tile([0, 0, 0.5**0.5, 0.5**0.5], (3, 1)),  # Facing along y.
        velocity=np.array([(1.0, 9, 0), (1, 9, 0), (0, 0.1, 0)]),
        velocity_covariance=np.tile(np.diag([0.1, 0.2, 0.0]), (3, 1, 1)),
    )
    for frame in FRAMES:
        none = read(encode_tracked_objects(random_tracks([]), STAMP, frame, b"12345678"), kind)
        assert (none.header.frame_id, none.objects) == (frame, [])
        objects = read(encode_tracked_objects(tracks, STAMP, frame, b"12345678"), kind).objects
        assert [each.classification[0].label for each in objects] == [7, 2, 0]
        assert [each.kinematics.is_stationary for each in objects] == [False, False, True]
        lorry, ours = objects[1], read(encode_tracks(tracks, STAMP, frame), TrackArray).tracks[1]
        assert bytes(lorry.object_id.uuid) == b"\2\1\0\0\0\0\0\0" + b"12345678"
        assert lorry.existence_probability == pytest.approx(ours.existence_probability)
        assert lorry.classification[0].probability == pytest.approx(tracks.kind_probability[1])
        assert lorry.kinematics.pose_with_covariance == ours.pose
        assert (lorry.kinematics.orientation_availability, lorry.shape.type) == (1, 0)
        assert xyz(lorry.shape.dimensions) == [ours.length, ours.width, ours.height]
        twist = lorry.kinematics.twist_with_covariance
        assert xyz(twist.twist.linear) == pytest.approx([9, -1, 0])
        assert xyz(twist.twist.angular) == pytest.approx([0, 0, tracks.yaw_rate[1]])
        variances = [0.2, 0.1, 0, 0, 0, tracks.yaw_rate_variance[1]]
        assert twist.covariance.reshape(6, 6) == pytest.approx(np.diag(variances))
