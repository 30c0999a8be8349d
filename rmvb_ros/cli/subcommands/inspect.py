"""`rmvb inspect`: describes a recording, and suggests the command to track it."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from rmvb_ros.cli import console
from rmvb_ros.config import AUTO
from rmvb_ros.core.text import counted
from rmvb_ros.frontend.decoding.stamps import SECOND
from rmvb_ros.io.recordings.advice import needs_odometry, sensors_to_track, settings
from rmvb_ros.io.recordings.bags import Bag
from rmvb_ros.io.recordings.sources import is_bag
from rmvb_ros.io.recordings.survey import Sensor, survey, table_profile
from rmvb_ros.io.recordings.tables.points import read_points

_NO_PRESET = "none: these look like filtered detections"


def run(args: Namespace) -> int:
    lines = (_bag if is_bag(args.bag) else _table)(args.bag, args.rate)
    print("\n".join(map(console.printable, lines)))
    return 0


def _table(path: Path, rate: float | None) -> Iterator[str]:
    scans = read_points(path, console.warn, rate=rate)
    seconds = (scans[-1].stamp - scans[0].stamp) / SECOND
    pace = f", at {(len(scans) - 1) / seconds:.1f} Hz" if seconds else ""
    yield f"{path}: a table of {counted(len(scans), 'scan')} in {seconds:.1f} s{pace}"
    axes = "xyz"[: scans[0].points.shape[1]]
    yield f"  Fields   {', '.join([*axes, *['doppler'] * (scans[0].doppler is not None)])}"
    if not (profile := table_profile(scans)):
        yield "Every scan is empty, so there is nothing to track."
        return
    yield f"  Points   {profile}"
    yield f"  Preset   {profile.preset or _NO_PRESET}"
    yield "  Note     a table has no transforms, so the sensor is assumed to rest at the origin"
    yield ""
    options = ["--preset", profile.preset] if profile.preset else []
    yield from _try(path, profile.preset, options, rate)


def _try(path: Path, preset: str, options: Sequence[str], rate: float | None) -> Iterator[str]:
    timing = ["--rate", f"{rate:g}"] if rate else []
    given = [_as_argument(path), *options, *timing]
    yield f"Try{' (the preset is a guess from the points)' if preset else ''}:"
    yield f"  {shlex.join(['rmvb', 'track', *given, '-o', 'tracks.csv', '--plot', 'tracks.png'])}"


def _as_argument(path: Path) -> str:
    return str(path.absolute() if str(path).startswith("-") else path)


def _bag(path: Path, rate: float | None) -> Iterator[str]:
    bag = Bag(path, console.warn, rate)
    sensors = survey(bag, console.warn)
    yield from _topics(bag)
    for sensor in sensors:
        yield from ("", *_describe(sensor))
    yield from ("", *(_commands(bag, sensors, rate) if sensors else _nothing_to_track(bag)))


def _topics(bag: Bag) -> Iterator[str]:
    seconds = (bag.end - bag.start) / SECOND
    yield f"{bag.path}: {counted(bag.counts.total(), 'message')} in {seconds:.1f} s"
    rows = [("Topic", "Type", "Messages", "Rate")]
    for topic, count in sorted(bag.counts.items()):
        rate = f"{(count - 1) / seconds:.1f} Hz" if count > 1 and seconds else ""
        rows.append((topic.name, topic.type.replace("/msg/", "/"), str(count), rate))
    names, types = (max(len(row[column]) for row in rows) for column in (0, 1))
    for name, kind, messages, rate in rows if bag.counts else ():
        yield f"  {name:{names}}  {kind:{types}}  {messages:>8}  {rate:>9}".rstrip()


def _describe(sensor: Sensor) -> Iterator[str]:
    sample = f", from its first {len(sensor.stamps)} scans" if sensor.is_full else ""
    yield f"{sensor.topic}{sample}"
    chains = (" -> ".join(sensor.tree.ancestry(frame)) or "none" for frame in sorted(sensor.frames))
    yield f"  Frame    {'; '.join(chains)}"
    if sensor.fields:
        yield f"  Fields   {sensor.fields}"
    if sensor.profile:
        yield f"  Points   {sensor.profile}"
    best = max(sensor.doppler, key=sensor.doppler.__getitem__, default=None)
    removed = ", with the sensor's own motion already removed" if best and best.compensated else ""
    yield f"  Doppler  {best or 'none found'}{removed}"
    if sensor.profile:
        source = sensor.tree.source_of(sensor.frame) if sensor.placement.has_odometry else ""
        yield f"  Tracks   in {sensor.placement.frame}{f', by {source}' if source else ''}"
        yield f"  Preset   {sensor.preset or _NO_PRESET}"
    for anomaly in sensor.anomalies():
        yield f"  Note     {anomaly}"


def _commands(bag: Bag, sensors: Sequence[Sensor], rate: float | None) -> Iterator[str]:
    chosen = sensors_to_track(sensors, bag)
    preset = chosen[0].preset
    values = settings(chosen)
    track = [word for each in chosen for word in ("--topic", each.topic)]
    launch = ["ros2", "launch", "rmvb_ros", "tracker.launch.py", f"bag:={_as_argument(bag.path)}"]
    launch += [f"points:={','.join(each.topic for each in chosen)}", "rviz:=true"]
    if preset:
        track += ["--preset", preset]
        launch += [f"preset:={preset if all(each.preset == preset for each in chosen) else AUTO}"]
    track += [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    if frame := values.get("fixed_frame"):
        launch += [f"fixed_frame:={frame}"]
    if needs_odometry(chosen[0]):
        if find_spec("kiss_icp"):
            track.append("--estimate-odometry")
        else:
            yield "Install rmvb_ros[odometry] and add --estimate-odometry, as the lidar moves."
    if len(sensors) > len(chosen):
        yield "Repeat --topic, with --preset auto, to track other sensors too."
    yield from _try(bag.path, preset, track, rate)
    yield f"  {shlex.join(launch)}"


def _nothing_to_track(bag: Bag) -> Iterator[str]:
    held = "no readable PointCloud2 or LaserScan messages" if bag.counts else "no topics"
    yield f"The bag has {held}, so there is nothing to track."
    for topic in sorted(+bag.counts):
        if any(word in topic.type for word in ("Packet", "VelodyneScan")):
            yield f"{topic.name} looks like raw sensor data: its driver can turn it into clouds."
