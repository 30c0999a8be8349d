"""Evidence that a radar's track is an object, against the ghosts that would look like one.

Ghosts last, and move as objects do, so waiting does not tell them apart. These cues do. Their
weights are a logistic regression's, on their running means: docs/method.md says on what data.
"""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.radial import Doppler
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import DIRECT, EXISTS, MOVES, Terms
from rmvb_ros.tracking.objects.motion import jolt
from rmvb_ros.tracking.scene.background import Background
from rmvb_ros.tracking.table import TrackTable

PRIOR = -0.8
"""The log odds that a new track is no ghost."""
MEMORY = 14.0
"""Scans with points, over which the cues are averaged."""
BY_POINTS, BY_SMALLNESS, BY_CLUTTER = 0.9, 0.8, -0.65
BY_FIT, BY_JOLT = 0.28, -2.8
BY_OBSTRUCTION, BY_GLINT, BY_REFLECTION = -0.34, -8.0, -5.0
USUAL_CLUTTER = 5e-4
"""False points a scan in a cell of the radar's resolution, at which that cue says nothing."""
FAINTER = 0.25
"""The log of the ratio of two tracks' points that is only chance."""
LIKENESS = 0.3
"""The share by which a ghost's speed differs from that of its cause."""
_SOURCES, _RAY_SAMPLES = 16, 48


def against_ghosts(
    table: TrackTable,
    update: Update,
    scan: Detections,
    doppler: Doppler,
    moving: Floats,
    clutter: Floats,
    background: Background,
    sensor_velocity: Floats,
) -> Terms:
    """`moving` (m,) is how surely each point moves, and `clutter` (m,) is the intensity there."""
    pairs, count, errors = update.pairs, update.count, scan.errors
    slant_range = scan.polar(scan.points)[0] / np.maximum(np.hypot(*doppler.rays[:2]), 0.1)
    cell = errors.measurement_std ** len(scan.points) * errors.doppler_std
    log_clutter = np.maximum(np.log(clutter * cell / USUAL_CLUTTER), -6.0)
    values = np.array([moving, slant_range, doppler.speed, log_clutter])
    sums = pairs.by_target(update.weights * pairs.of_point(values))
    slant_range, speed, log_clutter = sums[1:] / (count + 1e-9)

    # A small object gives fewer points.
    by_points = BY_POINTS + BY_SMALLNESS * ~table.bodies.rigid
    before, on_ray = _still_returns(table, update, scan, background)
    cues = {
        "contrast": by_points * np.log1p(sums[0]) + BY_CLUTTER * log_clutter,
        # The more points, the smaller the error that is a jolt.
        "plausibility": BY_FIT * table.bodies.fit + BY_JOLT * jolt(update) / np.sqrt(count + 1),
        "obstruction": BY_OBSTRUCTION * np.log1p(before),
        "glint": BY_GLINT * (on_ray > 0.1) * _glint(table, scan, sensor_velocity),
        "reflection": BY_REFLECTION * _reflection(table, update, scan, slant_range, speed),
        "forgetting": PRIOR - table.evidence.log_odds[DIRECT],
    }
    # What stands looks like any post, so it keeps the answer that it had.
    under_way = 1 - np.exp(-0.5 * (table.states.velocity**2).sum(0) / doppler.variance)
    gain = under_way * np.minimum(count, 1.0) / MEMORY
    return {name: gain * cue for name, cue in cues.items()}


def _still_returns(
    table: TrackTable, update: Update, scan: Detections, background: Background
) -> Floats:
    """(2, n): the background's returns on the ray to each track, short of it and up to it.

    A mirror image is behind its mirror, and a glint is on its barrier.
    """
    seen = (update.count > 0.1).nonzero()[0]
    ray = table.states.position.take(seen, 1) - scan.sensor
    cells = np.sqrt(mx.dot(ray, ray)) / background.cell + 1e-9
    spacing = (cells + 1) / _RAY_SAMPLES
    steps = (np.arange(_RAY_SAMPLES)[:, None] + 0.5) * spacing
    places = scan.sensor[:, None] + ray[:, None] * (steps / cells)
    returns = spacing * background.returns(places.reshape(len(ray), -1)).reshape(steps.shape)
    sums = np.zeros((2, len(table)))
    sums[:, seen] = (returns * (steps < cells - 2)).sum(0), returns.sum(0)
    return sums


def _glint(table: TrackTable, scan: Detections, sensor_velocity: Floats) -> Floats:
    """From 0 to 1: how like each track is to the bright spot that slides along a barrier.

    That spot stays abeam of the radar, and there a still thing has the Doppler of a moving one.
    """
    ray, velocity = table.states.position - scan.sensor, table.states.velocity
    ahead = mx.dot(ray, velocity) / np.sqrt(mx.dot(ray, ray) * mx.dot(velocity, velocity) + 1e-18)
    gain = velocity - sensor_velocity
    alike = _alike(mx.dot(gain, gain), mx.dot(sensor_velocity, sensor_velocity), 1e-9)
    glint: Floats = (1 - np.abs(ahead)) * alike
    return glint


def _reflection(
    table: TrackTable, update: Update, scan: Detections, slant_range: Floats, speed: Floats
) -> Floats:
    """How much fainter each track is than another that it could be an echo of.

    An echo's path is no shorter than its source's, nor very much longer, and it changes alike.
    """
    log_odds, rate = table.evidence.log_odds, table.states.rate
    strength = np.log(np.sqrt(update.count * rate) + 0.5)
    sources = (np.minimum(log_odds[EXISTS], log_odds[MOVES]) > 0).nonzero()[0]
    sources = sources[np.argsort(-strength[sources])[:_SOURCES], None]
    farther = slant_range > slant_range[sources] - 4 * scan.errors.measurement_std
    detour = np.log((slant_range + 1e-3) / (slant_range[sources] + 1e-3))
    alike = _alike((speed - speed[sources]) ** 2, speed[sources] ** 2, scan.errors.doppler_std**2)
    fainter = farther * np.exp(-2 * detour**2) * alike * (strength[sources] - strength - FAINTER)
    # Between tracks of a point or two, which is the fainter is chance.
    reflection: Floats = np.maximum(np.log(rate) + 1, 0.0) * fainter.max(0, initial=0.0)
    return reflection


def _alike(squared_difference: Floats, squared_speed: Floats, noise: float) -> Floats:
    alike: Floats = np.exp(-0.5 * squared_difference / (LIKENESS**2 * squared_speed + noise))
    return alike
