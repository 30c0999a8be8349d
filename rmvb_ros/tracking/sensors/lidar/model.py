"""The lidar model: the paper's update, with the clutter intensity from an occupancy map.

Small objects keep the result of that update. Larger ones are then measured as boxes, in boxes.py.
The evidence for existence is the update's log likelihood ratio, minus interval / INDEPENDENT_TIME
for an occluded track that is not resting. motion_test.py gives the evidence for motion.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rmvb_ros.config.schema import Config
from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.state import ANGLE
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import PROVEN, Evidence, Findings
from rmvb_ros.tracking.management.birth import first_states, new_tracks
from rmvb_ros.tracking.objects.classification import PERSON_RADIUS, Bodies, Kinds
from rmvb_ros.tracking.objects.shape import along_course, along_extent, extent_of
from rmvb_ros.tracking.scene.background import CLAIMED
from rmvb_ros.tracking.scene.free_space import VIEW_TIME, is_occluded, margin
from rmvb_ros.tracking.scene.occupancy import PASS, OccupancyMap
from rmvb_ros.tracking.sensors.lidar import boxes
from rmvb_ros.tracking.sensors.lidar.motion_test import INDEPENDENT_TIME, free_space_evidence
from rmvb_ros.tracking.sensors.lidar.segments import (
    GAP,
    GLANCING_GAP,
    bounds,
    clearance,
    link_distance,
    segments,
)
from rmvb_ros.tracking.sensors.model import SensorModel
from rmvb_ros.tracking.table import TrackTable

WALL_PIECE = 3.0
"""The length in m above which a planar lidar's surface is a wall, until the map is learned."""
LEG_STD = 0.1
"""The standard deviation in m that leg motion adds to a planar lidar's measurement noise."""
OUTLINE = 2.0
"""The variance of points on a box's faces, divided by that of points that fill its ellipse."""
STANDING_SPEED = 0.5
"""The speed in m/s below which an occluded object is assumed to stay in place.

A shadow that slides over a standing person gives their track some speed, so this is not near zero.
"""
LEG_COVERAGE = 0.18
"""A small object's visibility to a planar lidar, from 0 to 1. Legs are thinner than a body."""
FRAGMENT_SPEED = 3.2
"""The standard deviation in m/s that is added to a new track's velocity, because a small surface
may be the visible part of a faster object.
"""
_ANGLES = np.linspace(0, math.pi / 2, 12, endpoint=False)
"""The candidate headings of a new box, rad."""
UNDECIDED = -1.0
"""Log odds of motion above which a track's points are kept out of the map."""


class LidarModel(SensorModel):
    size_prior_points, shared_error, max_rate_shape = 2.0, 0.15, 3

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self._map = OccupancyMap(config)
        self._link = link_distance(config)

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> tuple[Update, Bodies]:
        states, bodies, history = table.states, table.bodies.copy(), table.history
        self._occupancy = self._map.look_up(scan, self.config, self._walls(scan))

        rigid = bodies.rigid
        expected = table.seen_parts(scan).copy()
        expected.extent = np.where(rigid, OUTLINE * bodies.extent(states.extent), states.extent)
        # The points' scatter depends on limbs and on the visible side, so it is not used to measure
        # a turn.
        expected.covariance[ANGLE] = expected.covariance[:, ANGLE] = 0.0

        # A track detected within VIEW_TIME is not missed: it may be in another sector of the sweep.
        is_due = in_view & (scan.time - history.last_seen > VIEW_TIME)
        places, depth = np.vstack([expected.position, history.z]), np.hypot(*bodies.half)
        self._occluded = is_due & table.confirmed & is_occluded(scan, places, depth)
        # A planar lidar sees legs, which lie to either side of the person's centre.
        spread = math.hypot(scan.errors.measurement_std, LEG_STD * scan.image.is_planar)
        loose = replace(scan, errors=replace(scan.errors, measurement_std=spread))
        # No other object can be inside a vehicle, so the clutter there is low and no track starts.
        reach = 2.0 * (table.is_vehicle & (table.existence > 0.5))
        near = gate(scan.points, states.position, expected.extent, reach)
        inside = bodies.take(near.pairs.target).holds(near.offset, margin(scan))
        self._is_outside = near.pairs.by_point(1.0 * inside) == 0
        diffuse, static = self._occupancy[:2]
        clutter = np.where(self._is_outside, diffuse + static, PASS * diffuse)
        update = self.fit(table, expected, loose, clutter, is_due & ~self._occluded)
        posterior = update.posterior
        self._coverage = LEG_COVERAGE if scan.image.is_planar else 1.0
        std = boxes.occlusion_std(self._coverage, update.count)
        bodies.occlusion_std = boxes.relaxed(bodies, std, update.hit)

        if len(items := rigid.nonzero()[0]):
            own = update.pairs.where(update.weights > 0.5).of_targets(rigid)
            measured, shapes, innovation = boxes.measure_boxes(
                table.take(items), own, scan, self._link
            )
            posterior.mean[:, items], update.innovation[:, items] = measured.mean, innovation
            posterior.covariance[..., items] = measured.covariance
            posterior.extent[..., items] = measured.extent
            bodies.put(items, shapes)
        # The length of an object that has moved lies along its course.
        heading = np.where(
            table.evidence.moves > 0,
            along_course(posterior, bodies.heading, 1.0 * ~rigid),
            bodies.heading,
        )
        is_swapped = np.cos(2 * (heading - bodies.heading)) < 0
        bodies.occlusion_std[:, is_swapped] = bodies.occlusion_std[::-1, is_swapped]
        return update, replace(bodies, heading=heading)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Findings:
        resting = self._occluded & (update.count < 0.5) & (table.states.speed < STANDING_SPEED)
        resting &= table.evidence.moves > PROVEN
        # A moving object should soon leave the occlusion, so a miss is weak evidence against it.
        missed = (self._occluded & ~resting) * self.interval / INDEPENDENT_TIME
        seen_for = np.minimum(self.unseen, max(self.interval, INDEPENDENT_TIME))
        terms = {
            "points": update.log_likelihood_ratio - missed,
            "free_space": free_space_evidence(table, update, scan, self._occupancy, seen_for),
        }
        return Findings(terms, resting)

    def births(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> TrackTable | None:
        """Starts a track on each connected surface that neither a track nor the map explains."""
        config, kinds, occupancy = self.config, self.kinds, self._occupancy
        is_free = self._is_outside & (update.pairs.by_point(update.weights) < 0.5)
        is_free &= occupancy.static < 2 * occupancy.diffuse
        # Fragments of a moving object are merged later by their common velocity. Those of a static
        # object cannot be, so a wider gap is used if static objects are tracked.
        gap = GAP if config.objects.moving_only else GLANCING_GAP
        groups, length = segments(scan, is_free, self._link, gap)
        # A single point starts a track only if it lies in space that was free.
        enough = groups.by_target(groups.of_point(1.0 + occupancy.arrived[0])) > 1
        groups = groups.of_targets(enough & (length < kinds.longest))
        if not (count := len(groups.counts)):
            return None

        states = first_states(scan, groups, kinds, [kinds.usual_speed.argmax()], config)
        points = groups.of_point(scan.points)
        heading = _ANGLES[clearance(groups, points, np.outer(_ANGLES, np.ones(count))).argmin(0)]
        low, high = bounds(groups, mx.rotated(points, groups.of_target(-heading)))
        half, centre = (high - low) / 2, mx.rotated((low + high) / 2, heading)
        # A small object's position is the mean of its points, as it is in later updates.
        is_box = half.max(0) > PERSON_RADIUS
        states.position[:] = np.where(is_box, centre, states.position)
        states.rate_scans[:] = 1.0
        states.extent = extent_of(np.maximum(half, kinds.half[0].min()), heading)
        states.position_covariance[:] = 2 * scan.noise(centre)
        # A surface that is no longer than the widest kind is probably a vehicle's front or rear.
        heading = along_extent(states, heading) + np.pi / 2 * (half.max(0) < kinds.half[1].max())
        eye = mx.rotated(scan.sensor - centre, -heading)
        visible = np.where(is_box, 0.5 * boxes.visibility(eye), self._coverage)
        std = boxes.occlusion_std(visible, groups.counts)
        # A surface of few points is more likely to be clutter.
        evidence = Evidence.new(-3 / groups.counts)
        newborn = new_tracks(scan, states, heading, std, evidence, kinds)
        # The velocity prior follows the kind. In a crowd, a car's gate would cover several people.
        variance = newborn.bodies.expected(kinds.max_speed**2) / 2 + FRAGMENT_SPEED**2
        states.velocity_covariance[:] = variance * mx.identity(2)
        return newborn

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        may_move = table.evidence.moves > UNDECIDED
        self._map.add(scan, table.claims(update, may_move) < CLAIMED, self.interval)

    def _walls(self, scan: Detections) -> Bools:
        """(m,): the points on surfaces too long for any object, until the map has the walls."""
        moving_only = self.config.objects.moving_only
        if moving_only and self._map.hits.has_learned:
            return np.zeros(len(scan), bool)
        # A planar lidar sees a wall in pieces, between the shadows of nearer things.
        longest = WALL_PIECE if moving_only and scan.image.is_planar else self.kinds.longest
        groups, length = segments(scan, np.ones(len(scan), bool), self._link, GLANCING_GAP)
        return groups.by_point(groups.of_target(length)) > longest
