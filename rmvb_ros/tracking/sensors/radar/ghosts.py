"""The odds that a radar's track is a ghost, by each cause that is at hand.

A cause predicts a ghost's range and range rate, and that it is fainter than its source:

    odds = odds at a perfect fit * P(source is real) * P(so much fainter) * exp(-misfit / 2)

Counts of points enter as ratios, so a sparse radar is judged as a dense one is.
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

IMAGE_ODDS, OWN_ODDS = 10.0, 200.0
"""For a track that is just where another thing's image would be, and the vehicle's own."""
LOSS, SIDELOBE_LOSS, SCREEN_LOSS = 2.0, 6.0, 5.0
"""The least factor of points that is lost in a mirror, in a sidelobe, and behind still things."""
DETOUR, DETOUR_SHARE, DETOUR_RATE = 2.0, 0.125, 1.5
"""A path by way of a mirror is longer by about so many m and this share, and varies by such m/s."""
ABEAM, PACE = 0.2, 0.4
"""How far the own image strays from abeam, in rad, and from the vehicle's velocity, as a share."""
BESIDE = 1.5
"""m. A track so near another is its companion or its part: there is no room for a mirror."""
WALKING = 3.0
"""m/s. A slower thing has the range rate of whatever stands near it, ghost or not."""
HEADWAY = 0.7
"""s. Hardly a vehicle follows another more closely."""
OVERHEAD = 0.7
"""The probability that what lies before a real object too is no mirror, but a roof or the road."""
WALL_SCANS = 10.0
"""A wall counts with its returns of so many scans."""
RAIL = 10.0
"""m of a barrier that are looked for beside the radar."""
_STEPS = np.linspace(0.0, 1.0, 32)[:, None]


class RadarView(NamedTuple):
    """n tracks, as one radar sees them."""

    ray: Floats
    """(d, n), m, from the radar to the part that it sees."""
    range: Floats
    """m."""
    depth: Floats
    """m^2: the variance of its points along the ray."""
    velocity: Floats
    """(d, n), m/s, over the ground."""
    range_rate: Floats
    """m/s, with the radar's own motion in it."""
    rate: Floats
    """Points a scan."""
    wall: Floats | None
    """The probability that something still lies on the ray."""


def sight(
    states: Targets, scan: Detections, own: Floats, background: Background | None
) -> RadarView:
    """`own` (d, 1) is the radar's velocity, m/s. With no `background`, a wall may be anywhere."""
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
    """The odds (4, n) of a twin, a bounce, a mirror image and a sidelobe, and the source of each.

    Args:
        real: (n,), the probability that each track is a moving object. n > 0.
        length: (n,), m, of its kind.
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

    # A far or small object has fewer points anyway. A count cannot tell a third of one from none.
    loss = (seen.rate[source] + 1 / 3) / (seen.rate + 1 / 3) * r[source] / r
    odds[3] *= _exceeds(loss * np.sqrt(np.minimum(length / length[source], 1.0)), SIDELOBE_LOSS)
    if seen.wall is not None:
        # The source's own body is a mirror too, for what is too close behind to be following it.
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
    """(n,): its image keeps pace abeam, on or beyond a barrier.

    Args:
        own: (d, 1), m/s, the vehicle's velocity.
        still: (d, m), m, from the radar to this scan's still points that are no track's. The map
            would not do, as it lags, and a barrier may show only abeam.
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
    """(n,): a still thing's twin seems to move. `still` (2, m) are ranges and range rates."""
    misfit = ((still[0, :, None] - seen.range) / (2 * scan.errors.measurement_std)) ** 2
    misfit += (2 * (still[1, :, None] - seen.range_rate) / scan.errors.doppler_std) ** 2
    as_bright = _exceeds(np.exp(-0.5 * misfit).sum(0) / seen.rate, 1 / SCREEN_LOSS)
    fast = -np.expm1(-mx.dot(seen.velocity, seen.velocity) / WALKING**2)
    odds: Floats = IMAGE_ODDS * as_bright * fast
    return odds


def _exceeds(loss: Floats, least: float) -> Floats:
    """The probability that a ratio of rates, which is known to a fifth, is over the `least`."""
    probability: Floats = expit(5 * np.log(loss / least + 1e-12))
    return probability


def _wall(start: Floats, way: Floats, rate: Floats, background: Background) -> Floats:
    """(n,): the probability of a still thing as bright as `rate`, along each `way` (d, n)."""
    places = start[:, None] + way[:, None] * _STEPS
    intensity = background.intensity(places.reshape(len(way), -1)).reshape(places.shape[1:])
    beam = np.linalg.norm(way, axis=0) * background.cell ** (len(way) - 1)  # One cell wide.
    wall: Floats = -np.expm1(-WALL_SCANS * intensity.mean(0) * beam / rate)
    return wall
