"""A lidar's clutter: high where returns have long been, and low where rays went through."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.config import Config
from rmvb_ros.range_image import BLOCKED, CLEAR
from rmvb_ros.tracking.detections import Detections
from rmvb_ros.tracking.scene.background import DELAY, LEARNING, Background
from rmvb_ros.tracking.scene.free_space import FreeSpace
from rmvb_ros.tracking.scene.grid import FadingGrid

UNKNOWN, THINNING = 1.5, 15.0
"""Points a m^2 near the sensor, where nothing is known; and the m at which that has halved."""
KNOWN = 3.0
"""The map's density is multiplied by this, as a track fits itself to the points that it takes."""
BY_CLEARING = 0.1
"""What is left of a place's clutter for each earlier view that saw through it."""
PATCH = 1.5
"""m across a cell of the map of returns that come and go, as those of leaves do."""
TALLEST, NEAR = 4.5, 8.0
"""m. What is taller is a building, a post or a tree. What is nearer has several returns a cell."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the scene says of each of a scan's m points."""

    sight: Ints
    """(views, m): what earlier rays said of its place. See `RangeImage.sight`."""
    last_clear: Floats
    """s: when the last of those went through it, or minus infinity."""
    diffuse: Floats
    """Its clutter in points a m^2, as if nothing had ever been there."""
    clutter: Floats
    """With what has."""
    is_scenery: Bools
    """Whether it is likely to be of the still world."""
    is_vacant: Bools
    """Whether a new object could be there."""
    is_blank: Bools
    """Whether the map of the still world has nothing there."""

    @property
    def was_clear(self) -> Bools:
        return self.last_clear > -np.inf


class Surfaces:
    """The still world, as one lidar has seen it."""

    def __init__(self, config: Config) -> None:
        self.space = FreeSpace(config.noise)
        self._background = Background(2, config.noise.measurement_std, config.sensor.voxel_size)
        self._hides_still_things = config.objects.moving_only
        self._strays = FadingGrid(2, PATCH)
        self._view: list[tuple[Floats, Floats, Floats]] = []

    def look(self, scan: Detections, density: float, walls: Bools) -> Outlook:
        """It leaves no mark.

        Args:
            density: the user's for the diffuse clutter, or 0.
            walls: (m,), the points of what is known to be too long for an object.
        """
        mapped, distance = self._background.intensity(scan.points), scan.polar(scan.points)[0]
        is_blank = mapped == 0
        unknown = UNKNOWN / (1 + (distance / THINNING) ** 2)
        is_new = mapped < KNOWN * unknown
        sight, times = self.space.past_sight(scan, is_new)
        is_odd = walls
        if columns := scan.columns:
            # Objects stand on the ground. Rays pass under snow, wires and boughs, and round them.
            floats = (columns.returns == 1) & (distance < NEAR)
            (asked,) = (is_new | (sight == CLEAR).any(0)).nonzero()
            beneath = scan.places.take(asked, 1)
            beneath[2] = 0.5 * (beneath[2] + columns.floor[asked])
            floats[asked] |= self.space.sight(scan, beneath) == CLEAR
            sight[:, floats], is_odd = BLOCKED, is_odd | floats | (columns.height > TALLEST)

        clearings = np.count_nonzero(sight == CLEAR, axis=0)
        left = (BY_CLEARING ** np.arange(len(sight) + 1)).take(clearings)
        diffuse = np.full(len(scan), density) if density else unknown * (left + BY_CLEARING)
        odd = KNOWN * left * is_odd * UNKNOWN / BY_CLEARING
        still = odd + KNOWN * left * mapped
        loose = self._strays.density(scan.points)
        clutter, known = (still + loose, still) if self._hides_still_things else (odd, odd)
        last_clear = np.where(sight == CLEAR, times[:, None], -np.inf).max(0, initial=-np.inf)
        # Rays say nothing of what lies behind others in a flat world, so the map must do.
        last_clear[is_blank & self.space.is_overlooked(scan)] = scan.time
        is_vacant = known < KNOWN * diffuse
        return Outlook(
            sight, last_clear, diffuse, diffuse + clutter, still > diffuse, is_vacant, is_blank
        )

    @property
    def has_map(self) -> bool:
        return self._background.has_learned

    def forget(self, places: Floats) -> None:
        """Take what was at these `places` (2, k) off the map."""
        self._background.forget(places)

    def learn(
        self, scan: Detections, outlook: Outlook, unmoved: Bools, unexplained: Floats, period: float
    ) -> None:
        """Take in a scan, given which points are no mover's, and how likely each is no track's.

        It comes before `space.learn`.
        """
        self._view.append((scan.points, 1.0 * unmoved, unexplained * (unmoved & outlook.is_blank)))
        if self.space.starts_view(scan):
            points, still, stray = (
                np.concatenate(each, -1) for each in zip(*self._view, strict=True)
            )
            self._strays.add_scan(points, stray * self._background.has_learned, LEARNING)
            self._background.learn(points, still, round(DELAY / max(10 * period, 0.75)))
            self._view = []
