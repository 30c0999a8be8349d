"""The usual alternative: drop what is still, cluster the rest, and Kalman-filter each centroid.

It is given the points that the preset gives the tracker: cropped, thinned and clear of the ground.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from sklearn.cluster import DBSCAN

from rmvb_ros.evaluation.objects import assign

STEADY = 0.6
"""A cell is background if it has held points in this share of the recent scans."""
SMOOTHING = 0.2
"""The weight of the newest cluster in a track's extent."""


class Settings(NamedTuple):
    distance: float
    """m: DBSCAN's eps."""
    min_points: int
    doppler: float
    """m/s, below which a point is dropped."""
    memory: float
    """s over which the background is learnt, in cells of half the distance. 0: there is none."""
    gate: float
    """m from a prediction, to which the error of that is added."""
    centroid_std: float
    """m."""
    acceleration_std: float
    """m/s^2 over 1 s."""
    speed_std: float
    """m/s, of a new track."""
    hits: int
    """Before a track is shown."""
    travel: float
    """m that it must also have come."""
    min_speed: float
    """m/s that it must also have."""
    coast: int
    """Scans for which it is still shown with no cluster."""
    patience: int
    """Scans for which it is kept with none."""


class Shown(NamedTuple):
    """As in `Tracks`, in the plane."""

    ids: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    extent: np.ndarray
    existence: np.ndarray

    @property
    def size(self):
        return 2 * np.sqrt(np.linalg.eigvalsh(self.extent)[:, ::-1].clip(0))

    @property
    def yaw(self):
        (xx, xy), (_, yy) = self.extent.T
        return np.arctan2(2 * xy, xx - yy) / 2


TRACK = np.dtype(
    [
        *((name, int) for name in ("id", "hits", "misses")),
        ("mean", float, (2, 2)),  # Position and velocity, by x and y.
        ("covariance", float, (2, 2)),  # Of those two, alike along either axis.
        ("extent", float, (2, 2)),
        ("start", float, 2),
        ("travel", float),
    ]
)


class Baseline:
    """Tracks the scans of the pipeline's `results`, with any settings."""

    def __init__(self, results):
        self._results = results
        self._clusters = cache(self._cluster)
        self._has_doppler = any(result.scan.doppler is not None for result in results)

    def track(self, settings):
        """The results, with its tracks in place of theirs."""
        settings = settings if self._has_doppler else settings._replace(doppler=0)
        tracks, born, time, found = np.zeros(0, TRACK), 0, 0.0, []
        for result, (centres, extents) in zip(
            self._results, self._clusters(*settings[:4]), strict=True
        ):
            _predict(tracks, result.scan.time - time, settings.acceleration_std)
            free = _update(tracks, centres, extents, settings)
            new = np.zeros(len(free), TRACK)
            new["id"], new["hits"], new["extent"] = born + np.arange(len(free)), 1, extents[free]
            new["mean"][:, 0] = new["start"] = centres[free]
            new["covariance"] = np.diag([settings.centroid_std, settings.speed_std]) ** 2
            patience = np.where(tracks["hits"] < settings.hits, 2, settings.patience)
            tracks = np.concatenate([tracks[tracks["misses"] <= patience], new])
            born, time = born + len(new), result.scan.time
            found.append(replace(result, tracks=_shown(tracks, settings)))
        return found

    def _cluster(self, distance, min_points, doppler, memory):
        """Each scan's centroids (n, 2) and extents (n, 2, 2)."""
        background, clusters = Background(distance / 2, memory), []
        for scan in (result.scan for result in self._results):
            points = scan.points[:, :2]
            kept = ~background.holds(points, scan.time) if memory else np.ones(len(points), bool)
            points = points[kept if scan.doppler is None else kept & (abs(scan.doppler) >= doppler)]
            dbscan = DBSCAN(distance, min_samples=min_points)
            labels = dbscan.fit_predict(points) if len(points) else np.zeros(0, int)
            clusters.append(_moments(points[labels >= 0], labels[labels >= 0]))
        return clusters


class Background:
    """For each cell, the share of recent scans in which it held a point."""

    def __init__(self, size, memory):
        self._size, self._memory, self._time = size, memory, None
        self._cells, self._hits, self._scans = np.zeros(0, complex), np.zeros(0), 0.0

    def holds(self, points, time):
        """Which of a scan's points are background. It learns from them too."""
        fading = np.exp(((self._time or time) - time) / self._memory)
        own = np.floor(points / self._size) @ (1, 1j)
        seen, recent = np.unique(own), self._hits > 0.05
        self._cells, cell = np.unique(np.r_[self._cells[recent], seen], return_inverse=True)
        self._hits = np.bincount(cell, np.r_[fading * self._hits[recent], np.ones(len(seen))])
        self._scans, self._time = fading * self._scans + 1, time
        return self._hits[self._cells.searchsorted(own)] > STEADY * self._scans


def _moments(points, labels):
    counts = np.bincount(labels)

    def means(columns):
        return np.transpose([np.bincount(labels, column) / counts for column in columns.T])

    centres = means(points)
    offsets = points - centres[labels]
    spreads = means((offsets[:, None] * offsets[..., None]).reshape(-1, 4)).reshape(-1, 2, 2)
    return centres, 4 * spreads  # As for points that fill an ellipse.


def _predict(tracks, dt, acceleration_std):
    motion = np.array([[1, dt], [0, 1]])
    noise = acceleration_std**2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    tracks["mean"] = motion @ tracks["mean"]
    tracks["covariance"] = motion @ tracks["covariance"] @ motion.T + noise
    tracks["misses"] += 1


def _update(tracks, centres, extents, settings):
    """Global nearest neighbour, the established tracks first. Gives the clusters that are left."""
    free, is_established = np.arange(len(centres)), tracks["hits"] >= settings.hits
    for group in map(np.flatnonzero, (is_established, ~is_established)):
        offset = centres[free] - tracks["mean"][group, :1]
        reach = settings.gate + np.sqrt(tracks["covariance"][group, 0, :1])
        cost = np.hypot(*offset.T).T / reach
        row, column = assign(np.where(cost < 1, cost, np.inf), 1.0)
        hit, covariance = group[row], tracks["covariance"][group[row]]
        gain = covariance[:, :, :1] / (covariance[:, :1, :1] + settings.centroid_std**2)
        tracks["mean"][hit] += gain * offset[row, column, None]
        tracks["covariance"][hit] -= gain * covariance[:, :1]
        tracks["extent"][hit] += SMOOTHING * (extents[free[column]] - tracks["extent"][hit])
        tracks["hits"][hit] += 1
        tracks["misses"][hit] = 0
        free = np.delete(free, column)
    travel = np.hypot(*(tracks["mean"][:, 0] - tracks["start"]).T)
    tracks["travel"] = np.maximum(tracks["travel"], travel)
    return free


def _shown(tracks, settings):
    shown = (tracks["hits"] >= settings.hits) & (tracks["misses"] <= settings.coast)
    shown &= tracks["travel"] >= settings.travel
    tracks = tracks[shown & (np.hypot(*tracks["mean"][:, 1].T) >= settings.min_speed)]
    position, velocity = tracks["mean"].swapaxes(0, 1)
    return Shown(tracks["id"], position, velocity, tracks["extent"], np.ones(len(tracks)))


def first_guesses(margin, moving):
    """From a kind's rules, which give the scale of its objects and of their speeds."""
    motion = round(1.5 * margin, 3), round(margin / 3, 3), 1, 5 * moving
    distances = round(0.7 * margin, 3), motion[0]
    return [
        Settings(distance, min_points, 0.5, memory, *motion, hits, margin, moving, 2, 8)
        for distance, min_points, memory, hits in product(distances, (1, 4), (0, 2), (3, 8))
    ]


def search(score, starts, rounds=3):
    """The settings with the highest `score`, by steps up and down in each until none gains."""
    score = cache(score)
    best = max(starts, key=score)
    for _ in range(rounds):
        before = best
        for name in Settings._fields:
            for factor in (1.6, 1 / 1.6):
                while score(step := _stepped(best, name, factor)) > score(best) + 0.001:
                    best = step
        if best == before:
            break
    return best


def _stepped(settings, name, factor):
    value = getattr(settings, name)
    if Settings.__annotations__[name] is int:
        value = round(value * factor) + (value == 0) if factor > 1 else int(value * factor)
        return settings._replace(**{name: max(value, 0 if name == "coast" else 1)})
    value = 2.0 if value == 0 and factor > 1 else float(f"{value * factor:.2g}")
    return settings._replace(**{name: value})
