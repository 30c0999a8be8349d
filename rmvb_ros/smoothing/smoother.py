"""Tracks a recording forwards and then backwards, and fuses the two passes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rmvb_ros.arrays import Bools
from rmvb_ros.config import Config
from rmvb_ros.errors import ScanError
from rmvb_ros.parameters import for_sensor, sensor_model
from rmvb_ros.scan import Scan, Viewpoint
from rmvb_ros.smoothing.fusion import Views, fused
from rmvb_ros.smoothing.rows import Rows
from rmvb_ros.smoothing.store import ScanStore
from rmvb_ros.tracking.life.exclusion import Place
from rmvb_ros.tracking.tracker import Tracker
from rmvb_ros.tracks import Tracks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

LEAD_IN = 5
"""Scans before a live track starts, none of which the backward pass may skip."""
FLICKER = 0.3
"""s. A radar's returns come and go, so its track is kept for this long after the last."""


class Smoother:
    """A `Tracker` that can look back: give it every scan, and then call `finish`.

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
        """As `Tracker.step`, whose live tracks it returns."""
        tracks = self._tracker.step(time, points, doppler=doppler, viewpoint=viewpoint)
        speeds = None if doppler is None else np.asarray(doppler, float)
        self._scans.append(
            Scan(tracks.time, np.asarray(points, float), speeds, viewpoint or Viewpoint())
        )
        self._live.append(deepcopy(tracks))  # The caller may change its own.
        return tracks

    def finish(self) -> list[Tracks]:
        """The smoothed tracks of each scan so far. Their ids count from 1, apart from the live."""
        backwards = self._scans.backwards(range(len(self._live)))
        return smoothed(self._live, backwards, self._tracker.config)


def smoothed(
    live: Sequence[Tracks],
    backwards: Iterable[Scan],
    config: Config,
    first_id: int = 1,
    masks: Sequence[Place | None] = (),
) -> list[Tracks]:
    """The smoothed tracks of each scan.

    Args:
        live: what one tracker with this `config` gave for each scan, with no reset.
        backwards: those scans, from the last to the first.
        masks: the tracker's `mask` at each scan, if it had one.
    """
    if not any(live):
        return list(live)
    tracker, blank = (
        Tracker(_backward_config(config, live[-1])),
        Tracker().step(0, np.zeros((0, 2))),
    )
    model_of = cache(lambda name: sensor_model(for_sensor(config, name)))
    tracks, viewpoints, counts = [], [], Counter[str]()
    masks_backwards = reversed(masks)
    for scan, is_needed in zip(backwards, _before_a_start(live)[::-1], strict=True):
        tracker.mask = next(masks_backwards, None) or tracker.mask
        name, found = scan.viewpoint.name, blank
        counts[name] += 1
        # With such points the tracker is all the cost of a run, and needs few scans to be sure.
        if is_needed or counts[name] % 2 or model_of(name) != "filled":
            with suppress(
                ScanError
            ):  # Its limits depend on the tracks, which are not the live ones.
                doppler = None if scan.doppler is None else -scan.doppler
                found = tracker.step(
                    -scan.time, scan.points, doppler=doppler, viewpoint=scan.viewpoint
                )
        tracks.append(found)
        viewpoints.append(Viewpoint(name, scan.viewpoint.position))  # Less a lidar's rays.

    views = Views(
        np.array([each.time for each in live], float),
        np.array([viewpoint.position for viewpoint in viewpoints[::-1]], float),
        np.array([model_of(viewpoint.name) for viewpoint in viewpoints[::-1]]),
    )
    patience = np.inf if config.known_targets.states else 0.0  # Those are there, seen or not.
    forward = Rows.sighted(live, patience + FLICKER * (views.models == "radar"))
    rows = fused(forward, Rows.sighted(tracks, patience).reversed(len(live)), views, config)
    by_start = np.argsort(rows.scan[rows.first], kind="stable")
    ids = first_id + np.argsort(by_start)[rows.track]
    return replace(rows, ids=ids).sorted().by_scan(views.times)


def _backward_config(config: Config, last: Tracks) -> Config:
    """Known targets set off from where they ended."""
    if not config.known_targets.states:
        return config
    d = config.dimensions
    states = np.c_[last.position[:, :d], -last.velocity[:, :d]].ravel().tolist()
    return replace(config, known_targets=replace(config.known_targets, states=tuple(states)))


def _before_a_start(live: Sequence[Tracks]) -> Bools:
    """(scans,): those in which the first points of a live track are likely to be."""
    scan = np.arange(len(live)).repeat([len(tracks) for tracks in live])
    starts = scan[np.unique(np.concatenate([tracks.ids for tracks in live]), return_index=True)[1]]
    return np.isin(np.arange(len(live)), starts[:, None] - np.arange(LEAD_IN + 1))
