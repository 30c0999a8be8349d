"""Messages that list their points, and folders of sweeps."""

import shlex

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="bags need rmvb_ros[offline]")

import pypcd4
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from rmvb_ros import track_recording
from rmvb_ros.core.errors import InputError
from rmvb_ros.frontend.decoding.cloud import decode
from rmvb_ros.frontend.decoding.stamps import stamp_of
from rmvb_ros.io.recordings.bags import Bag

START = 1_700_000_000 * 10**9
RETURN = "float32 range\nfloat32 azimuth\nfloat32 elevation\nfloat32 doppler_velocity\n"
POINT = "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\n"
LIVOX = "uint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\nCustomPoint[] points"
FORMATS = ("ros1", "little-endian", "big-endian")


def record(path, form, definitions, fields, points, frame="radar"):
    """A bag of one message, serialised by rosbags. `definitions` has the point's type first."""
    store = get_typestore(Stores.ROS1_NOETIC if form == "ros1" else Stores.ROS2_JAZZY)
    (point, _), (scan, _) = definitions.items()
    definitions[scan] = "std_msgs/Header header\n" + definitions[scan]
    for name, text in definitions.items():
        store.register(get_types_from_msg(text, name))
    stamp = store.types["builtin_interfaces/msg/Time"](1_700_000_000, 5)
    header = store.types["std_msgs/msg/Header"](*[9] * (form == "ros1"), stamp, frame)
    message = store.types[scan](header, *fields, [store.types[point](*each) for each in points])
    if form == "ros1":
        writer, data = rosbag1.Writer(path), store.serialize_ros1(message, scan)
    else:
        writer = rosbag2.Writer(path, version=8)
        data = store.serialize_cdr(message, scan, little_endian=form == "little-endian")
    with writer:
        writer.write(writer.add_connection("/scan", scan, typestore=store), START, data)
    return path


def record_livox(path, form, package, points, frame="livox", point=POINT + "uint8 line"):
    types = {f"{package}/msg/CustomPoint": point, f"{package}/msg/CustomMsg": LIVOX}
    return record(path, form, types, (START, len(points), 1, np.zeros(3, "u1")), points, frame)


def clouds(path, warn=pytest.fail, **options):
    bag = Bag(path, warn, **options)
    return [message.content for message in bag.messages(bag.choose_topics())]


@pytest.mark.parametrize("form", FORMATS)
def test_a_radars_returns_become_points_with_doppler(tmp_path, form):
    types = {
        "radar_msgs/msg/RadarReturn": RETURN + "float32 amplitude",
        "radar_msgs/msg/RadarScan": "RadarReturn[] returns",
    }
    returns = [(2, np.pi / 2, 0, -3, 9), (np.inf, 0, 0, 0, 0), (4, 0, np.pi / 6, 5, 8)]
    (message,) = clouds(record(tmp_path / "a.bag", form, types, (), returns))
    cloud = decode(message)
    np.testing.assert_allclose(cloud.points, [[0, 2, 0], [12**0.5, 0, 2]], atol=1e-6)
    assert cloud.field("doppler_velocity").tolist() == [-3, 5]
    assert (stamp_of(message.header), message.header.frame_id) == (START + 5, "radar")


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("package", "frame", "count"),
    [("livox_ros_driver", "", 0), ("livox_ros_driver2", "livox", 1), ("livox_interfaces", "a", 3)],
)
def test_livox_points_keep_their_fields(tmp_path, form, package, frame, count):
    points = [(100 * i, 1, 2, i, 50, 0, i) for i in range(count)]
    (message,) = clouds(record_livox(tmp_path / "a.bag", form, package, points, frame))
    cloud = decode(message)
    assert cloud.points.tolist() == [[1, 2, i] for i in range(count)]
    assert (
        (cloud.field("offset_time") / 100).tolist()
        == cloud.field("line").tolist()
        == [*range(count)]
    )
    assert message.header.frame_id == frame


def test_a_type_with_another_definition_is_not_misread(tmp_path):
    points, warnings = [(0, 1, 2, 3, 50, 0)] * 4, []
    path = record_livox(tmp_path / "a.bag", "ros1", "livox_ros_driver", points, point=POINT)
    assert clouds(path, warnings.append) == []
    assert "does not fit the usual definition of livox_ros_driver/msg/CustomMsg" in warnings[0]


def sweep(number=0, width=4, count=840):
    """A ring of points. Every usual width divides its size."""
    angles = np.linspace(0, 6, count)
    columns = [9 * np.cos(angles), 9 * np.sin(angles), np.full(count, number - 1.5)]
    columns += [np.random.default_rng(i).random(count) * 10**i for i in range(width - 3)]
    return np.column_stack(columns).astype("<f4")


@pytest.mark.parametrize(
    ("names", "rate", "times"),
    [
        (["000000", "000001", "000002", "000004"], None, [0, 0.1, 0.2, 0.4]),
        (["scan_8", "scan_9", "scan_10"], 2, [4, 4.5, 5]),
        (["a_0930_100", "a_0930_900", "a_0931_050"], None, [0, 0.1, 0.2]),
        (["1700000000.950000", "1700000001.000000"], None, [1700000000.95, 1700000001]),
        (["top_1700000000950000", "top_1700000001000000"], None, [1700000000.95, 1700000001]),
        (["1700000000950000000", "1700000001000000000"], 5, [0, 0.2]),
    ],
)
def test_sweeps_take_their_order_and_times_from_their_names(tmp_path, names, rate, times):
    for number, name in enumerate(names):
        sweep(number).tofile(tmp_path / f"{name}.bin")
    (tmp_path / "._junk.bin").write_text("from a Mac")
    found = clouds(tmp_path, rate=rate)
    assert [stamp_of(each.header) / 1e9 for each in found] == pytest.approx(times, rel=0, abs=1e-6)
    for number, each in enumerate(found):
        np.testing.assert_array_equal(decode(each).points, sweep(number)[:, :3])


@pytest.mark.parametrize("width", [3, 5, 6, 7])
def test_a_bin_file_of_another_width_is_read_with_a_warning(tmp_path, width):
    sweep(width=width).tofile(tmp_path / "0.bin")
    warnings = []
    (found,) = clouds(tmp_path, warnings.append)
    np.testing.assert_array_equal(decode(found).points, sweep()[:, :3])
    assert [f"taking {width} numbers per point" in text for text in warnings] == [True]


def test_a_bin_file_of_doubles_is_refused(tmp_path):
    (sweep().astype(float) * np.pi).tofile(tmp_path / "0.bin")
    with pytest.raises(InputError, match="do not hold float32 x, y, z"):
        Bag(tmp_path)


def save_pcd(path, values, encoding="binary"):
    cloud = pypcd4.PointCloud.from_points(values, ("x", "y", "z", "doppler"), [np.float32] * 4)
    cloud.save(path, pypcd4.Encoding(encoding))


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
@pytest.mark.parametrize("count", [1, 50])
def test_a_pcd_file_keeps_its_fields(tmp_path, encoding, count):
    save_pcd(tmp_path / "0.pcd", sweep(count=count), encoding)
    cloud = decode(*clouds(tmp_path))
    found = np.c_[cloud.points, cloud.field("doppler")]
    np.testing.assert_allclose(found, sweep(count=count), atol=1e-6)


PCD = """# Café
VERSION .7
FIELDS x y z
SIZE 4 4 4
TYPE F F F
COUNT 1 1 1
WIDTH 2
HEIGHT 1
VIEWPOINT 0 0 0 1 0 0 0
POINTS 2
DATA ascii
1.5 2 3
4 5 -6
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("old", "new"), [("\n", " \r\n"), ("\n", "\r"), ("3\n4 ", "3\n \n4\t ")])
def test_a_pcd_file_may_be_saved_by_any_editor(tmp_path, encoding, old, new):
    (tmp_path / "0.pcd").write_bytes(PCD.replace(old, new).encode(encoding))
    assert decode(*clouds(tmp_path)).points.tolist() == [[1.5, 2, 3], [4, 5, -6]]


@pytest.mark.parametrize(
    ("suffix", "kept", "cause"),
    [(".bin", -3, "middle of a point"), (".pcd", -16, "declares 840"), (".pcd", 9, "is damaged")],
)
def test_a_sweep_that_is_cut_short_is_named_and_the_rest_are_read(tmp_path, suffix, kept, cause):
    for number in range(3):
        path = tmp_path / f"{number}{suffix}"
        save_pcd(path, sweep()) if suffix == ".pcd" else sweep().tofile(path)
    path.write_bytes(path.read_bytes()[:kept])
    warnings = []
    assert len(clouds(tmp_path, warnings.append)) == 2
    assert str(path) in warnings[0] and cause in warnings[0]


def save_sweeps(folder, scans):
    folder.mkdir()
    for number, scan in enumerate(scans):
        np.pad(scan.points, ((0, 0), (0, 2))).astype("<f4").tofile(folder / f"{number:03d}.bin")
    return folder


@pytest.mark.parametrize(("options", "speed"), [((), 8), (("--rate", "5"), 4)])
def test_the_command_that_is_suggested_tracks_sweeps(rmvb, tmp_path, scans, options, speed):
    folder = save_sweeps(tmp_path / "sweeps", scans)
    lines = rmvb("inspect", folder, *options).out.splitlines()
    (command,) = (shlex.split(line) for line in lines if line.startswith("  rmvb track"))
    assert rmvb(*command[1:-2]).status == 0
    tracks = np.genfromtxt("tracks.csv", delimiter=",", names=True)
    assert tracks["vx"][-2:].max() == pytest.approx(speed, rel=0.1)


def test_a_run_that_cannot_read_most_sweeps_fails(refused, tmp_path, scans):
    for number, scan in enumerate(scans[:5]):
        save_pcd(path := tmp_path / f"{number}.pcd", np.pad(scan.points, ((0, 0), (0, 2))))
        path.write_bytes(path.read_bytes()[: 9 if number > 1 else None])
    assert "only 2 of 5 scans could be tracked (3 unreadable)" in refused("track", tmp_path)


def times_of(folder, **options):
    return [stamp_of(each.header) / 1e9 for each in clouds(folder, **options)]


@pytest.mark.parametrize(
    ("parts", "fractions"),
    [
        (["0.872000000", "0.972000000", "1.72000000", "1.172000000"], [0.872, 0.972, 1.072, 1.172]),
        (["0.875", "1.0", "1.125", "1.25"], [0.875, 1, 1.125, 1.25]),
    ],
)
def test_a_name_may_lack_leading_or_trailing_zeros(tmp_path, parts, fractions):
    for part in parts:
        sweep().tofile(tmp_path / f"170000000{part}.bin")
    assert np.subtract(times_of(tmp_path), 1.7e9) == pytest.approx(fractions, abs=1e-6)


def test_kittis_list_of_times_gives_the_stamps(tmp_path):
    (folder := tmp_path / "data").mkdir()
    for number in (0, 2):
        sweep().tofile(folder / f"{number:010d}.bin")
    lines = [f"1970-01-01 00:00:0{second}.250000000\n" for second in (1, 2, 4)]
    (listing := tmp_path / "timestamps.txt").write_text("".join(lines))
    assert times_of(folder) == [1.25, 4.25]
    listing.write_text("".join(lines[:2]))
    assert times_of(folder) == [1.25, 2.25]
    assert times_of(folder, rate=2)[-1] == 0.5
    faults = (lines[0], "1 times for 2 sweeps"), ("2\n1\n", "increase"), ("1\nx\n", "line 2")
    for text, cause in faults:
        listing.write_text(text)
        with pytest.raises(InputError, match=cause):
            Bag(folder)


def test_a_folder_may_hold_a_table_for_each_sweep(tmp_path):
    for number in range(2):
        (tmp_path / f"{number}.csv").write_text(f"x;y;z;intensity;doppler\n1,5;2;{number};9;4\n")
    found = [decode(each) for each in clouds(tmp_path)]
    assert [each.points.tolist() for each in found] == [[[1.5, 2, 0]], [[1.5, 2, 1]]]
    assert found[0].field("doppler").tolist() == [4]


def test_a_folder_of_recordings_is_not_taken_for_sweeps(refused, table):
    assert "is not one sweep" in refused("track", table.parent)


@pytest.mark.parametrize("stored_in", ["sensor", "world"])
def test_viewpoints_place_a_moving_sensor(tmp_path, caplog, stored_in):
    worlds = [sweep(count=50)[:, :3] + np.array([number, 0, 0]) for number in range(5)]
    for number, world in enumerate(worlds):  # A ring on the ground goes along with the sensor.
        place, turn = np.array([number, 0, 1.7]), Rotation.from_rotvec([0, 0, number / 5])
        points = world if stored_in == "world" else turn.inv().apply(world - place)
        pose = " ".join(map(str, [*place, *np.roll(turn.as_quat(), 1)]))
        header = PCD.partition("1.5")[0].replace(" 2\n", " 50\n").replace("0 0 0 1 0 0 0", pose)
        path = tmp_path / f"{number}.pcd"
        np.savetxt(path, points, "%.5f", header=header.strip(), comments="", encoding="utf-8")
    scans = list(track_recording(tmp_path))
    np.testing.assert_allclose([scan.points for scan in scans], worlds, atol=1e-3)
    assert f"in the {stored_in}'s frame" in caplog.text


@pytest.mark.parametrize("name", ["a.mcap", "a.db3", "sweeps/0.pcd", "sweeps/0.bin"])
def test_a_git_lfs_pointer_is_named(refused, tmp_path, name):
    (tmp_path / "sweeps").mkdir()
    (tmp_path / name).write_text("version https://git-lfs.github.com/spec/v1\nsize 9\n")
    assert f"{name} is a Git LFS pointer" in refused("track", name.partition("/")[0])


def test_a_sweep_past_a_limit_is_not_called_damaged(tmp_path):
    (tmp_path / "0.pcd").write_text(PCD.replace("POINTS 2", "POINTS 5000001"))
    warnings = []
    assert clouds(tmp_path, warnings.append) == []
    assert "the limit is 5,000,000" in warnings[0]
    assert "damaged" not in "".join(warnings).replace(str(tmp_path), "")
