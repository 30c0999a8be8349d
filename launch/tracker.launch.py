"""Starts the tracker and, if asked, RViz and a bag or a simulated sensor."""

from importlib.util import find_spec
from pathlib import Path

from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

PACKAGE = "rmvb_ros"

ARGUMENTS = {
    "points": ("", "PointCloud2 or LaserScan topic. Empty: `points`, or the bag's only one."),
    "preset": ("", "Values for a kind of sensor, such as lidar_3d or automotive_radar."),
    "params_file": ("", "Parameter file, under any node name. It overrides the preset."),
    "scheme": ("", "marginal, dbscan or exact. It overrides the file."),
    "fixed_frame": ("", "Frame to track in. It overrides the file."),
    "namespace": ("", "Namespace of the node and its topics."),
    "use_sim_time": ("false", "Follow /clock. A bag turns it on."),
    "rviz": ("false", "Show the points and the tracks in RViz."),
    "bag": ("", "A recording to play into the tracker, on its own clock."),
    "demo": ("false", "Feed the tracker from a simulated sensor."),
}
SWITCHES = ("use_sim_time", "rviz", "demo")
NODE_PARAMETERS = ("preset", "params_file", "scheme", "fixed_frame")


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=processes)])


def processes(context):
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    for name in SWITCHES:
        given[name] = evaluate_condition_expression(context, [TextSubstitution(text=given[name])])
    if given["bag"] and given["demo"]:
        raise ValueError("give either bag or demo, not both")

    player = []
    if given["bag"]:
        given["use_sim_time"] = True
        given["points"], command = plan_playback(Path(given["bag"]).expanduser(), given["points"])
        player = [ExecuteProcess(cmd=command, name="player", output="screen")]
    common = {
        "namespace": given["namespace"] or None,
        "remappings": [("points", given["points"] or "points")],
        "output": "screen",
    }
    clock = {"use_sim_time": given["use_sim_time"]}
    settings = {name: as_text(given[name]) for name in NODE_PARAMETERS if given[name]}

    nodes = [
        Node(
            package=PACKAGE,
            executable="tracker_node",
            parameters=[clock | settings],
            on_exit=None if not (player or given["demo"]) else Shutdown(reason="the tracker ended"),
            **common,
        )
    ]
    if given["demo"]:
        nodes.append(
            Node(package=PACKAGE, executable="simulated_sensor", parameters=[clock], **common)
        )
    if given["rviz"]:
        layout = get_package_share_path(PACKAGE) / "config" / "tracker.rviz"
        arguments = ["-d", str(layout), "-f", given["fixed_frame"] or "odom"]
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=arguments,
                parameters=[clock],
                **common,
            )
        )
    return nodes + player


def as_text(value):
    """Launch would otherwise read a value as YAML, so that a frame called `on` became true."""
    return ParameterValue(TextSubstitution(text=value), value_type=str)


def plan_playback(path, points):
    """The topic to track, and the command that plays the bag.

    `rmvb replay` is preferred: it reads ROS 1 bags too, and waits until the tracker listens.
    """
    if not all(map(find_spec, ("rosbags", "mcap", "lz4", "zstandard"))):
        return points, ["ros2", "bag", "play", str(path.absolute()), "--clock", "--delay", "3"]

    from rmvb_ros.offline.bags import Bag

    bag = Bag(path)
    if not points and len(bag.scan_topics) > 1:
        raise ValueError(f"choose a topic with points:=, from {', '.join(bag.scan_topics)}")
    (topic,) = bag.choose_topics([points] if points else [])
    rmvb = ExecutableInPackage("rmvb", PACKAGE)
    return "/" + topic.lstrip("/"), [rmvb, "replay", str(path.absolute())]
