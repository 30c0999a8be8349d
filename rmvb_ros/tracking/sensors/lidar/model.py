"""The model of a lidar: the paper's update against the scene, and a rigid object's near faces."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import ANGLE
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import DIRECT, LIKELY, MOST, MOVES, PROVEN, Evidence, Terms
from rmvb_ros.tracking.life.birth import first_states
from rmvb_ros.tracking.objects.kinds import LIMBED, Kinds, note_speed
from rmvb_ros.tracking.objects.shape import along_course, extent_of, half_sides
from rmvb_ros.tracking.scene.background import HELD
from rmvb_ros.tracking.scene.free_space import VIEW_TIME
from rmvb_ros.tracking.scene.surfaces import BY_CLEARING, Surfaces
from rmvb_ros.tracking.sensors.lidar.departures import (
    FRAGMENT,
    Departures,
    began_near,
    flat_faces,
    fragments,
)
from rmvb_ros.tracking.sensors.lidar.faces import fit_faces, plainness, shortfall
from rmvb_ros.tracking.sensors.lidar.movement import UNDECIDED, Wakes, by_free_space
from rmvb_ros.tracking.sensors.lidar.outline import inside_boxes
from rmvb_ros.tracking.sensors.lidar.segments import GAP, GLANCING_GAP, segments, tightest
from rmvb_ros.tracking.sensors.model import SensorModel, by_sighting
from rmvb_ros.tracking.table import History, TrackTable

STRIDE = 0.1
"""m: the standard deviation of a leg's place, beyond that of a point on a body."""
OUTLINE = 2.0
"""The variance of points on a box's faces, over that of points that fill its ellipse."""
WANDER = 0.15
"""The variance that a scan's points share, as limbs swing and shadows pass, over their own."""
IN_SHADOW = 1.0
"""Nats a scan against a track that is hidden."""
STEADINESS = 3.0
"""The greatest shape of the gamma on a track's points in one scan. Shadows change their number."""
COMPACT = 1.5
"""Typical lengths. A longer surface is more likely a wall than a vehicle."""
KIND_POINTS = 2.0
"""Points a scan that its kind's size is worth, to what has no faces."""


class LidarModel(SensorModel):
    follows_still_things = False  # The scene holds them, and free space shows when one sets off.

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self._scene, self._wakes = Surfaces(config), Wakes()
        self._departures, self._longest_car = Departures(), COMPACT * kinds.typical_length

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> Update:
        states, bodies, history = table.states, table.bodies, table.history
        self._outlook = self._scene.look(scan, self.config.clutter.density, self._walls(scan))

        rigid, to_seen = bodies.rigid, table.to_seen_part(scan.sensor)
        expected = states.copy()
        expected.position[:] += to_seen
        expected.extent = np.where(rigid, OUTLINE * bodies.extent(states.extent), states.extent)
        # How the points lie tells of limbs and of the side in view, not of a turn.
        expected.covariance[ANGLE] = expected.covariance[:, ANGLE] = 0.0

        # A track that was seen a moment ago may lie in another part of the same sweep.
        is_due = in_view & (scan.time - history.last_seen > VIEW_TIME)
        places, depth = np.vstack([expected.position, history.top]), np.hypot(*bodies.half)
        self._hidden = is_due & (history.hits > 2)
        self._hidden &= self._scene.space.is_hidden(scan, places, depth)
        clutter, exposed = self._clutter(table, scan), is_due & ~self._hidden
        # A planar lidar sees legs, which lie to either side of their owner.
        spread = math.hypot(scan.errors.measurement_std, STRIDE * scan.image.is_planar)
        loose = replace(scan, errors=replace(scan.errors, measurement_std=spread))
        update = self.fit(table, expected, loose, clutter, exposed, WANDER, STEADINESS)
        update.posterior.position[:] -= to_seen

        self._plain = np.ones(bodies.seen.shape)
        if np.count_nonzero(rigid):
            self._plain[:, rigid] = fit_faces(table, rigid, update, scan, self._scene.space)
        return update

    def _segments(self, scan: Detections, among: Bools | bool = True) -> tuple[Pairs, Floats]:
        # Only a mover's pieces can show that they are one by moving alike.
        gap = GAP if self.config.objects.moving_only else GLANCING_GAP
        return segments(scan, np.full(len(scan), among), self.config.sensor.voxel_size, gap)

    def _walls(self, scan: Detections) -> Bools:
        """(m,): the long surfaces, unless there is a map to tell walls by."""
        moving_only = self.config.objects.moving_only
        if moving_only and self._scene.has_map:
            return np.zeros(len(scan), bool)
        groups, length = self._segments(scan)
        # A planar lidar cannot tell a wall by its height, and a lorry can wait for the map.
        is_wary = moving_only and scan.image.is_planar
        longest = self._longest_car if is_wary else self.kinds.longest
        return groups.of_targets(length > longest).points_in_any

    def _vehicles(self, scan: Detections, among: Bools) -> Pairs:
        """The surfaces `among` the points (m,) that are about as long as a common vehicle."""
        surfaces, length = self._segments(scan, among)
        return surfaces.of_targets((length > FRAGMENT) & (length < self._longest_car))

    def _clutter(self, table: TrackTable, scan: Detections) -> Floats:
        """The scene's, except in a solid box: nothing new is there, nor scenery if it moves."""
        outlook, solid = self._outlook, table.bodies.rigid & (table.existence > 0.5)
        clutter, self._vacant = outlook.clutter.copy(), outlook.is_vacant.copy()
        if np.count_nonzero(solid):
            inside = inside_boxes(table, solid, scan, 2 * self._scene.space.margin)
            clutter[inside.point] -= (1 - BY_CLEARING) * outlook.diffuse[inside.point]
            moves = table.shown | (table.evidence.log_odds[MOVES] > 0)
            # A slow box may be a walker with a piece of wall if it is small, or else a group.
            is_long = table.bodies.half[0] > 2 * LIMBED
            own = inside.point[(moves & (is_long | table.outruns_walkers))[inside.target]]
            clutter[own] = BY_CLEARING * outlook.diffuse[own]
            self._vacant[inside.point[(moves & table.outruns_walkers)[inside.target]]] = False
        return clutter

    def reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        with table.seen_parts_held(scan.sensor):
            self._reshape(table, update, scan)

    def _reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        states, bodies, hit = table.states, table.bodies, update.count > 0.5
        change = shortfall(self._plain, update.count) - bodies.shortfall
        bodies.shortfall += hit * np.where(change < 0, 0.3, 0.02) * change
        bodies.resolution = np.minimum(bodies.resolution, scan.resolution(states.position))

        # The length lies along a mover's course, and is otherwise the longer side.
        rigid, seen = bodies.rigid, half_sides(states.extent, bodies.heading)
        lengthwise = bodies.heading + (seen[1] > 1.2 * seen[0]) * np.pi / 2
        mover = table.evidence.log_odds[MOVES] > 0
        heading = np.where(mover, along_course(states, bodies.heading, 1.0 * ~rigid), lengthwise)
        swapped = np.abs(np.sin(heading - bodies.heading)) > np.sqrt(0.5)
        seen, bodies.shortfall = (np.where(swapped, s[::-1], s) for s in (seen, bodies.shortfall))
        bodies.heading = heading
        states.extent = np.where(rigid, extent_of(seen, heading), states.extent)
        note_speed(bodies, states)
        self.kinds.classify(bodies, states.extent)
        # What outruns every kind of its size is a part of something.
        speed = np.where(table.confirmed, np.hypot(*states.velocity), bodies.top_speed)
        bodies.fit -= np.minimum((bodies.kinds * self.kinds.speeding(speed)).sum(0), PROVEN)
        states.extent = self.kinds.drawn_towards_kind(states, bodies, KIND_POINTS * (hit & ~rigid))

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Terms:
        space = self._scene.space
        left = self._wakes.left(table, scan, space)
        return {
            "points": update.log_likelihood_ratio - IN_SHADOW * self._hidden,
            "free_space": by_free_space(
                table, update, scan, self._outlook, left, space, self.period(scan.time)
            ),
            "sighting": by_sighting(update),
        }

    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        """A track for each connected surface that neither a track nor the scene explains."""
        config, kinds = self.config, self.kinds
        free = self._vacant & (update.pairs.by_point(update.weights) < 0.5)
        groups, length = self._segments(scan, free | self._reclaimed(table, update, scan))
        # A lone point is worth a try only where rays went through.
        enough = groups.by_target(groups.of_point(1.0 + self._outlook.was_clear)) > 1
        groups = groups.of_targets(enough & (length < kinds.longest))
        if not (count := len(groups.counts)):
            return None

        heading, centre, half = tightest(groups, groups.of_point(scan.points))
        eye = mx.apply(mx.rotation(-heading), scan.sensor - centre)
        plain = np.where(half[0] > LIMBED, 0.5 * plainness(eye), 1.0)
        fastest = np.full(count, kinds.usual_speed.argmax())
        states = first_states(scan, groups, kinds, fastest, config.filter.turning)
        states.position[:], states.rate_scans[:] = centre, 1.0
        states.extent = extent_of(np.maximum(half, kinds.half[0].min()), heading)
        states.position_covariance[:] = 2 * scan.noise(centre) + 0.01 * states.extent
        missing = shortfall(plain, 1.0 * groups.counts)
        bodies = kinds.bodies(states, heading, missing, scan.resolution(centre))
        # In a crowd, a gate for a car's speed would hold several people.
        pace = kinds.usual_speed[:, 0] / kinds.usual_speed.max()
        states.velocity_covariance[:] *= pace**2 @ bodies.kinds
        evidence = Evidence.new(np.full(count, LIKELY / 2), MOST[DIRECT])
        newborn = TrackTable(states, bodies, evidence, History.new(scan.time, centre))
        states.position[:] -= newborn.to_seen_part(scan.sensor)
        return newborn

    def _reclaimed(self, table: TrackTable, update: Update, scan: Detections) -> Bools:
        """End the fragments that share a flat face, and return its points (m,) for one track."""
        pieces, pairs = fragments(table) & (update.count > 0.5), update.pairs
        if not np.count_nonzero(pieces):
            return np.zeros(len(scan), bool)
        is_held = pairs.by_point(update.weights * pairs.of_target(1.0 - pieces)) > 0.5
        faces = flat_faces(self._vehicles(scan, self._vacant & ~is_held), scan)
        on_face = pairs.by_target(update.weights * faces[pairs.point]) > 0.5 * update.count
        table.end((pieces & on_face).nonzero()[0])
        return faces

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        may_move = table.evidence.log_odds[MOVES] > UNDECIDED
        unmoved = table.claims(update, may_move) < HELD
        self._scene.learn(scan, self._outlook, unmoved, unexplained, self.period(scan.time))
        self._follow_departures(table, update, scan)
        # A wall that slips gets tentative tracks, and must still count. A car's box does not.
        is_car = table.bodies.rigid & (2 * table.bodies.half[0] < self._longest_car)
        is_still = table.claims(update, table.confirmed | may_move & is_car) < HELD
        speed = float(np.linalg.norm(self.velocity(scan)))
        self._scene.space.learn(scan, is_still, self._outlook.was_clear, speed)
        self._wakes.remember(table, update, scan)
        if scan.image.is_planar:
            # A box on a mapped wall would take the points of whoever passes, at any height.
            is_mapped = table.evidence.must_move & ~may_move
            table.end((is_mapped & table.bodies.rigid & ~table.confirmed).nonzero()[0])

    def _follow_departures(self, table: TrackTable, update: Update, scan: Detections) -> None:
        """Free all of what has set off, from the map and from fragments, to start one track."""
        space = self._scene.space
        if (vacated := self._departures.vacated(scan, space)).size:
            self._scene.forget(vacated)
            is_piece = fragments(table) & began_near(table, vacated, 3 * space.margin)
            table.end(is_piece.nonzero()[0])
        if self._departures.is_due(scan.time):
            is_idle = table.claims(update, table.confirmed | ~table.evidence.scenery) < HELD
            self._departures.watch(self._vehicles(scan, is_idle & ~self._vacant), scan)
