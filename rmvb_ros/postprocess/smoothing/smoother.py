"""Tracks a recording forwards and then backwards, and fuses the two passes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rmvb_ros.config import for_sensor, sensor_model
from rmvb_ros.config.schema import Config
from rmvb_ros.core.errors import ScanError
from rmvb_ros.core.geometry import Place
from rmvb_ros.core.scan import Scan, Viewpoint
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.postprocess.smoothing.fusion import fused
from rmvb_ros.postprocess.smoothing.rows import Rows
from rmvb_ros.postprocess.smoothing.store import Scans, ScanStore
from rmvb_ros.tracking.tracker import Tracker

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

RADAR_HOLD = 0.3
"""How long a radar's track is kept after its last points, s. A radar's returns are intermittent."""


class Smoother:
    """A `Tracker` that also smooths: give it every scan, and then call `finish`.

    It keeps the tracks in memory, and the points in a temporary file.

    Raises:
        ConfigError: a value in `config` is not allowed.
    """

    def __init__(self, config: Config | None = None) -> None:
        self._tracker = Tracker(config)
        self._scans = ScanStore()
        self._live: list[Tracks] = []

    def step(
        self,
        time: float,
        points: ArrayLike,
        *,
        doppler: ArrayLike | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        """Like `Tracker.step`: returns the live tracks, which are not smoothed yet."""
        tracks = self._tracker.step(time, points, doppler=doppler, viewpoint=viewpoint)
        speeds = None if doppler is None else np.asarray(doppler, float)
        self._scans.append(
            Scan(tracks.time, np.asarray(points, float), speeds, viewpoint or Viewpoint())
        )
        self._live.append(deepcopy(tracks))  # The caller may modify the returned tracks.
        return tracks

    def finish(self) -> list[Tracks]:
        """The smoothed tracks of each scan so far. Their ids differ from the live ones."""
        return smoothed(self._live, self._scans.read, self._tracker.config)


def smoothed(
    live: Sequence[Tracks],
    read: Callable[[int], Scan],
    config: Config,
    first_id: int = 1,
    masks: Sequence[Place | None] = (),
    progress: Callable[[range], Iterable[int]] = iter,
) -> list[Tracks]:
    """The smoothed tracks of each scan.

    Args:
        live: the output of one tracker with this `config` for each scan, with no reset.
        read: gives each of those scans by its number, from 0.
        masks: the tracker's `mask` at each scan, if it had one.
        progress: wraps the scan numbers of the backward pass, to show its progress.
    """
    if not any(live):
        return list(live)
    tracker = Tracker(_backward_config(config, live[-1]))
    model_of = cache(lambda name: sensor_model(for_sensor(config, name)))
    tracks = [Tracker().step(0, np.zeros((0, 2)))] * len(live)
    sensors = []
    models = []
    for number in progress(range(len(live))[::-1]):
        scan = read(number)
        tracker.mask = masks[number] if masks and masks[number] else tracker.mask
        doppler = None if scan.doppler is None else -scan.doppler
        # The tracker's limits depend on its tracks, so it may refuse a scan that it took forwards.
        with suppress(ScanError):
            tracks[number] = tracker.step(
                -scan.time, scan.points, doppler=doppler, viewpoint=scan.viewpoint
            )
        sensors.append(scan.viewpoint.position)
        models.append(model_of(scan.viewpoint.name))

    times = np.array([each.time for each in live], float)
    scans = Scans(times, np.array(sensors[::-1], float), np.array(models[::-1]), read)
    max_unseen = np.inf if config.known_targets.states else 0.0  # Known targets always exist.
    forward = Rows.detected(live, max_unseen + RADAR_HOLD * (scans.models == "radar"))
    backward = Rows.detected(tracks[::-1], max_unseen).reversed(len(live))
    rows = fused(forward, backward, scans, config)
    by_start = np.argsort(rows.scan[rows.first], kind="stable")
    ids = first_id + np.argsort(by_start)[rows.track]
    return replace(rows, ids=ids).sorted().by_scan(times)


def _backward_config(config: Config, last: Tracks) -> Config:
    """In the backward pass, known targets start from their last states."""
    if not config.known_targets.states:
        return config
    d = config.dimensions
    states = np.c_[last.position[:, :d], -last.velocity[:, :d]].ravel().tolist()
    return replace(config, known_targets=replace(config.known_targets, states=tuple(states)))
