"""Starts the tracker and, optionally, RViz and a bag player or a simulated sensor."""

from contextlib import suppress
from importlib.util import find_spec
from math import inf
from pathlib import Path
from types import SimpleNamespace

from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

PACKAGE = "rmvb_ros"
CAN_READ_BAGS = all(map(find_spec, ("rosbags", "mcap", "lz4", "zstandard")))

ARGUMENTS = {
    "points": ("", "Scan topics, separated by commas. Empty: `points`, or chosen from the bag."),
    "preset": ("", "auto, to choose from the first scans, or a name such as lidar_3d."),
    "params_file": ("", "Parameter file, under any node name. It overrides the preset."),
    "scheme": ("", "marginal, dbscan or exact. It overrides the file."),
    "fixed_frame": ("", "Frame to track in. It overrides the file."),
    "namespace": ("", "Namespace of the node and its topics."),
    "tf_namespace": ("", "Namespace of the robot's tf topics. Empty: the scans' or the node's."),
    "use_sim_time": ("false", "Follow /clock. A bag turns it on."),
    "rviz": ("false", "Show the points and the tracks in RViz."),
    "bag": ("", "A recording to play into the tracker, using the recording's clock."),
    "rate": ("1", "Speed at which the bag plays, as a multiple of real time."),
    "loop": ("false", "Play the bag again when it ends."),
    "record": ("", "A .csv file to write the tracks to."),
    "lifecycle": ("false", "Start a managed node, which waits for `configure` and `activate`."),
    "demo": ("false", "Feed the tracker from a simulated sensor."),
}
SWITCHES = ("use_sim_time", "rviz", "loop", "lifecycle", "demo")
NODE_PARAMETERS = {
    "preset": "preset",
    "params_file": "params_file",
    "scheme": "scheme",
    "fixed_frame": "fixed_frame",
    "tf_namespace": "input.tf_namespace",
    "record": "output.file",
}


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=processes)])


def processes(context):
    given = SimpleNamespace(**{name: context.launch_configurations[name] for name in ARGUMENTS})
    for name in SWITCHES:
        text = TextSubstitution(text=getattr(given, name))
        setattr(given, name, evaluate_condition_expression(context, [text]))
    if given.bag and given.demo:
        raise ValueError("give either bag or demo, not both")
    if given.bag:
        check_rate(given.rate)
        given.bag, given.use_sim_time = Path(given.bag).expanduser().absolute(), True
    given.points = [name.strip() for name in given.points.split(",") if name.strip()]
    if given.bag and CAN_READ_BAGS:
        choose_from_bag(given)
    elif given.bag and not given.points:
        choose_from_metadata(given)

    # Start RViz first. If it is not installed, launch fails without stopping earlier processes.
    actions = [rviz(given)] if given.rviz else []
    actions.append(tracker(given))
    if given.demo:
        actions.append(node(given, PACKAGE, "simulated_sensor"))
    if given.bag:
        actions.append(player(given))
    return actions


def check_rate(text):
    with suppress(ValueError):
        if 0 < float(text) < inf:
            return
    raise ValueError(f"rate must be a number above 0, not {text!r}")


def node(given, package, executable, parameters=(), remappings=(), **options):
    return Node(
        package=package,
        executable=executable,
        namespace=given.namespace or None,
        remappings=[*(("points", name) for name in given.points[:1]), *remappings],
        parameters=[{"use_sim_time": given.use_sim_time, **dict(parameters)}],
        output="screen",
        **options,
    )


def tracker(given):
    # Pass the values as strings. Otherwise launch parses them as YAML, and a frame named `on`
    # becomes true.
    parameters = {
        parameter: ParameterValue(TextSubstitution(text=value), value_type=str)
        for name, parameter in NODE_PARAMETERS.items()
        if (value := getattr(given, name))
    }
    if given.points[1:]:
        topics = [*given.points[1:], *config_of(given).input.extra_topics]
        texts = [[TextSubstitution(text=name)] for name in topics]
        parameters["input.extra_topics"] = ParameterValue(texts, value_type=list[str])
    # If the tracker exits on a bad parameter, shut down. Otherwise the player would wait forever.
    on_exit = Shutdown(reason="the tracker ended") if given.bag or given.demo else None
    executable = "lifecycle_tracker_node" if given.lifecycle else "tracker_node"
    return node(given, PACKAGE, executable, parameters, on_exit=on_exit)


def rviz(given):
    layout = get_package_share_path(PACKAGE) / "config" / "tracker.rviz"
    arguments = ["-d", str(layout), "-f", frame_to_show(given)]
    space = config_of(given).input.tf_namespace.strip("/")
    remappings = [(name, f"/{space}{name}") for name in ("/tf", "/tf_static") if space]
    return node(given, "rviz2", "rviz2", remappings=remappings, arguments=arguments)


def player(given):
    """The bag player.

    `rmvb replay` is preferred, because it also reads ROS 1 bags, and waits until the tracker
    subscribes.
    """
    options = [str(given.bag), "--rate", given.rate, *(["--loop"] if given.loop else [])]
    if CAN_READ_BAGS:
        command = [ExecutableInPackage("rmvb", PACKAGE), "replay", *options]
    else:
        command = [ExecutableInPackage("with_large_clouds", PACKAGE), "ros2", "bag", "play"]
        command += [*options, "--delay", "3", "--clock"]
        # A bag's own tracks, markers or /clock would mix with those of this run.
        command += ["--topics", *topics_to_play(given)]
    return ExecuteProcess(cmd=command, name="player", output="screen")


def config_of(given):
    """The parameters that the tracker will start with."""
    from rmvb_ros import load_config

    values = {parameter: getattr(given, name) for name, parameter in NODE_PARAMETERS.items()}
    preset, file = values.pop("preset"), values.pop("params_file")
    overrides = {name: value for name, value in values.items() if value}
    return load_config(preset, file, overrides, node=f"{given.namespace}/tracker_node")


def topics_to_play(given):
    from rmvb_ros.io.recordings.bag_metadata import input_topics

    return input_topics(given.bag, given.points or ["points"], given.namespace, config_of(given))


def choose_from_bag(given):
    """Chooses the scan topics, and the namespace of their transforms."""
    from rmvb_ros.config import sensor_topics, topic_of
    from rmvb_ros.io.recordings.advice import sensors_to_track
    from rmvb_ros.io.recordings.bags import Bag
    from rmvb_ros.io.recordings.poses import pose_topics_of
    from rmvb_ros.io.recordings.survey import survey
    from rmvb_ros.node.replay import ros_name

    bag, config = Bag(given.bag), config_of(given)
    wanted = given.points or [topic_of(each) for each in sensor_topics(config).values()]
    if not wanted and len(bag.scan_topics) > 1:
        sensors = survey(bag, warn=print)
        if not sensors:
            raise ValueError(f"no scan can be read on {', '.join(bag.scan_topics)}")
        wanted = [each.topic for each in sensors_to_track(sensors, bag)]
        print(f"Chose points:={','.join(wanted)}, of {', '.join(bag.scan_topics)}")
    given.recorded = [bag.choose_topics([name])[0] for name in wanted] or bag.choose_topics()
    given.points = list(map(ros_name, given.recorded))
    poses = pose_topics_of(bag, given.recorded, config, warn=print)
    trees = [ros_name(name) for name in poses if name in bag.transform_topics]
    given.tf_namespace = max((name.rpartition("/")[0] for name in trees), key=len, default="")


def choose_from_metadata(given):
    """Without the offline extra, a scan topic is chosen only if the bag has exactly one."""
    from rmvb_ros.io.recordings.bag_metadata import scan_topics

    found = scan_topics(given.bag)
    if set(found) & set(topics_to_play(given)):
        return
    if len(found) > 1:
        raise ValueError(
            f"choose with points:= from {', '.join(found)}, "
            "or install rmvb_ros[offline] to have the topics chosen"
        )
    given.points = found


def frame_to_show(given):
    """The fixed frame that the tracker will choose, as far as that can be known in advance."""
    from rmvb_ros.config import for_sensor
    from rmvb_ros.config.values import members

    config = config_of(given)
    if config.fixed_frame or not (given.bag and CAN_READ_BAGS):
        sensors = [config, *(for_sensor(config, name) for name in members(config.sensors))]
        bases = [each.sensor.mounted_on or "base_link" for each in sensors if each.sensor.mounting]
        return config.fixed_frame or next(iter(bases), "odom")

    from rmvb_ros.frontend.pipeline import Pipeline
    from rmvb_ros.io.recordings.sources import BagRecording, no_progress

    recording = BagRecording(given.bag, given.recorded, warn=lambda _: None)
    results = recording.feed(Pipeline(config, lambda *_: None), None, no_progress)
    return next((result.frame for result in results), "odom")
