"""The tracker: one step a scan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.errors import MAX_TRACKS, ScanError
from rmvb_ros.geometry import Polygons
from rmvb_ros.parameters import (
    flatten,
    for_sensor,
    kinds_in_play,
    places_of,
    sensor_model,
    validate,
    with_live_changes,
)
from rmvb_ros.scan import Viewpoint
from rmvb_ros.tracking.detections import Detections, checked
from rmvb_ros.tracking.evidence import MOVES
from rmvb_ros.tracking.life.birth import known_targets
from rmvb_ros.tracking.life.exclusion import Place, hold_back
from rmvb_ros.tracking.life.identity import Identities, pruned
from rmvb_ros.tracking.life.merge import merge
from rmvb_ros.tracking.objects.kinds import Kinds
from rmvb_ros.tracking.objects.motion import acceleration_std, predicted
from rmvb_ros.tracking.report import explain, report
from rmvb_ros.tracking.sensors.filled import FilledModel
from rmvb_ros.tracking.sensors.lidar.model import LidarModel
from rmvb_ros.tracking.sensors.model import SensorModel
from rmvb_ros.tracking.sensors.radar.model import RadarModel
from rmvb_ros.tracking.table import TrackTable
from rmvb_ros.tracks import Tracks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

RESTING_HAZARD = 0.02
"""How soon an object at rest leaves unseen, beside one that moves."""
_MODELS: dict[str, type[SensorModel]] = {
    "filled": FilledModel,
    "radar": RadarModel,
    "lidar": LidarModel,
}
_GAP_SCANS = 3
"""After a longer silence, stale tracks are dropped before their gates swell."""


class Tracker:
    """Tracks objects as ellipses, from scans of points. The same scans give the same tracks.

    Raises:
        ConfigError: a value in `config` is not allowed.
    """

    def __init__(self, config: Config | None = None) -> None:
        self._config: Config
        self.mask: Place | None = None
        """Internal: where no track may start, in place of the zones. The pipeline sets it."""
        self._identities = Identities()
        self.reset(Config() if config is None else config)

    @property
    def config(self) -> Config:
        return self._config

    def reconfigure(self, config: Config) -> None:
        """Change the scheme, noise, clutter, gating or zones, and keep the tracks.

        Raises:
            ConfigError: a value is not allowed, or may not change. Nothing has changed.
        """
        validate(config)
        placeless = replace(self._config, zones=(), lines=())  # Those left out are removed.
        self._config = with_live_changes(placeless, flatten(config))
        self._zones = excluded_zones(self._config)
        for name, sensor in self._sensors.items():
            sensor.config = for_sensor(self._config, name)

    def reset(self, config: Config | None = None) -> None:
        """Forget the tracks, the clutter and the time. Ids carry on from where they were.

        Args:
            config: parameters to go on with, which may differ in any way.
        """
        if config is not None:
            validate(config)
            self._config, self._kinds = config, Kinds(kinds_in_play(config))
            self._zones = excluded_zones(config)
        self._table: TrackTable | None = None
        self._time, self._last_sensor = -math.inf, 0
        self._origin: Floats | None = None
        self._sensors: dict[str, SensorModel] = {}

    def step(
        self,
        time: float,
        points: ArrayLike,
        *,
        doppler: ArrayLike | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        """Take in one scan, and return the confirmed tracks.

        Args:
            time: s, no earlier than the last scan's.
            points: (n, 2) or (n, 3), m, in the fixed frame. There may be none. Those that are not
                finite are dropped.
            doppler: (n,), m/s along the ray, positive receding, less the sensor's own motion.
            viewpoint: the sensor and its pose. By default, one sensor at the origin.

        Raises:
            ScanError: the scan is malformed, late or too large. Nothing has changed.
        """
        name = viewpoint.name if viewpoint else ""
        sensor = self._sensors.get(name) or self._new_sensor(name)
        scan = checked(time, points, doppler, viewpoint, self._origin, sensor.config)
        period, mortal = sensor.period(scan.time), not self._config.known_targets.states

        # The filter: predict, then associate and update.
        table = self._predicted(scan, sensor, period, mortal)
        update = sensor.update(table, scan, self._in_view(table, scan, sensor))
        table.take_in(update, scan)
        sensor.reshape(table, update, scan)
        if mortal:
            oversized = self._kinds.oversized(table.bodies)
            table.evidence.must_move = oversized | self._config.objects.moving_only
            table.evidence.add(sensor.evidence(table, update, scan), table.confirmed)

        # What no track explains may be a new object, and is otherwise the scene.
        unexplained = 1 - table.claims(update)
        newborn = sensor.births(table, update, scan, unexplained) if mortal else None
        _check_room(table, newborn)
        sensor.learn(table, update, scan, unexplained)

        # Tracks merge, split, end and get their ids.
        if mortal:
            sensor.splitter.remember(table.history.serial, update)
            if sensor.ends_look(scan.time):
                merge(table, scan, self._kinds, sensor.is_crowded(table, update))
            table = self._pruned(table, scan, sensor)
            if sensor.scans % (sensor.split_every * sensor.scans_a_look(scan.time)) == 0:
                table = sensor.splitter.split(table, scan, self._kinds)
            table = table.joined(newborn) if newborn else table
            if place := self.mask or self._zones:
                hold_back(table, scan, place)
        agility = acceleration_std(table, self._kinds, self._config.noise.acceleration_std)
        table = self._identities.assign(table, agility, scan.time)

        self._sensors[name], self._last_sensor = sensor, sensor.number
        sensor.count_scan(scan, shared=len(self._sensors) > 1)
        self._table, self._time, self._origin = table, scan.time, scan.origin
        # What a lidar sees of a still thing shifts with the view, so it takes free space to tell.
        has_lidar = any(isinstance(each, LidarModel) for each in self._sensors.values())
        return report(table, scan, self._kinds, has_lidar & (table.evidence.log_odds[MOVES] <= 0))

    def explain(self) -> list[dict[str, Any]]:
        """Why each track, tentative ones included, was or was not shown after the last scan.

        Each has its `id` (0 if tentative), `position` (m), `shown`, the questions that it has yet
        to pass as `waiting_for`, the `log_odds` of each question, and the `evidence` that each
        named term has added a scan of late. One that is taken for a radar's ghost has a `cause`,
        and the id of the track that it comes from as `source`; either may be None. docs/method.md
        defines the names.
        """
        table = self._table
        return explain(table, self._origin) if table else []

    def _new_sensor(self, name: str) -> SensorModel:
        config = for_sensor(self._config, name)
        return _MODELS[sensor_model(config)](len(self._sensors), config, self._kinds)

    def _pruned(self, table: TrackTable, scan: Detections, sensor: SensorModel) -> TrackTable:
        keeps_scenery = any(each.follows_still_things for each in (sensor, *self._sensors.values()))
        coast_time, period = self._config.objects.max_coast_time, sensor.period(scan.time)
        return pruned(table, scan.time, coast_time, period, keeps_scenery)

    def _predicted(
        self, scan: Detections, sensor: SensorModel, period: float, mortal: bool
    ) -> TrackTable:
        """A copy of the tracks, moved on to the time of `scan`, with the rates of its sensor."""
        config, table, elapsed = self._config, self._table, scan.time - self._time
        if table is None:
            return known_targets(scan, self._kinds, config)
        if elapsed < 0:
            raise ScanError(
                f"the scan is {-elapsed:g} s older than the last: "
                "give scans in order of time, or call reset() first"
            )
        if mortal and elapsed > _GAP_SCANS * period:
            table = self._pruned(table, scan, sensor)
        rate_memory = config.filter.rate_memory or max(1.0, 5 * period)
        if sensor.number != self._last_sensor:
            table = table.take(np.arange(len(table)))
            table.switch_sensor(self._last_sensor, sensor.number)
            rate_memory *= (elapsed + 1e-9) / period  # They have waited for a whole period.
        table = predicted(table, self._kinds, config, elapsed, rate_memory)
        if mortal:
            hazard = np.where(table.history.resting, RESTING_HAZARD, 1.0)
            table.evidence.age(hazard * elapsed / period)
        return table

    def _in_view(self, table: TrackTable, scan: Detections, sensor: SensorModel) -> Bools:
        """The tracks that this scan should show. One that no sensor sees has left, and should."""
        in_view = ~table.lost
        others = [other for other in self._sensors.values() if other is not sensor]
        if others:
            positions = table.states.position
            elsewhere = np.any([other.watches(positions, scan.time) for other in others], axis=0)
            in_view &= sensor.field_of_view.covers(positions, scan) | ~elsewhere
        return in_view


def excluded_zones(config: Config) -> Place | None:
    zones = list(places_of(config).excluded.values())
    return Polygons(zones).cover if zones else None


def _check_room(table: TrackTable, newborn: TrackTable | None) -> None:
    if newborn and len(table) + len(newborn) > MAX_TRACKS:
        raise ScanError(
            f"the scan would make {len(table) + len(newborn):,} tracks, over the limit of "
            f"{MAX_TRACKS:,}: is objects.typical_size right, and are the points in metres?"
        )
