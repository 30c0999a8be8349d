"""Points that the driver itself marks as invalid."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from rmvb_ros.core.arrays import Bools, Floats
from rmvb_ros.frontend.decoding.cloud import Cloud


def flagged(cloud: Cloud, rules: Sequence[str]) -> Bools:
    """(n,): which points match any rule, such as `state=1|2`.

    A rule is skipped if the cloud does not have its field.
    """
    found = np.zeros(len(cloud.points), bool)
    for name, values in map(_parsed, rules):
        if name in cloud.columns:
            found |= (cloud.field(name) == values).any(0)
    return found


@cache
def _parsed(rule: str) -> tuple[str, Floats]:
    """A field's name, and its invalid values (k, 1)."""
    name, *values = re.split(r"[=|]", rule.lower())
    return name, np.array([[float(int(value))] for value in values])
