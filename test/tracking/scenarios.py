"""Hard scenes, and a way to run the tracker on them."""

from math import pi

from rmvb_ros import Tracker, load_config
from rmvb_ros.evaluation.metrics import score
from rmvb_ros.evaluation.paths import Leg, drive, line
from rmvb_ros.evaluation.simulation import Scene, Target

ROAD = ((-100, 100), (-40, 40))


def run(scene, seed=0, *, doppler=False, **overrides):
    """(truth, tracks) of each scan. `noise__doppler_std` stands for `noise.doppler_std`."""
    named = {name.replace("__", "."): value for name, value in overrides.items()}
    tracker = Tracker(load_config(overrides={**scene.parameters, **named}))
    return [
        (
            scan.truth,
            tracker.step(scan.time, scan.points, doppler=scan.doppler if doppler else None),
        )
        for scan in scene.scans(seed)
    ]


def scored(scene, seed=0, **options):
    size = scene.parameters.get("objects.typical_size", 4.5)
    return score(run(scene, seed, **options), cutoff=size / 1.5)


def ids_used(frames):
    return {int(i) for _, tracks in frames for i in tracks.ids}


def on_road(*targets, clutter_rate=40, **options):
    return Scene(targets, ROAD, clutter_rate=clutter_rate, measurement_std=0.15, **options)


def side_by_side():
    """From the first scan, with 0.7 m between them."""
    return on_road(*(Target(line((-60, y), (10, 0)), rate=12) for y in (0, 2.5)))


def overtaking():
    lorry = Target(line((-70, 0), (12, 0)), (12, 2.5), rate=20)
    return on_road(lorry, Target(line((-90, 3.0), (16, 0))))


def crossing():
    """Through each other, at right angles and at a shallow one."""
    return on_road(
        Target(line((-30, 0), (10, 0))),
        Target(line((0, -30), (0, 10))),
        Target(line((-30, -10.5), (10, 1.5))),
    )


def queue():
    """Cars pull up a metre behind each other, wait, and leave."""
    legs = Leg(1), Leg(2, speed=0), Leg(4), Leg(3, speed=9)
    return on_road(*(Target(drive((-20 - 5.5 * k, 0), 0, 10, *legs)) for k in range(4)))


def parting():
    """Two that start as one blob."""
    return on_road(
        *(
            Target(drive((-50, 0), 0, 8, Leg(3), Leg(2, turn), Leg(2, -turn)))
            for turn in (-0.25, 0.25)
        )
    )


def emergency_stop():
    return on_road(
        Target(drive((-90, 0), 0, 28, Leg(2), Leg(3, speed=0), Leg(2), Leg(3, speed=12)))
    )


def slalom():
    legs = [Leg(2, turn) for turn in (1.6, -1.6, -1.6, 1.6)]
    return on_road(Target(drive((-40, -10), 0, 9, Leg(1), *legs)))


def u_turns():
    return on_road(
        Target(drive((-20, -20), 0, 6, Leg(1), Leg(4, pi), Leg(1), Leg(8, 2 * pi))), duration=14
    )


def occluded(clutter_rate=100):
    """Each is hidden for two seconds: one going straight, one beside it, one in a bend."""
    return on_road(
        Target(line((-70, 0), (14, 0)), hidden=(4, 6)),
        Target(line((-70, 3.5), (13, 0)), hidden=(4.5, 6.5)),
        Target(drive((-40, -30), 0, 8, Leg(2), Leg(8, 1.0)), hidden=(4, 6)),
        clutter_rate=clutter_rate,
    )


def sparse():
    """One or two points an object."""
    return on_road(
        *(Target(line((-60, 15 * k), (10 + k, 0)), rate=1.5) for k in range(-2, 3)), clutter_rate=20
    )


def dense():
    """Hundreds of points an object."""
    return on_road(
        Target(line((-70, 0), (12, 0)), (16, 2.5), rate=600),
        Target(line((-75, 3), (14, 0)), rate=200),
    )
