"""The model of a lidar. It follows every compact thing, so one that sets off is known already."""

from __future__ import annotations

import numpy as np

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.config import Config
from rmvb_ros.filter import matrices as mx
from rmvb_ros.filter.gating import Pairs
from rmvb_ros.filter.kalman import correct_position
from rmvb_ros.filter.observation import Update
from rmvb_ros.filter.radial import RadialSpeeds
from rmvb_ros.filter.state import Targets
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.evidence import DIRECT, MOST, MOVES, Evidence, Terms
from rmvb_ros.tracking.life.birth import first_states
from rmvb_ros.tracking.life.split import WINDOW
from rmvb_ros.tracking.objects.kinds import Kinds, note_speed
from rmvb_ros.tracking.objects.shape import along_course, extent_of, half_sides
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.sensors.lidar.faces import SIDE_POINTS, aligned, faces
from rmvb_ros.tracking.sensors.lidar.movement import by_free_space
from rmvb_ros.tracking.sensors.lidar.ownership import owners
from rmvb_ros.tracking.sensors.lidar.segments import segments, tightest
from rmvb_ros.tracking.sensors.model import SensorModel, by_sighting
from rmvb_ros.tracking.table import History, TrackTable

HIT, MISS = 1.5, 3.0
"""Nats for each of a track's first two points; and against it, for none, if it expected many."""
IN_SHADOW = 0.15
"""The share of its points that a track is expected to give from behind something."""
YOUNG_MISS = 1.5
"""A track of one or two scans pays so many times as much for a miss, in shadow or not."""
BIRTH_LOG_ODDS = -1.0
CREEPING = 0.2
"""Of a new track's doubt about its speed: what is left if it stands where returns were."""
SHORTFALL, LEAST_SHORTFALL = 1.5, 0.2
"""Of a side that is seen end on, and of one in plain view. See `Bodies`."""


class LidarModel(SensorModel):
    split_every = WINDOW  # Its many points make that slow, and segments part most objects anyway.

    def __init__(self, number: int, config: Config, kinds: Kinds) -> None:
        super().__init__(number, config, kinds)
        self._space = FreeSpace(config.noise)

    def update(self, table: TrackTable, scan: Detections, in_view: Bools) -> Update:
        prior, bodies, space = table.states, table.bodies, self._space
        space.look(scan)
        self._segments = segments(scan, self.config.sensor.voxel_size, self.kinds.longest)
        owner = owners(table, scan, self._segments, space, self.config.gating.threshold)
        pairs = Pairs.from_labels(owner, len(table))
        count, weights = 1.0 * pairs.counts, np.ones(len(pairs.point))
        hit = np.minimum(count, 1.0)

        with table.seen_parts_held(scan.sensor):
            bodies.heading = aligned(table, pairs, scan)
        self._faces = seen = faces(table, pairs, scan, space)
        outwards = mx.rotation(bodies.heading)
        error = hit * mx.apply(outwards, seen.error)
        spread = mx.sandwich(outwards, mx.identity(2) * seen.variance)
        state = correct_position((prior.mean, prior.covariance), hit, error, spread)
        if scan.doppler:
            speeds = RadialSpeeds(scan.doppler, prior, pairs)
            speeds.likelihood()
            speeds.fit(weights)
            state = speeds.correct(state, prior, hit)
        mean, covariance = state
        growth = hit * seen.growth
        mean[:2] -= mx.apply(outwards, seen.anchor * growth)  # Away from the face in sight.

        in_front = np.hypot(*(prior.position - scan.sensor)) - np.hypot(*bodies.half)
        exposure = in_view * np.where(space.is_hidden(prior.position, in_front), IN_SHADOW, 1.0)
        posterior = Targets(
            mean,
            mx.symmetrised(covariance),
            extent_of(bodies.seen + growth, bodies.heading),
            prior.extent_weight + count,
            prior.rate_points + count,
            prior.rate_scans + np.maximum(hit, exposure),
        )
        missed = (1 - hit) * np.where(table.history.hits > 2, exposure, YOUNG_MISS * in_view)
        return Update(
            posterior,
            pairs,
            pairs.of_point(scan.points) - pairs.of_target(posterior.position),
            weights,
            count,
            HIT * np.minimum(count, 2) - missed * np.minimum(prior.rate + 0.5, MISS),
            error / np.sqrt(mx.diagonal(spread + prior.position_covariance)),
        )

    def reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        with table.seen_parts_held(scan.sensor):
            self._reshape(table, update, scan)

    def _reshape(self, table: TrackTable, update: Update, scan: Detections) -> None:
        states, bodies = table.states, table.bodies
        change = _shortfall(self._faces.plain, update.count) - bodies.shortfall
        bodies.shortfall += (update.count > 0) * np.where(change < 0, 0.3, 0.02) * change
        bodies.resolution = np.minimum(bodies.resolution, scan.resolution(states.position))

        # The length lies along a mover's course, and is otherwise the longer side.
        seen = half_sides(states.extent, bodies.heading)
        lengthwise = bodies.heading + (seen[1] > 1.2 * seen[0]) * np.pi / 2
        mover = table.evidence.log_odds[MOVES] > 0
        heading = np.where(mover, along_course(states, bodies.heading, 0.0), lengthwise)
        swapped = np.abs(np.sin(heading - bodies.heading)) > np.sqrt(0.5)
        seen, bodies.shortfall = (np.where(swapped, s[::-1], s) for s in (seen, bodies.shortfall))
        bodies.heading, states.extent = heading, extent_of(seen, heading)
        note_speed(bodies, states)
        self.kinds.classify(bodies, states.extent)

    def evidence(self, table: TrackTable, update: Update, scan: Detections) -> Terms:
        sensor_speed = float(np.linalg.norm(self.velocity(scan)))
        return {
            "points": update.log_likelihood_ratio,
            "free_space": by_free_space(
                table, update, scan, self._space, sensor_speed, self.period(scan.time)
            ),
            "sighting": by_sighting(update),
        }

    def births(self, update: Update, scan: Detections, unexplained: Floats) -> TrackTable | None:
        """A track for the free points of each segment that could be an object."""
        found, config, kinds = self._segments, self.config, self.kinds
        free = (unexplained > 0.999) & ~found.is_wall[found.label]
        if not config.objects.moving_only:  # Then nothing else would keep walls from being shown.
            walls = segments(scan, config.sensor.voxel_size, kinds.longest, glancing=True)
            free &= ~walls.is_wall[walls.label]
        chosen = np.bincount(found.label[free], minlength=len(found.size)) > 0
        if not (count := int(chosen.sum())):
            return None
        labels = np.where(free, (chosen.cumsum() - 1)[found.label], -1)
        groups = Pairs.from_labels(labels, count)

        heading, centre, half = tightest(groups, groups.of_point(scan.points))
        error = scan.resolution(centre)
        eye = mx.apply(mx.rotation(-heading), scan.sensor - centre)
        shortfall = _shortfall(
            0.5 * eye[::-1] ** 2 / (mx.dot(eye, eye) + 1e-12), 1.0 * groups.counts
        )
        half = np.maximum(half, 0.5 * error)
        fastest = np.full(count, kinds.usual_speed.argmax())
        states = first_states(scan, groups, kinds, fastest, config.filter.turning)
        states.velocity_covariance[:] *= CREEPING**2 + self._newness(groups, scan)
        states.position[:], states.extent = centre, extent_of(half, heading)
        states.position_covariance[:] = 2 * scan.noise(centre) + 0.01 * states.extent
        table = TrackTable(
            states,
            kinds.bodies(states, heading, shortfall, error),
            Evidence.new(np.full(count, BIRTH_LOG_ODDS), MOST[DIRECT]),
            History.new(scan.time, centre),
        )
        states.position[:] -= table.to_seen_part(scan.sensor)
        return table

    def _newness(self, groups: Pairs, scan: Detections) -> Floats:
        """From 0 to 1: how far each group seems to have only just come, and so may be fast."""
        if not self.scans:
            return np.full(len(groups.counts), 0.5)
        fresh = ~self._space.was_hit(groups.of_point(scan.points), 1, 2)
        newness: Floats = ((1 - CREEPING) * groups.by_target(1.0 * fresh) / groups.counts) ** 2
        return newness

    def learn(
        self, table: TrackTable, update: Update, scan: Detections, unexplained: Floats
    ) -> None:
        self._space.keep()


def _shortfall(plain: Floats, points: Floats) -> Floats:
    plain = plain * np.minimum(points / SIDE_POINTS, 1.0)  # A few points do not span a side.
    shortfall: Floats = LEAST_SHORTFALL + SHORTFALL * (1 - np.sqrt(plain)) ** 2
    return shortfall
