"""The tracker. `Tracker.step` runs the whole algorithm once per scan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rmvb_ros.config import (
    flatten,
    for_sensor,
    kinds_in_play,
    places_of,
    sensor_model,
    validate,
    with_live_changes,
)
from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools
from rmvb_ros.core.errors import MAX_TRACKS, ScanError
from rmvb_ros.core.geometry import Place, Polygons
from rmvb_ros.core.scan import Viewpoint
from rmvb_ros.core.tracks import Tracks
from rmvb_ros.filter.observation import Update
from rmvb_ros.tracking.detections import NO_ORIGIN, Detections, checked
from rmvb_ros.tracking.evidence import PROVEN, thresholds
from rmvb_ros.tracking.management.birth import known_targets
from rmvb_ros.tracking.management.exclusion import block_confirmation
from rmvb_ros.tracking.management.existence import LIFETIME, survived, to_delete
from rmvb_ros.tracking.management.identity import Identities
from rmvb_ros.tracking.management.merge import merge
from rmvb_ros.tracking.management.split import split
from rmvb_ros.tracking.objects.classification import Kinds, update_top_speed
from rmvb_ros.tracking.objects.motion import acceleration_std, hold_resting, predicted
from rmvb_ros.tracking.report import explain, report
from rmvb_ros.tracking.sensors.filled import FilledModel
from rmvb_ros.tracking.sensors.lidar.model import LidarModel
from rmvb_ros.tracking.sensors.model import SILENT_SCANS, SensorModel
from rmvb_ros.tracking.sensors.radar.model import RadarModel
from rmvb_ros.tracking.table import TrackTable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MODELS: dict[str, type[SensorModel]] = {
    "filled": FilledModel,
    "radar": RadarModel,
    "lidar": LidarModel,
}
"""The sensor model for each value of `sensor.model`, other than `auto`."""


class Tracker:
    """Tracks objects as ellipses, from scans of points. The same scans give the same tracks.

    Raises:
        ConfigError: a value in `config` is not allowed.
    """

    def __init__(self, config: Config | None = None) -> None:
        self._config: Config
        self.mask: Place | None = None
        """Internal: the region in which no track is confirmed. It replaces the excluded zones, and
        is set by the pipeline.
        """
        self._identities = Identities()
        self.reset(Config() if config is None else config)

    @property
    def config(self) -> Config:
        return self._config

    def reconfigure(self, config: Config) -> None:
        """Changes the live parameters, such as the scheme, noise or zones, and keeps the tracks.

        Raises:
            ConfigError: a value is not allowed, or is not live. The tracker is left unchanged.
        """
        validate(config)
        # Zones and lines that `config` does not list are removed.
        placeless = replace(self._config, zones=(), lines=())
        self._config = with_live_changes(placeless, flatten(config))
        self._zones = excluded_zones(self._config)
        for name, sensor in self._sensors.items():
            before, sensor.config = sensor.config, for_sensor(self._config, name)
            if sensor.config.noise.measurement_std != before.noise.measurement_std:
                # The size of the maps' cells depends on the noise, so the model starts again.
                self._sensors[name] = self._new_sensor(name, sensor.number)

    def reset(self, config: Config | None = None) -> None:
        """Clears the tracks, the learned clutter and the time. Ids continue from the last one.

        Args:
            config: new parameters. Any parameter may change, whether it is live or not.
        """
        if config is not None:
            validate(config)
            self._config, self._kinds = config, Kinds(kinds_in_play(config))
            self._zones = excluded_zones(config)
        self._table: TrackTable | None = None
        self._time = -math.inf
        self._last_sensor = 0
        self._origin = NO_ORIGIN
        self._sensors: dict[str, SensorModel] = {}

    def step(
        self,
        time: float,
        points: ArrayLike,
        *,
        doppler: ArrayLike | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        """Processes one scan, and returns the confirmed tracks.

        Args:
            time: s, no earlier than the time of the previous scan.
            points: (n, 2) or (n, 3), m, in the fixed frame. The array may be empty. Points that are
                not finite are dropped.
            doppler: (n,), m/s along the ray, positive receding, with the sensor's motion removed.
            viewpoint: the sensor and its pose. By default, one sensor at the origin.

        Raises:
            ScanError: the scan is malformed, late or too large. The tracker is left unchanged.
        """
        viewpoint = viewpoint or Viewpoint()
        name = viewpoint.name
        sensor = self._sensors.get(name) or self._new_sensor(name, len(self._sensors))
        scan = checked(time, points, doppler, viewpoint, self._origin, sensor.config)
        existence = self._config.existence
        is_open = not self._config.known_targets.states

        # The filter: predict, then associate and update.
        table = self._predicted(scan, sensor, is_open)
        in_view = self._in_view(table, scan, sensor)
        update, bodies = sensor.update(table, scan, in_view)
        to_sensor = scan.sensor - table.states.position
        table.apply_update(update, bodies, scan)
        self._complete_shapes(table, scan, sensor, is_open)
        table.states.position[:] -= bodies.to_seen_part(to_sensor)
        if is_open:
            self._add_evidence(table, sensor, update, scan, in_view)

        # Points that no track explains start new tracks, or update the clutter and background maps.
        unexplained = 1 - table.claims(update)
        newborn = sensor.births(table, update, scan, unexplained) if is_open else None
        if (count := len(table) + len(newborn or ())) > MAX_TRACKS:
            raise ScanError(
                f"the scan would make {count:,} tracks, over the limit of {MAX_TRACKS:,}: "
                "is objects.typical_size right, and are the points in metres?"
            )
        sensor.learn(table, update, scan, unexplained)

        # Track management: split, merge, delete, and assign ids.
        needed = thresholds(existence.confirm)
        if is_open:
            if sensor.is_decision_scan:
                table = merge(split(table, update, scan, self._kinds), scan, self._kinds)
            table = self._pruned(table, scan, sensor)
            if newborn:
                table = table.joined(newborn)
            if place := self.mask or self._zones:
                block_confirmation(table, scan, place, needed["exists"])
        agility = acceleration_std(table, self._kinds, self._config.noise.acceleration_std)
        table = self._identities.assign(
            table, needed, agility, scan.time, self._config.objects.max_coast_time
        )

        self._sensors[name], self._last_sensor = sensor, sensor.number
        sensor.count_scan(scan, shared=len(self._sensors) > 1)
        self._table, self._time, self._origin = table, scan.time, scan.origin
        return report(table, scan, self._kinds, existence.show)

    def explain(self) -> list[dict[str, Any]]:
        """Reports why each track, tentative ones included, is shown or not after the last scan.

        Each track has its `id` (0 if tentative), a `serial` number that is stable from birth,
        `position` (m), `velocity` (m/s), `size` (length and width, m), its number of `points` in
        that scan, and `shown`. `log_odds` holds the log odds of the four hypotheses. `waiting_for`
        lists the hypotheses that the track has not passed, and `thresholds` gives the log odds that
        each of those needs. `evidence` holds the recent mean of each term, per scan. A suspected
        radar ghost has a `cause`, and its `source` is the id of the track that causes it; either
        may be None. docs/method.md defines the names.
        """
        table = self._table
        return explain(table, self._origin, self._config.existence) if table else []

    def _new_sensor(self, name: str, number: int) -> SensorModel:
        config = for_sensor(self._config, name)
        return _MODELS[sensor_model(config)](number, config, self._kinds)

    def _complete_shapes(
        self, table: TrackTable, scan: Detections, sensor: SensorModel, has_prior: bool
    ) -> None:
        """Classifies the updated tracks, and estimates the part of each that is not visible."""
        states, bodies, kinds = table.states, table.bodies, self._kinds
        if sensor.is_decision_scan:
            bodies.resolution = np.minimum(bodies.resolution, scan.resolution(states.position))
            update_top_speed(bodies, states, sensor.stride * sensor.interval)
            kinds.classify(bodies, states.extent)
            points = has_prior * sensor.size_prior_points * sensor.stride
            states.extent = kinds.pulled_to_class_size(
                states, bodies, points * (table.history.points > 0.5)
            )
            if sensor.limits_width:
                states.extent = kinds.narrowed(states.extent, bodies)

    def _add_evidence(
        self,
        table: TrackTable,
        sensor: SensorModel,
        update: Update,
        scan: Detections,
        in_view: Bools,
    ) -> None:
        """Adds the scan's log likelihood ratios to each track's hypotheses."""
        evidence = table.evidence
        evidence.must_move = self._kinds.oversized(table.bodies) | self._config.objects.moving_only
        terms, resting, cause = sensor.evidence(table, update, scan)
        # One scan must not prove a tentative track, as its points may be another new object's.
        points = np.minimum(terms["points"], np.where(table.confirmed, np.inf, PROVEN))
        evidence.add({"sighting": update.hit, **terms, "points": points})
        if cause is not None:
            evidence.cause = cause
        table.history.resting = np.where(in_view, resting, table.history.resting)
        hold_resting(table, self._kinds, scan.time)

    def _pruned(self, table: TrackTable, scan: Detections, sensor: SensorModel) -> TrackTable:
        keeps_static = any(each.keeps_static_tracks for each in self._sensors.values())
        coast_time = self._config.objects.max_coast_time
        deleted = to_delete(table, scan.time, coast_time, sensor.period, keeps_static)
        return table.without(deleted)

    def _predicted(self, scan: Detections, sensor: SensorModel, is_open: bool) -> TrackTable:
        """A copy of the tracks, predicted to the time of `scan`, with this sensor's point rates."""
        config, table, period = self._config, self._table, sensor.period
        elapsed = scan.time - self._time
        if table is None:
            return known_targets(scan, self._kinds, config)
        if elapsed < 0:
            raise ScanError(
                f"the scan is {-elapsed:g} s older than the last: "
                "give scans in order of time, or call reset() first"
            )
        # Delete stale tracks first, because the prediction would make their gates very large.
        if is_open and elapsed > SILENT_SCANS * period:
            table = self._pruned(table, scan, sensor)
        rate_memory = config.filter.rate_memory or max(1.0, SILENT_SCANS * period)
        if sensor.number != self._last_sensor:
            table = table.copy()
            table.switch_sensor(self._last_sensor, sensor.number)
            # The stored rates are one sensor period old, so they are aged by that period.
            rate_memory *= (elapsed + 1e-9) / period
        table = predicted(table, self._kinds, config, elapsed, rate_memory)
        if is_open:
            lifetime = np.where(table.history.resting, sensor.lifetime_at_rest, LIFETIME)
            table.evidence.exists = survived(
                table.evidence.exists, elapsed * sensor.interval / period / lifetime
            )
        return table

    def _in_view(self, table: TrackTable, scan: Detections, sensor: SensorModel) -> Bools:
        """(n,): the tracks that this scan is expected to detect.

        A track outside every sensor's field of view is included, so that its missed detections end
        it.
        """
        in_view = ~table.lost
        if others := [other for other in self._sensors.values() if other is not sensor]:
            positions = table.states.position
            elsewhere = np.any([other.watches(positions, scan.time) for other in others], axis=0)
            in_view &= sensor.field_of_view.covers(positions, scan) | ~elsewhere
        return in_view


def excluded_zones(config: Config) -> Place | None:
    zones = list(places_of(config).excluded.values())
    return Polygons(zones).cover if zones else None
