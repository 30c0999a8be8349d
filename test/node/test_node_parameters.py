"""Parameters, through the real node's own services."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameters,
    ListParameters,
    SetParameters,
    SetParametersAtomically,
)
from rclpy.parameter import Parameter, parameter_value_to_python
from ros_harness import EPOCH, PERIOD, car_cloud, cloud, make_cloud
from sensor_msgs.msg import PointCloud2

from rmvb_ros import load_config
from rmvb_ros.cli.main import main as rmvb
from rmvb_ros.config import PARAMETERS, for_sensor, is_ros_parameter
from rmvb_ros.node.configured_node import ConfiguredNode

NAME = "/left/radar_tracker"
ROOT = Path(__file__).parents[2]
SHIPPED = [ROOT / "config/tracker.yaml", *sorted(ROOT.glob("rmvb_ros/config/presets/*.yaml"))]


@pytest.fixture(scope="module")
def tracker(shared_robot, tmp_path_factory):
    folder = tmp_path_factory.mktemp("my files")
    (folder / "ours.yaml").write_text(
        "some_other_name:\n  ros__parameters:\n    sensor: {max_range: 80, min_range: 1}\n"
    )
    (folder / "ros.yaml").write_text(
        "/**:\n  ros__parameters:\n"
        "    sensor: {max_range: 90, body_box: []}\n    gating.treshold: 4\n"
    )
    return shared_robot.start_tracker(
        *("-r", "__ns:=/left", "-r", "__node:=radar_tracker", "--params-file", folder / "ros.yaml"),
        name=NAME,
        params_file=folder / "ours.yaml",
        objects__max_speed=50,
    )


def get(tracker, name):
    (value,) = tracker.robot.call(
        GetParameters, f"{tracker.name}/get_parameters", names=[name]
    ).values
    return {ParameterType.PARAMETER_DOUBLE: value.double_value}.get(value.type, value.string_value)


def messages(values):
    return [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]


def change(tracker, name, value):
    request = messages({name: value})
    (result,) = tracker.robot.call(
        SetParameters, f"{tracker.name}/set_parameters", parameters=request
    ).results
    return result


def test_each_parameter_is_declared_with_its_help_and_range(tracker):
    listed = tracker.robot.call(ListParameters, f"{NAME}/list_parameters").result.names
    assert {n for n in listed if not is_ros_parameter(n)} == {
        "preset",
        "params_file",
        "chosen",
        *PARAMETERS,
    }

    response = tracker.robot.call(
        DescribeParameters, f"{NAME}/describe_parameters", names=[*PARAMETERS]
    )
    for parameter, descriptor in zip(PARAMETERS.values(), response.descriptors, strict=True):
        ranges = [*descriptor.floating_point_range, *descriptor.integer_range]
        expected = [] if parameter.low == -np.inf else [(parameter.low, parameter.high)]
        assert [(each.from_value, each.to_value) for each in ranges] == expected
        assert parameter.help in descriptor.description and parameter.unit in descriptor.description
        assert descriptor.read_only != parameter.live


def test_files_work_under_any_name_and_whole_numbers_pass_for_floats(tracker):
    assert get(tracker, "sensor.min_range") == 1.0
    assert get(tracker, "sensor.max_range") == 90.0
    assert get(tracker, "objects.max_speed") == 50.0


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_ros_reads_each_shipped_file_as_we_do(ros, path):
    arguments = ["--ros-args", "--params-file", str(path)]
    node = ConfiguredNode("any_name", namespace="any/place", cli_args=arguments)
    node.destroy_node()
    assert node.given_names
    assert node.config == load_config(params_file=path)


@pytest.mark.parametrize(
    "given",
    [
        [],
        ["preset:=auto", "doppler.sign:=1"],
        ["preset:=lidar_2d", "objects.max_speed:=3", "kinds.car.length:=4"],
        ["sensors.front.preset:=marine_radar", "sensors.front.noise.doppler_std:=2"],
    ],
)
def test_a_dump_loads_back_as_it_was(ros, tmp_path, given):
    node = ConfiguredNode("a", cli_args=["--ros-args", *(w for p in given for w in ("-p", p))])
    values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    values = {n: list(v) if isinstance(v, tuple) else v for n, v in values.items()}
    path = tmp_path / "dump.yaml"
    path.write_text(yaml.safe_dump({"/a": {"ros__parameters": values}}))
    again = ConfiguredNode("a", cli_args=["--ros-args", "--params-file", str(path)])
    again.destroy_node()
    for config in (again.config, load_config(params_file=path)):
        assert (config, config.origin) == (node.config, node.config.origin)


def test_ros_reads_what_rmvb_params_prints(ros, tmp_path, capsys):
    given = {"fixed_frame": "no", "objects.kinds": "[]", "lines.gate.points": "[0, 0, 1e-5, 3]"}
    assert (
        rmvb(["params", "--preset", "lidar_2d", *(f"--set={n}={v}" for n, v in given.items())]) == 0
    )
    (path := tmp_path / "printed.yaml").write_text(capsys.readouterr().out)
    node = ConfiguredNode("a", cli_args=["--ros-args", "--params-file", str(path)])
    node.destroy_node()
    expected = load_config("lidar_2d", overrides=given)
    assert (node.config, node.config.origin) == (expected, expected.origin)


def test_the_presets_that_auto_chose_are_shown_and_can_be_changed_and_dumped(robot, tmp_path):
    robots = pytest.importorskip("robots", reason="its messages need rmvb_ros[offline]")
    tracker = robot.start_tracker(preset="auto", fixed_frame="odom", input__extra_topics="[/radar]")
    walls = robots.lidar(robots.HALL, 0, robots.pose(z=0.3), robots.fan())
    for scan in range(3):
        tracker.points.publish(cloud(walls, EPOCH + scan * PERIOD))
    tracker.next_tracks(2)
    assert get(tracker, "preset") == "lidar_2d"
    assert get(tracker, "objects.max_speed") == load_config("lidar_2d").objects.max_speed

    # This value equals the default, but differs from the value in force.
    assert change(tracker, "noise.measurement_std", 0.15).successful
    radar = robot.publisher(PointCloud2, "/radar")
    for scan in range(3, 15):
        columns = {"x": np.linspace(5, 90, 20), "y": np.ones(20), "doppler": np.ones(20)}
        radar.publish(make_cloud(columns, EPOCH + scan * PERIOD, "odom"))
    tracker.next_tracks(14)

    names = robot.call(ListParameters, "/tracker_node/list_parameters").result.names
    values = robot.call(GetParameters, "/tracker_node/get_parameters", names=names).values
    dump = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    (tmp_path / "dump.yaml").write_text(yaml.safe_dump({"/a": {"ros__parameters": dump}}))
    config = load_config(params_file=tmp_path / "dump.yaml")
    assert (config.noise.measurement_std, config.sensor.sees_surfaces) == (0.15, True)
    assert for_sensor(config, "/radar (odom)").origin.preset == "automotive_radar"
    assert "sensor.sees_surfaces" not in config.origin.chosen


def test_empty_lists_have_their_real_types(tracker):
    names = ["sensor.body_box", "input.extra_topics"]
    expected = [ParameterType.PARAMETER_DOUBLE_ARRAY, ParameterType.PARAMETER_STRING_ARRAY]
    values = tracker.robot.call(GetParameters, f"{NAME}/get_parameters", names=names).values
    described = tracker.robot.call(DescribeParameters, f"{NAME}/describe_parameters", names=names)
    assert (
        [each.type for each in values] == [each.type for each in described.descriptors] == expected
    )


def test_a_sensors_own_value_can_be_set_while_running(tracker):
    assert change(tracker, "sensors.rear.noise.doppler_std", 2).successful
    assert get(tracker, "sensors.rear.noise.doppler_std") == 2.0


def test_an_unknown_name_gets_the_nearest_known_one(tracker):
    assert tracker.wait_for_log("gating.treshold").endswith("the nearest is gating.threshold")
    result = change(tracker, "noise.measurment_std", 0.2)
    assert not result.successful
    assert "the nearest is noise.measurement_std" in result.reason


def test_tracks_survive_changes_which_take_effect(tracker):
    (before,) = tracker.track(car_cloud(scan) for scan in range(15))[-1].tracks
    changes = {
        "noise.acceleration_std": 50,
        "clutter.density": 0.001,
        "gating.threshold": 4,
        "scheme": "dbscan",
    }
    for name, value in changes.items():
        assert change(tracker, name, value).successful
        assert get(tracker, name) == value
    (after,) = tracker.track(car_cloud(scan) for scan in range(15, 20))[-1].tracks
    assert after.id == before.id
    assert after.velocity.covariance[0] > 10 * before.velocity.covariance[0]


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("gating.threshold", -1.0, "from 1 to 100"),
        ("gating.threshold", float("nan"), "from 1 to 100"),
        ("gating.threshold", "wide", "from 1 to 100"),
        ("gating.threshold", None, "from 1 to 100"),
        ("scheme", "jpda", "marginal, dbscan, exact"),
        ("fixed_frame", "map", "cannot change while running"),
        ("preset", "lidar_3d", "read-only"),
    ],
)
def test_a_refused_change_says_why_and_changes_nothing(tracker, name, value, reason):
    before = get(tracker, name), get(tracker, "noise.doppler_std")
    request = messages({"noise.doppler_std": 9.0, name: value})
    result = tracker.robot.call(
        SetParametersAtomically, f"{NAME}/set_parameters_atomically", parameters=request
    ).result
    assert not result.successful
    assert reason in result.reason
    assert (get(tracker, name), get(tracker, "noise.doppler_std")) == before


def test_a_preset_applies_and_a_file_that_ros_skipped_is_pointed_out(robot, tmp_path):
    path = tmp_path / "elsewhere.yaml"
    path.write_text("other_node:\n  ros__parameters:\n    scheme: dbscan\n")
    tracker = robot.start_tracker("--params-file", path, preset="people_radar")
    assert get(tracker, "objects.max_speed") == load_config("people_radar").objects.max_speed
    tracker.wait_for_log("sets scheme under another node")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["-p", "noise.measurement_std:=-3"], "from 0.0001 to 10000 m"),
        (["-p", "input.extra_topics:=['a b']"], "not a valid topic name"),
        (["--params-file", "no such file"], "no such file"),
    ],
)
def test_a_bad_start_ends_with_one_line(robot, arguments, reason):
    process = robot.run_tracker(*arguments)
    robot.wait_until(lambda: process.has_ended)
    assert process.popen.returncode == 2
    assert reason in process.log.splitlines()[-1]
