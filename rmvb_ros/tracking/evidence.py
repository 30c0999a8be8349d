"""The log odds that decide whether a track is confirmed and shown.

Each track holds the log odds of four hypotheses: `exists`, `moves`, `direct` and `distinct`. Every
scan adds log likelihood ratios to them, as in Wald's sequential probability ratio test:

    log odds = clip(log odds + sum of the hypothesis's terms, BOUNDS)

All values are in nats.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from rmvb_ros.core.arrays import Bools, Floats, Ints
from rmvb_ros.filter.state import Stack

PROVEN = 5.0
"""Log odds above which a hypothesis is taken as true. Below minus this, it is taken as false."""
UNLIKELY = -2.0
"""Log odds below which a hypothesis is ignored in decisions about other tracks."""
CERTAIN = 2 * PROVEN
"""Log odds at which a hypothesis needs no more evidence."""
BOUNDS = {"moves": (UNLIKELY, CERTAIN), "direct": (-6.0, CERTAIN), "distinct": (-1.0, 3 * CERTAIN)}
"""The lower and upper limits of the log odds. Scans are not independent, and the scene changes."""

TERMS = {
    "points": "exists",
    "travel": "moves",
    "doppler": "moves",
    "free_space": "moves",
    "sighting": "direct",
    "contrast": "direct",
    "plausibility": "direct",
    "obstruction": "direct",
    "glint": "direct",
    "reflection": "direct",
    "forgetting": "direct",
    "neighbours": "distinct",
}
"""The hypothesis to which each evidence term is added. docs/method.md defines the names.

Contrast, plausibility and forgetting are always 0. They remain as keys of `Tracker.explain`.
"""

CAUSES = {
    "twin": "reflection",
    "bounce": "reflection",
    "mirror": "obstruction",
    "sidelobe": "reflection",
    "own_image": "glint",
    "scenery": "reflection",
}
"""The causes of a radar's ghosts (multipath tracks), each with the term that it is counted in."""

_RECENT_GAIN = 0.2
"""The weight of the newest scan in `Evidence.recent`, an exponential moving average."""

Terms = Mapping[str, Floats]
"""Log likelihood ratios (n,), by their names in TERMS."""


class Findings(NamedTuple):
    """A sensor model's evidence about n tracks, from one scan."""

    terms: Terms
    resting: Bools | bool = False
    """(n,): the tracks that are stationary and that the sensor cannot detect."""
    cause: Ints | None = None
    """The new `Evidence.cause`, if the sensor has tested for ghosts."""


def thresholds(probability: float) -> dict[str, float]:
    """The log odds that each hypothesis needs for an id, given `existence.confirm`."""
    log_odds = float(logit(probability))
    return {"exists": log_odds, "moves": log_odds, "direct": 1.0, "distinct": 1.0}


@dataclass
class Evidence(Stack):
    """The evidence about n tracks. The first four fields are log odds (n,)."""

    exists: Floats
    """The hypothesis that an object is present."""
    moves: Floats
    """The hypothesis that the object has moved at some time."""
    direct: Floats
    """The hypothesis that the track is not a ghost (multipath)."""
    distinct: Floats
    """The hypothesis that the track is not a part of another track's object."""
    recent: Floats
    """(terms, n): the moving average of each term per scan. Only `Tracker.explain` uses it."""
    must_move: Bools
    """(n,): whether the track counts as static background unless it has moved."""
    cause: Ints
    """(2, n): the index in CAUSES of the last matching cause, and its source's id. -1 for none."""

    @classmethod
    def new(cls, exists: Floats, direct: float = CERTAIN) -> Evidence:
        count = len(exists)
        moves, distinct = np.zeros((2, count))
        recent, cause = np.zeros((len(TERMS), count)), np.full((2, count), -1)
        return cls(exists, moves, moves + direct, distinct, recent, np.ones(count, bool), cause)

    @property
    def static(self) -> Bools:
        """The tracks that are more likely static background than not."""
        return self.must_move & (self.moves < 0)

    @property
    def surely_static(self) -> Bools:
        return self.must_move & (self.moves <= UNLIKELY)

    def add(self, terms: Terms) -> None:
        """Adds one scan's evidence."""
        for name, ratio in terms.items():
            vars(self)[TERMS[name]] += ratio
            recent = self.recent[list(TERMS).index(name)]
            recent += _RECENT_GAIN * (ratio - recent)
        for name, bounds in BOUNDS.items():
            vars(self)[name] = vars(self)[name].clip(*bounds)

    def cause_of(self, track: int) -> dict[str, str | int | None]:
        """The `cause` of a suspected ghost and the id of its `source`. Each is None if absent."""
        cause, source = self.cause[:, track].tolist() if self.direct[track] <= 1 else (-1, -1)
        return {"cause": [*CAUSES, None][cause], "source": source if source > 0 else None}

    def pooled(self, other: Evidence) -> Evidence:
        """The evidence after merging each track with its `other`: the higher log odds of the two.

        `direct` is summed instead. Otherwise a ghost would be accepted as real whenever it absorbed
        a new fragment.
        """
        best = {
            name: np.maximum(vars(self)[name], vars(other)[name])
            for name in ("exists", "moves", "distinct")
        }
        return replace(self, direct=np.clip(self.direct + other.direct, *BOUNDS["direct"]), **best)

    def passes(self, thresholds: Mapping[str, float]) -> dict[str, Bools]:
        """For each hypothesis, the tracks (n,) that are over its threshold."""
        passed = {name: vars(self)[name] > least for name, least in thresholds.items()}
        passed["moves"] |= ~self.must_move
        return passed

    def belief(self) -> Floats:
        """(n,): the published existence, P(exists) * P(direct), times P(moves) if `must_move`."""
        belief: Floats = (
            expit(self.exists) * expit(self.direct) * expit(self.moves) ** self.must_move
        )
        return belief
