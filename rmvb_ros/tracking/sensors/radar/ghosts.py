"""The odds that a radar's track is a ghost (a multipath track), for each possible cause.

A cause predicts a ghost's range and range rate, and that it has fewer points than its source:

    odds = odds at a perfect fit * P(source is real) * P(so much fainter) * exp(-misfit / 2)

The misfit is a sum of squared, normalised errors of that prediction. Causes that need a reflector
are also multiplied by the probability that one is present. Point counts enter only as ratios, so
the same constants serve sparse and dense radars.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rmvb_ros.core.arrays import Floats, Ints
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.background import Background

IMAGE_ODDS, OWN_ODDS = 8.0, 200.0
"""The odds of a ghost at a perfect fit: for an image of another object, and of the own vehicle."""
LOSS, SIDELOBE_LOSS, SCREEN_LOSS = 2.0, 6.0, 5.0
"""The smallest ratio of a source's point rate to its ghost's, for a reflection and for a sidelobe,
and the factor by which a static obstacle attenuates the returns from behind it.
"""
DETOUR, DETOUR_SHARE, DETOUR_RATE = 2.0, 0.125, 1.5
"""The mean extra range of a reflected path, as a distance in m plus a fraction of the source's
range, and the standard deviation of the difference in range rate, m/s.
"""
ABEAM, PACE = 0.2, 0.4
"""The standard deviations of the own vehicle's image: of its bearing from abeam in rad, and of its
velocity, as a fraction of the vehicle's speed.
"""
BESIDE = 1.5
"""The distance in m within which a track is another's neighbour or part: no reflector fits between.
"""
WALKING = 3.0
"""The speed in m/s below which a track's range rate matches nearby static points, ghost or not."""
HEADWAY = 0.7
"""The shortest usual time gap between two vehicles, s."""
OVERHEAD = 0.7
"""The probability that static returns in front of both the source and the track come from a roof or
the road, and not from a reflector.
"""
WALL_SCANS = 10.0
"""The number of scans whose static returns are summed to decide whether a wall is present."""
RAIL = 10.0
"""The length in m of the strip beside the radar that is searched for a barrier."""
_STEPS = np.linspace(0.0, 1.0, 32)[:, None]
"""The fractions of a ray's length at which the background map is sampled."""


class RadarView(NamedTuple):
    """n tracks, relative to one radar. Fields are (n,) unless stated."""

    ray: Floats
    """(d, n), m: the vector from the radar to the visible part of the object."""
    range: Floats
    """The length of `ray`, m."""
    depth: Floats
    """The variance of the track's points along the ray, m^2."""
    velocity: Floats
    """(d, n), m/s, over the ground."""
    range_rate: Floats
    """The rate of change of the range, m/s. It includes the radar's own motion."""
    rate: Floats
    """The measurement rate, in points per scan."""
    wall: Floats | None
    """The probability that a static object lies on the ray. None if there is no background map."""


def sight(
    states: Targets, scan: Detections, own: Floats, background: Background | None
) -> RadarView:
    """The tracks relative to a radar whose velocity is `own` (d, 1), m/s.

    With no `background`, a wall is assumed to be possible on every ray.
    """
    ray, wall = states.position - scan.sensor, None
    distance = np.linalg.norm(ray, axis=0) + 1e-9
    unit = ray / distance
    depth = mx.quadratic(states.spread(scan.noise(states.position)), unit)
    if background:
        short = np.maximum(distance - 2 * background.cell, 0.0)
        wall = _wall(scan.sensor, unit * short, states.rate, background)
    range_rate = mx.dot(unit, states.velocity - own)
    return RadarView(ray, distance, depth, states.velocity, range_rate, states.rate, wall)


def of_tracks(
    seen: RadarView, real: Floats, length: Floats, doppler_std: float
) -> tuple[Floats, Ints]:
    """The odds (4, n) of a twin, a bounce, a mirror image and a sidelobe, and each one's source.

    Args:
        real: (n,), the probability that each track is a real moving object. n > 0.
        length: (n,), m, the typical length of each track's kind.
    """
    source = (real >= min(0.05, real.max())).nonzero()[0][:, None]
    ray, r, u = seen.ray[:, None], seen.range, seen.range_rate
    farther, faster = r - r[source], u - u[source]
    depth, noise = (seen.depth + seen.depth[source]) / 2, doppler_std**2 / 2

    trips = np.maximum(np.rint(r / r[source]), 2.0)
    bounce = ((ray / trips - seen.ray[:, source]) ** 2).sum(0) / depth
    bounce += (u / trips - u[source]) ** 2 / noise
    detour, drift = np.maximum(farther, 0.0), (faster / DETOUR_RATE) ** 2
    mirror = (farther - detour) ** 2 / depth + 2 * detour / (DETOUR + DETOUR_SHARE * r[source])
    twin = farther**2 / depth + faster**2 / noise
    misfit = np.array([twin, bounce, mirror + drift, 2 * np.abs(farther) / DETOUR + drift])
    odds = np.exp(-0.5 * misfit)

    # Distant or small objects have fewer points anyway, so the ratio is corrected for range and
    # size. A third of a point is added to each rate, because smaller rates cannot be measured.
    loss = (seen.rate[source] + 1 / 3) / (seen.rate + 1 / 3) * r[source] / r
    odds[3] *= _exceeds(loss * np.sqrt(np.minimum(length / length[source], 1.0)), SIDELOBE_LOSS)
    if seen.wall is not None:
        # The source itself is a reflector for a track too close behind it to be a following
        # vehicle.
        aside = ((ray * (r[source] / r) - seen.ray[:, source]) ** 2).sum(0) / BESIDE**2
        tailing = (farther > 0) & (farther < HEADWAY * np.hypot(*seen.velocity[:2]))
        body, wall = 0.5 * tailing * np.exp(-0.5 * aside), seen.wall
        loss *= 1 + SCREEN_LOSS * np.maximum(wall - wall[source], body)
        odds[2] *= np.maximum(wall * (1 - OVERHEAD * wall[source]), body)
    odds[:3] *= _exceeds(loss, LOSS)
    apart = ((ray - seen.ray[:, source]) ** 2).sum(0) / BESIDE**2
    odds *= IMAGE_ODDS * real[source] * -np.expm1(-(apart**2))
    return odds.sum(1), source[odds.argmax(1), 0]


def of_own_vehicle(seen: RadarView, own: Floats, still: Floats) -> Floats:
    """(n,): the odds that each track is the own vehicle's image, reflected by a barrier.

    Such an image is abeam, on or beyond the barrier, and has the vehicle's velocity.

    Args:
        own: (d, 1), m/s, the vehicle's velocity.
        still: (d, m), m, from the radar to this scan's unassociated static points. The map is not
            used, because it is delayed and a barrier may be visible only abeam.
    """
    speed, gain = float(np.linalg.norm(own)), seen.velocity - own
    x, y = own[:2, 0] / speed
    axes = np.array([[x, y], [-y, x]])
    (ahead, aside), (along, across) = axes @ seen.ray[:2], axes @ still[:2]
    misfit = ahead**2 / (BESIDE**2 + (ABEAM * seen.range) ** 2)
    misfit += mx.dot(gain, gain) / (PACE * speed) ** 2
    outwards = across[np.abs(along) < RAIL / 2, None] * np.sign(aside)
    between = ((outwards > 0) & (outwards < np.abs(aside) + BESIDE / 3)).sum(0)
    barrier = np.maximum(_exceeds(between / seen.rate, 0.7), 0 if seen.wall is None else seen.wall)
    odds: Floats = OWN_ODDS * barrier * np.exp(-0.5 * misfit)
    return odds


def of_scenery(seen: RadarView, still: Floats, scan: Detections) -> Floats:
    """(n,): the odds that each track is a static object at a wrong bearing, and so seems to move.

    `still` (2, m) holds the ranges (m) and range rates (m/s) of the static points.
    """
    misfit = ((still[0, :, None] - seen.range) / (2 * scan.errors.measurement_std)) ** 2
    misfit += (2 * (still[1, :, None] - seen.range_rate) / scan.errors.doppler_std) ** 2
    as_bright = _exceeds(np.exp(-0.5 * misfit).sum(0) / seen.rate, 1 / SCREEN_LOSS)
    fast = -np.expm1(-mx.dot(seen.velocity, seen.velocity) / WALKING**2)
    odds: Floats = IMAGE_ODDS * as_bright * fast
    return odds


def _exceeds(loss: Floats, least: float) -> Floats:
    """The probability that the rate ratio `loss`, known to about 20%, exceeds `least`."""
    probability: Floats = expit(5 * np.log(loss / least + 1e-12))
    return probability


def _wall(start: Floats, way: Floats, rate: Floats, background: Background) -> Floats:
    """(n,): the probability of a static reflector on each ray `way` (d, n) from `start`.

    The static returns along the ray are compared with the track's `rate`, in points per scan.
    """
    places = start[:, None] + way[:, None] * _STEPS
    intensity = background.intensity(places.reshape(len(way), -1)).reshape(places.shape[1:])
    beam = np.linalg.norm(way, axis=0) * background.cell ** (len(way) - 1)  # One cell wide.
    wall: Floats = -np.expm1(-WALL_SCANS * intensity.mean(0) * beam / rate)
    return wall
