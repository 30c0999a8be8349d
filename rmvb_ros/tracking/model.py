"""What depends on where an object's points lie: all through it, or on its near faces."""

from __future__ import annotations

from typing import Protocol

from rmvb_ros.arrays import Bools, Floats
from rmvb_ros.filter.association import make_scheme
from rmvb_ros.filter.gating import gate
from rmvb_ros.filter.matrices import identity
from rmvb_ros.filter.observation import Observation, Update
from rmvb_ros.tracking.clutter import Intensity
from rmvb_ros.tracking.pool import Pool
from rmvb_ros.tracking.sweep import Sweep

HELD = 0.1
"""A point that a mover claims even this much is kept from the background, which would outbid it."""


class Model(Protocol):
    """One sensor's measurement model. A step calls these in order.

    A scan may still be refused until `review`, so nothing before it may leave a lasting mark.
    """

    def in_free_space(self, sweep: Sweep) -> Bools:
        """The points that cannot be background, whatever the map says."""

    def update(self, pool: Pool, sweep: Sweep, clutter: Floats, in_view: Bools) -> Update:
        """The measurement update of the predicted `pool`."""

    def births(self, sweep: Sweep, unexplained: Floats, clutter: Intensity) -> Pool | None:
        """Tentative tracks, given the probability that each point is no track's."""

    def review(self, pool: Pool, result: Update, sweep: Sweep, period: float) -> Floats:
        """Judge which tracks have moved, and return the share of each point that is no mover's."""

    def regroup(self, pool: Pool, sweep: Sweep) -> Pool:
        """Merge and split tracks."""


def unheld(pool: Pool, result: Update, movers: Bools) -> Floats:
    """1 for each point that may teach the background, and 0 for those of the `movers`."""
    return 1.0 * (pool.claims(result, among=movers) < HELD)


def observe(
    pool: Pool, sweep: Sweep, clutter: Floats, in_view: Bools, margin: float = 0.0
) -> Observation:
    """Gate the scan's points, with the gates wider by a variance of `margin`, m^2."""
    config, targets = sweep.config, pool.targets
    noise = sweep.noise(targets.position)
    covariance = targets.spread(noise + targets.position_covariance)
    if margin:
        covariance += margin * identity(config.dimensions)
    thresholds = config.gating.threshold * ~pool.records.lost
    gated = gate(sweep.points, targets.position, covariance, thresholds)
    scheme = make_scheme(config.scheme, gated.pairs, sweep.points, config.objects.typical_size)
    return Observation(
        gated, scheme, clutter, noise, pool.records.existence, in_view, sweep.doppler
    )
