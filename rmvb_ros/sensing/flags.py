"""Points that the driver itself marks as invalid."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from rmvb_ros.arrays import Bools
from rmvb_ros.sensing.cloud import Cloud


def flagged(cloud: Cloud, rules: Sequence[str]) -> Bools:
    """(n,): the points that match any rule, such as `state=1|2`. A cloud may lack its field."""
    found = np.zeros(len(cloud.points), bool)
    for rule in rules:
        name, *values = re.split(r"[=|]", rule.lower())
        if name in cloud.columns:
            found |= np.isin(cloud.field(name), list(map(int, values)))
    return found
