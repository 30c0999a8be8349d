"""Predicts the future positions of tracked objects from their current motion."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rmvb_ros.config import kinds_in_play
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Floats, Ints, Names
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.tracking.objects.classification import Kinds

TURN_MEMORY = 2.0
"""The time constant with which a turn rate decays, s."""
CORRELATION = 0.7
"""The correlation of position and velocity errors, as in a steady-state constant-velocity Kalman
filter."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True, eq=False)
class Paths:
    """The centres of n tracks at m later times, in the fixed frame."""

    ids: Ints
    """(n,), as in `Tracks`."""
    ahead: Floats
    """(m,), s after the tracks' time."""
    position: Floats
    """(n, m, 3), m."""
    position_covariance: Floats
    """(n, m, 3, 3), m^2."""


def predict_paths(tracks: Tracks, ahead: ArrayLike, config: Config | None = None) -> Paths:
    """Predicts each track's centre and its covariance at one or more times `ahead`, in s.

    An object keeps its speed, and its turn rate decays. `config` is the tracker's configuration,
    which defines the kinds.

    Raises:
        InputError: if a time is negative or not finite.
    """
    times = np.asarray(ahead, float).reshape(-1)
    if not ((times >= 0) & (times < math.inf)).all():
        raise InputError(f"the times ahead must be finite and at least 0 s, not {ahead!r:.80}")
    config = config or Config()
    travel, per_turn_rate = _travel(tracks, times)
    position = tracks.position[:, None] + travel

    t = times[:, None, None]
    place, speed = tracks.position_covariance[:, None], tracks.velocity_covariance[:, None]
    # The position-velocity cross terms are scaled so that the sum stays positive definite.
    ratio = np.sqrt(_planar_variance(place) / _planar_variance(speed))
    covariance = place + t**2 * speed + CORRELATION * t * (place / ratio + speed * ratio)
    bend = per_turn_rate[..., None] * per_turn_rate[..., None, :]
    covariance += tracks.yaw_rate_variance[:, None, None, None] * bend
    axes = np.diag([1.0, 1.0, float(config.dimensions == 3)])
    acceleration = _acceleration_std(tracks.kind, config)[:, None, None, None]
    covariance += acceleration**2 * t**3 / 3 * axes
    return Paths(tracks.ids, times, position, covariance)


def _travel(tracks: Tracks, times: Floats) -> tuple[Floats, Floats]:
    """The integral of the velocity, (n, m, 3), and its derivative by the present turn rate."""
    # Integrate over the completed fraction of the turn. In that variable, the deviation from a
    # straight path is smooth.
    done = -np.expm1(-times / TURN_MEMORY)
    share = done[:, None] * (_NODES + 1) / 2
    weights = TURN_MEMORY * done[:, None] * _WEIGHTS / 2 / (1 - share)
    whole_turn = TURN_MEMORY * _shrunk_turn_rate(tracks)[:, None]
    heading = np.exp(1j * whole_turn[..., None] * share)
    last = np.exp(1j * whole_turn)
    course = last * times + ((heading - last[..., None]) * weights).sum(-1)
    bend = last * times + ((share * heading - last[..., None]) * weights).sum(-1)

    vx, vy, vz = tracks.velocity.T[..., None]
    travel = (vx + 1j * vy) * course
    bend = (vx + 1j * vy) * 1j * TURN_MEMORY * bend
    return (
        np.stack([travel.real, travel.imag, vz * times], axis=-1),
        np.stack([bend.real, bend.imag, np.zeros(bend.shape)], axis=-1),
    )


def _shrunk_turn_rate(tracks: Tracks) -> Floats:
    """The turn rate in rad/s, shrunk towards zero.

    Most objects go straight, so a rate that is no larger than its standard deviation gets little
    weight.
    """
    rate = tracks.yaw_rate
    return rate**3 / (rate**2 + tracks.yaw_rate_variance + 1e-12)


def _planar_variance(covariance: Floats) -> Floats:
    return covariance[..., :1, :1] + covariance[..., 1:2, 1:2] + 1e-12


def _acceleration_std(names: Names, config: Config) -> Floats:
    """Each track's acceleration noise, m/s^2 over 1 s. An unknown kind gets the largest value."""
    kinds = kinds_in_play(config)
    stds = np.array(
        [config.noise.acceleration_std or std for std in Kinds(kinds).acceleration.flat]
    )
    is_of = names[:, None] == np.array([kind.name for kind in kinds])
    return np.asarray(np.where(is_of.any(axis=1), is_of @ stds, stds.max()))
