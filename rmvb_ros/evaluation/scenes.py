"""Named scenes. Each is a function that gives a `Scene`, whose `scans(seed)` simulates it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import ceil, pi, sqrt

import numpy as np

from rmvb_ros.evaluation.paths import Leg, drive, helix, line
from rmvb_ros.evaluation.simulation import Scene, Target

CAR, VAN, LORRY, BICYCLE = (4.5, 1.8), (6.0, 2.2), (12.0, 2.6), (1.8, 0.7)
EAST, NORTH, WEST, SOUTH = 0.0, pi / 2, pi, -pi / 2
LEFT, RIGHT = pi / 2, -pi / 2


def paper(clutter_rate: float = 25.0, target_rate: float = 10.0) -> Scene:
    """The paper's two large targets, which cross at 39 s."""
    return Scene(
        [
            Target(line((0, -300), (11, 7.7)), (60, 30), target_rate, yaw=-pi / 3),
            Target(line((0, 300), (11, -7.7)), (40, 20), target_rate, yaw=-pi / 4),
        ],
        area=((-50, 650), (-320, 320)),
        duration=60.0,
        period=1.0,
        clutter_rate=clutter_rate,
        measurement_std=0.1,
        detection_probability=0.98,
        parameters={"objects.typical_size": 50.0, "noise.measurement_std": 0.1},
    )


def junction() -> Scene:
    """Cars, a van and a lorry cross, wait and turn at a crossroads."""
    wait_then_go = Leg(4.0, speed=0.0), Leg(3.0), Leg(4.0, speed=9.0)
    targets = [
        Target(drive((-44, -2), EAST, 8, Leg(4.25), Leg(2.35, LEFT)), CAR),
        Target(drive((44, 2.2), WEST, 7, Leg(4.7), Leg(2.0, RIGHT)), CAR, start=3.0),
        Target(drive((44, 5.8), WEST, 11), CAR),
        Target(drive((-44, -5.8), EAST, 7), LORRY, rate=24),
        Target(drive((-2.2, 24), SOUTH, 6, *wait_then_go), VAN, rate=14, start=2.0),
        Target(drive((2.2, -24), NORTH, 5, Leg(4, speed=0), Leg(3), Leg(4, RIGHT, 7)), start=3.0),
        Target(drive((-44, -2), EAST, 7, Leg(4.6), Leg(2.2, RIGHT)), CAR, start=8.0),
        Target(drive((44, 5.8), WEST, 7), LORRY, rate=24, start=8.5),
    ]
    return Scene(targets, area=((-45, 45), (-25, 25)), duration=15.0, clutter_rate=30)


def road(clutter_rate: float = 40.0) -> Scene:
    """Two-way traffic that enters, overtakes and leaves."""
    overtake = Leg(1.0), Leg(1.2, 0.13), Leg(1.2, -0.13)
    targets = [
        Target(line((-50, -6), (12, 0)), LORRY, rate=24),
        Target(drive((-79, -6), EAST, 20, *overtake), CAR, start=0.5),
        Target(line((-79, -6), (15, 0)), VAN, rate=14, start=5.0),
        Target(line((-79, -2.5), (22, 0)), CAR, start=8.0),
        Target(line((60, 6), (-14, 0)), CAR),
        Target(line((79, 2.5), (-21, 0)), CAR, start=2.0),
        Target(line((79, 6), (-13, 0)), LORRY, rate=24, start=6.0),
        Target(line((-20, -10), (5, 0)), BICYCLE, rate=5),
    ]
    return Scene(targets, area=((-80, 80), (-20, 20)), duration=15.0, clutter_rate=clutter_rate)


def storm() -> Scene:
    """The road in heavy rain: ten clutter points for each point of a target."""
    return replace(road(clutter_rate=700.0), detection_probability=0.95)


def abreast(gap: float = 1.0) -> Scene:
    """Three cars side by side, a metre apart."""
    lanes = [(CAR[1] + gap) * lane for lane in (-1, 0, 1)]
    targets = [Target(line((-55, y), (11, 0)), CAR, rate=12) for y in lanes]
    return Scene(targets, area=((-60, 60), (-15, 15)), clutter_rate=20)


def crowd(count: int = 100, duration: float = 3.0) -> Scene:
    """A grid of cars, for timing. Points and area are proportional to their number."""
    side = ceil(sqrt(count))
    spacing = 20.0
    speed = 10.0
    rows, columns = np.divmod(np.arange(count), side)
    targets = [
        Target(line((column * spacing, row * spacing), (speed * (-1) ** row, 0)))
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
    ]
    reach = speed * duration
    area = (-reach, side * spacing + reach), (-spacing / 2, (side - 0.5) * spacing)
    return Scene(targets, area, duration, clutter_rate=2.0 * count)


def pedestrians() -> Scene:
    """People in a hall, seen at 20 Hz: a pair together, one who stops, one who turns back."""
    paths = [
        drive((-7, -0.5), EAST, 1.1),
        drive((-7, 0.5), EAST, 1.1),
        drive((7, 2), WEST, 1.4, Leg(4), Leg(1, speed=0), Leg(2), Leg(2, RIGHT, 1.2)),
        drive((3, -5.5), NORTH, 1.3, Leg(2), Leg(3, pi)),
        drive((-5, 5.5), SOUTH, 0.9, Leg(7), Leg(3, LEFT)),
    ]
    return Scene(
        [Target(path, (0.6, 0.4), rate=8) for path in paths],
        area=((-8, 8), (-6, 6)),
        duration=12.0,
        period=0.05,
        clutter_rate=10,
        measurement_std=0.03,
        parameters=_scale(size=0.6, speed=2.5, measurement_std=0.03),
    )


def ships() -> Scene:
    """A tanker, a ferry and a tug in a strait, seen at 0.4 Hz."""
    targets = [
        Target(drive((-1400, -250), 0.1, 7), (180, 32), rate=25),
        Target(drive((900, -900), 2.0, 9, Leg(90), Leg(90, 1.0)), (90, 20), rate=14),
        Target(drive((-600, 800), -0.6, 5, Leg(120), Leg(80, 1.2)), (35, 12), rate=6),
    ]
    return Scene(
        targets,
        area=((-1500, 1500), (-1000, 1000)),
        duration=300.0,
        period=2.5,
        clutter_rate=40,
        measurement_std=4.0,
        parameters=_scale(size=90.0, speed=12.0, measurement_std=4.0),
    )


def swarm() -> Scene:
    """Three flocks of drones that circle and climb, in 3D."""
    targets = [
        Target(helix((-15, 0, 10), 20, 7, climb=1.0, phase=0.0), (8, 5, 3), rate=25),
        Target(helix((15, 0, 35), 22, -8, climb=-0.8, phase=1.0), (6, 4, 3), rate=20),
        Target(line((-40, -30, 20), (5, 4, 0.5)), (5, 5, 2), rate=15),
    ]
    return Scene(
        targets,
        area=((-45, 45), (-35, 35), (0, 45)),
        duration=15.0,
        clutter_rate=40,
        parameters={"dimensions": 3, **_scale(size=6.0, speed=15.0, measurement_std=0.1)},
    )


def _scale(size: float, speed: float, measurement_std: float) -> dict[str, float]:
    return {
        "objects.typical_size": size,
        "objects.max_speed": speed,
        "noise.measurement_std": measurement_std,
    }


SCENES: dict[str, Callable[[], Scene]] = {
    scene.__name__: scene
    for scene in (junction, road, storm, abreast, crowd, pedestrians, ships, swarm, paper)
}
