"""`rmvb inspect`."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Iterator, Sequence

import numpy as np

from rmvb_ros.errors import InputError
from rmvb_ros.offline import console
from rmvb_ros.offline.bags import Bag
from rmvb_ros.offline.recordings import is_bag
from rmvb_ros.offline.survey import Sensor, survey
from rmvb_ros.pipeline.frames import ODOM
from rmvb_ros.sensing.stamps import SECOND
from rmvb_ros.sensing.transforms import TransformBuffer


def run(args: Namespace) -> int:
    if args.bag.suffix.lower() == ".csv" and not is_bag(args.bag):
        raise InputError(f"{args.bag} is a table, not a bag; `rmvb track` reads it as it is")
    bag = Bag(args.bag, console.warn)
    sensors, transforms = survey(bag)
    lines = list(_topics(bag))
    for sensor in sensors:
        lines += ["", *_describe(sensor, transforms)]
    lines += ["", *(_commands(bag, sensors, transforms) if sensors else _nothing_to_track(bag))]
    print("\n".join(map(console.printable, lines)))
    return 0


def _topics(bag: Bag) -> Iterator[str]:
    seconds = (bag.end - bag.start) / SECOND
    yield f"{bag.path}: {console.counted(bag.counts.total(), 'message')} in {seconds:.1f} s"
    rows = [("Topic", "Type", "Messages", "Rate")]
    for topic, count in sorted(bag.counts.items()):
        rate = f"{(count - 1) / seconds:.1f} Hz" if count > 1 and seconds else ""
        rows.append((topic.name, topic.type.replace("/msg/", "/"), str(count), rate))
    names, types = (max(len(row[column]) for row in rows) for column in (0, 1))
    for name, kind, messages, rate in rows if bag.counts else ():
        yield f"  {name:{names}}  {kind:{types}}  {messages:>8}  {rate:>9}".rstrip()


def _describe(sensor: Sensor, transforms: TransformBuffer) -> Iterator[str]:
    sample = f", from its first {len(sensor.stamps)} scans" if sensor.is_full else ""
    yield f"{sensor.topic}{sample}"
    chains = (" -> ".join(transforms.ancestry(frame)) or "none" for frame in sorted(sensor.frames))
    yield f"  Frame    {'; '.join(chains)}"
    if sensor.fields:
        yield f"  Fields   {sensor.fields}"
    if sensor.reaches:
        flat = ", in one plane" if sensor.is_flat else ""
        count = np.median(sensor.points)
        yield f"  Points   {count:,.0f} a scan{flat}, most within {sensor.reach:.1f} m"
    best = max(sensor.doppler, key=sensor.doppler.__getitem__, default=None)
    removed = ", with the sensor's own motion already removed" if best and best.compensated else ""
    yield f"  Doppler  {best or 'none found'}{removed}"
    for oddity in sensor.oddities(transforms):
        yield f"  Note     {oddity}"


def _commands(bag: Bag, sensors: Sequence[Sensor], transforms: TransformBuffer) -> Iterator[str]:
    """For the topic that gives the most points."""
    totals = {topic.name: count for topic, count in bag.counts.items()}
    best = max(sensors, key=lambda each: totals[each.topic] * float(np.mean(each.points or [0])))
    path = str(bag.path.absolute() if str(bag.path).startswith("-") else bag.path)
    track = ["rmvb", "track", path, "--topic", best.topic]
    launch = ["ros2", "launch", "rmvb_ros", "tracker.launch.py", f"bag:={path}"]
    launch += [f"points:={best.topic}", "rviz:=true"]
    if best.preset:
        track += ["--preset", best.preset]
        launch += [f"preset:={best.preset}"]
    if frame := _other_fixed_frame(transforms.ancestry(max(best.frames))):
        track += ["--set", f"fixed_frame={frame}"]
        launch += [f"fixed_frame:={frame}"]
    if len(sensors) > 1:
        yield "Repeat --topic to track several sensors together."
    yield f"Try{' (the preset is a guess from the points)' if best.preset else ''}:"
    yield f"  {shlex.join([*track, '-o', 'tracks.csv', '--plot', 'tracks.png'])}"
    yield f"  {shlex.join(launch)}"


def _other_fixed_frame(ancestry: Sequence[str]) -> str:
    """Where `odom` is not among a sensor's ancestors, the nearest that sounds as if it is fixed."""
    fixed = (name for name in ancestry[1:] if any(word in name for word in (ODOM, "map", "world")))
    return "" if ODOM in ancestry else next(fixed, "")


def _nothing_to_track(bag: Bag) -> Iterator[str]:
    held = "no readable PointCloud2 or LaserScan messages" if bag.counts else "no topics"
    yield f"It has {held}, so there is nothing to track."
    for topic in sorted(+bag.counts):
        if any(word in topic.type for word in ("Packet", "VelodyneScan", "livox", "Radar")):
            yield f"{topic.name} looks like raw sensor data: its driver can turn it into clouds."
