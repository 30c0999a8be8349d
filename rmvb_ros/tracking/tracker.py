"""The tracker: one step a scan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.errors import MAX_TRACKS, ScanError
from rmvb_ros.filter.association import make_scheme
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.prediction import predict
from rmvb_ros.filter.update import Observation, update
from rmvb_ros.parameters import validate
from rmvb_ros.scan import Viewpoint
from rmvb_ros.tracking import birth, lifecycle, motion
from rmvb_ros.tracking.merge import merge
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.report import report
from rmvb_ros.tracking.split import Splitter
from rmvb_ros.tracking.sweep import Sweep, make_sweep
from rmvb_ros.tracking.view import View
from rmvb_ros.tracks import Tracks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_AT_ORIGIN = Viewpoint()


class Tracker:
    def __init__(self, config: Config | None = None) -> None:
        self._config = Config() if config is None else config
        validate(self._config)
        self._last_id = self._last_serial = 0
        self.reset()

    @property
    def config(self) -> Config:
        return self._config

    def reconfigure(self, config: Config) -> None:
        validate(config)
        self._config = config

    def reset(self) -> None:
        self._time: float | None = None
        self._origin: Floats | None = None
        self._pool = birth.known_targets(0.0, self._config)
        self._views: dict[str, View] = {}
        self._splitter = Splitter(self._config.dimensions)
        if len(self._pool):
            self._origin = np.zeros((3, 1))
            self._pool.records.id[:] = self._last_id + 1 + np.arange(len(self._pool))
            self._last_id += len(self._pool)

    def step(
        self,
        time: float,
        points: ArrayLike,
        *,
        doppler: ArrayLike | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        config, viewpoint = self._config, viewpoint or _AT_ORIGIN
        time = float(time)
        if not math.isfinite(time):
            raise ScanError(f"the time is {time}")
        elapsed = 0.0 if self._time is None else time - self._time
        if elapsed < 0:
            raise ScanError(f"time went back by {-elapsed:g} s")
        sweep = make_sweep(time, points, doppler, viewpoint, self._origin, config)
        view = self._views.get(viewpoint.name) or View(config)
        known = bool(config.known_targets.states)
        pool = self._pool
        if not known and elapsed > 3 * view.period:
            pool = lifecycle.prune(pool, time, view.period, config)
        prior = predict(pool.targets, elapsed, motion.dynamics(config, pool, view.period))
        records = replace(pool.records)
        if not known:
            records.log_odds = lifecycle.survive(records, elapsed / view.period)
        pool = Pool(prior, records)

        clutter = view.clutter.intensity(sweep, config.clutter.density)
        noise = sweep.noise(prior.position, config)
        active = ~records.lost
        gated = gate(
            sweep.points,
            prior.position,
            prior.spread(noise) + prior.position_covariance,
            config.gating.threshold * active,
        )
        scheme = make_scheme(config.scheme, gated.pairs, sweep.points, config.objects.typical_size)
        seen = Observation(
            gated,
            scheme,
            clutter,
            noise,
            records.existence,
            active & self._in_view(view, sweep, prior.position),
            sweep.doppler,
        )
        result = update(prior, seen, config.filter.max_iterations, config.filter.tolerance)
        pool.targets = result.posterior
        records.log_odds = records.log_odds + result.log_likelihood_ratio
        pairs = gated.pairs
        claims = result.weights * pairs.of_target(records.existence)
        unexplained = np.maximum(1 - pairs.by_point(claims), 0.0)
        unconfirmed = (
            np.maximum(1 - pairs.by_point(claims * pairs.of_target(records.id > 0)), 0.0)
            if config.objects.moving_only
            else unexplained
        )
        lifecycle.record(pool, result, pairs, sweep, config)
        lifecycle.keep_extents_sound(pool, config)
        self._views[viewpoint.name] = view
        view.learn(sweep, len(self._views) > 1)
        if not known:
            if config.objects.moving_only:
                records.motion = lifecycle.has_travelled(pool, sweep, config) * 1.0
            self._splitter.remember(
                records.serial, gated, result, pool.targets.position - prior.position
            )
            pool = lifecycle.prune(pool, time, view.period, config)
            pool = merge(pool, sweep, config)
            pool = self._splitter.split(pool, sweep, config)
            pool = lifecycle.confirm(pool, self._last_id, config)
            newborn = birth.births(sweep, unexplained, clutter, config)
            if newborn:
                pool = pool.joined(newborn)
            fresh = pool.records.serial == 0
            pool.records.serial[fresh] = self._last_serial + 1 + np.arange(fresh.sum())
            self._last_serial += int(fresh.sum())
            self._last_id = int(pool.records.id.max(initial=self._last_id))
        view.clutter.learn(sweep, unexplained, unconfirmed)
        self._pool, self._time, self._origin = pool, time, sweep.origin
        return report(pool, sweep)

    def _in_view(self, view: View, sweep: Sweep, positions: Floats) -> Bools | bool:
        others = [other for other in self._views.values() if other is not view]
        if not others:
            return True
        elsewhere = np.any([other.watches(positions, sweep.time) for other in others], axis=0)
        return view.covers(positions, sweep) | ~elsewhere
