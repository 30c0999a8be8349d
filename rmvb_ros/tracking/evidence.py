"""The one place where evidence about tracks is summed, and where it decides what is shown.

A track faces four questions, and holds the log odds of a yes to each. Every scan adds named
log likelihood ratios to them. All are in nats.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from rmvb_ros.arrays import Bools, Floats, Ints
from rmvb_ros.filter.state import Stack

QUESTIONS = ("exists", "moves", "direct", "distinct")
"""Whether something is there, has ever moved, is no ghost, and is no part of another track."""
EXISTS, MOVES, DIRECT, DISTINCT = range(4)
TERMS = {
    "points": EXISTS,
    "travel": MOVES,
    "doppler": MOVES,
    "free_space": MOVES,
    "sighting": DIRECT,
    "contrast": DIRECT,
    "plausibility": DIRECT,
    "obstruction": DIRECT,
    "glint": DIRECT,
    "reflection": DIRECT,
    "forgetting": DIRECT,
    "neighbours": DISTINCT,
}
"""The question that each kind of evidence speaks to. docs/method.md defines them.

Nothing adds to contrast, plausibility or forgetting. They are keys of `Tracker.explain`.
"""

CAUSES = {
    "twin": "reflection",
    "bounce": "reflection",
    "mirror": "obstruction",
    "sidelobe": "reflection",
    "own_image": "glint",
    "scenery": "reflection",
}
"""Of a radar's ghosts, each with the term that it counts under."""

CONFIRM = np.array([[3.0], [3.0], [1.0], [1.0]])
"""Log odds above which a track gets an id."""
LEAST, MOST = np.array([-np.inf, -2.0, -6.0, -1.0]), np.array([np.inf, 10.0, 10.0, 30.0])
"""Scans are not independent, and things change, so no answer is ever beyond doubt."""
MOST_BEFORE_CONFIRMED = 5.0
"""From one scan's points. Any that would give more could as well be another new object's."""
LOST, DISPROVED = -5.0, -8.0
"""Log odds of existence at which a confirmed track stops claiming points, and any other ends."""
PROVEN = 5.0
"""Log odds above which an answer is acted on as a fact."""
LIKELY = -2.0
"""Log odds below which an answer is too unlikely for other tracks to reckon with."""
LIFETIME = 100.0
"""Scans for which an object is expected to stay."""
_RETAINED = 0.8
_ROWS = {name: row for row, name in enumerate(TERMS)}

Terms = Mapping[str, Floats]
"""Log likelihood ratios (n,), by their names in TERMS."""


@dataclass(eq=False)
class Evidence(Stack):
    """For n tracks."""

    log_odds: Floats
    """(questions, n)."""
    recent: Floats
    """(terms, n): what each has added a scan of late, which is only kept to explain."""
    must_move: Bools
    """(n,): whether it is scenery unless it has moved."""
    cause: Ints
    """(2, n): the last of CAUSES that fitted it, and the id of that one's source. -1 for none."""

    @classmethod
    def new(cls, exists: Floats, direct: float) -> Evidence:
        count = len(exists)
        log_odds = np.zeros((len(QUESTIONS), count))
        log_odds[EXISTS], log_odds[DIRECT] = exists, direct
        recent, cause = np.zeros((len(TERMS), count)), np.full((2, count), -1)
        return cls(log_odds, recent, np.ones(count, bool), cause)

    @classmethod
    def certain(cls, count: int) -> Evidence:
        evidence = cls.new(np.zeros(count), 0.0)
        evidence.log_odds[:] = np.inf
        return evidence

    @property
    def scenery(self) -> Bools:
        """The tracks that are more likely scenery than not."""
        scenery: Bools = self.must_move & (self.log_odds[MOVES] < 0)
        return scenery

    @property
    def surely_scenery(self) -> Bools:
        scenery: Bools = self.must_move & (self.log_odds[MOVES] <= LEAST[MOVES])
        return scenery

    def age(self, scans: Floats) -> None:
        """Allow for each object's leaving during the time of so many scans."""
        hazard = scans / LIFETIME + 1e-9
        self.log_odds[EXISTS] = -hazard - np.logaddexp(
            -self.log_odds[EXISTS], np.log(-np.expm1(-hazard))
        )

    def add(self, terms: Terms, confirmed: Bools) -> None:
        """Take in one scan's evidence."""
        for name, ratio in terms.items():
            if name == "points":
                ratio = np.where(confirmed, ratio, np.minimum(ratio, MOST_BEFORE_CONFIRMED))
            self.log_odds[TERMS[name]] += ratio
            recent = self.recent[_ROWS[name]]
            recent += (1 - _RETAINED) * (ratio - recent)
        np.minimum(self.log_odds.T, MOST, out=self.log_odds.T)
        np.maximum(self.log_odds.T, LEAST, out=self.log_odds.T)

    def blame(self, suspect: Bools, odds: Floats, sources: Ints) -> None:
        """Note each `suspect` track's likeliest cause. `odds` and `sources` are (causes, n)."""
        tracks = suspect.nonzero()[0]
        cause = odds[:, tracks].argmax(0)
        self.cause[:, tracks] = cause, sources[cause, tracks]

    def cause_of(self, track: int) -> tuple[str | None, int | None]:
        """What keeps a track from passing as no ghost, if anything, and the id of its source."""
        cause, source = self.cause[:, track].tolist()
        if cause < 0 or self.log_odds[DIRECT, track] > CONFIRM[DIRECT, 0]:
            return None, None
        return list(CAUSES)[cause], source if source >= 0 else None

    def pooled(self, other: Evidence) -> Evidence:
        """For tracks that are each one object with its `other`: the best case of the two.

        But whether it is a ghost goes by both, or any new fragment would clear one.
        """
        log_odds = np.maximum(self.log_odds, other.log_odds)
        both = self.log_odds[DIRECT] + other.log_odds[DIRECT]
        log_odds[DIRECT] = np.clip(both, LEAST[DIRECT], MOST[DIRECT])
        return replace(self, log_odds=log_odds)

    def doubt_motion(self, items: Ints) -> None:
        """For tracks whose past was another object's."""
        self.log_odds[MOVES, items] = np.minimum(self.log_odds[MOVES, items], 1.0)

    def probability(self, question: int) -> Floats:
        probability: Floats = expit(self.log_odds[question])
        return probability

    def passes(self) -> Bools:
        """(questions, n): whether each answer is good enough for an id."""
        passed: Bools = self.log_odds > CONFIRM
        passed[MOVES] |= ~self.must_move
        return passed

    def belief(self) -> Floats:
        """The probability that each track is an object to report."""
        yes = expit(self.log_odds)
        belief: Floats = yes[EXISTS] * yes[DIRECT] * np.where(self.must_move, yes[MOVES], 1.0)
        return belief
