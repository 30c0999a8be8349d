"""rmvb_msgs/Counts."""

from __future__ import annotations

from functools import lru_cache

from rmvb_ros.core import cdr
from rmvb_ros.postprocess.counting import Counts


def encode_counts(counts: Counts, stamp: int, frame: str) -> bytes:
    """A serialised Counts, with a stamp in nanoseconds."""
    writer = cdr.Writer()
    writer.write(cdr.header(stamp, frame))
    for places in counts.zones, counts.lines:
        writer.write(cdr.integers(len(places)))
        for name, tallies in places.items():
            writer.write(cdr.string(name), *(_tally(*each.items()) for each in tallies.values()))
    return writer.finish()


@lru_cache(maxsize=2048)
def _tally(*by_kind: tuple[str, int]) -> bytes:
    kinds = [cdr.string(kind) for kind, _ in sorted(by_kind)]
    counts = [count for _, count in sorted(by_kind)]
    head = cdr.integers(sum(counts), len(kinds))
    tail = cdr.integers(len(counts), *counts)
    return b"".join([head, *kinds, tail])
