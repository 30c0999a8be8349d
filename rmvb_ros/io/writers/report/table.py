"""Writes a report as one CSV table."""

from __future__ import annotations

import math
from typing import TextIO

from rmvb_ros.io.writers.report.figures import routes_of
from rmvb_ros.io.writers.report.intervals import local
from rmvb_ros.io.writers.report.report import Report
from rmvb_ros.io.writers.table_writer import as_number, as_text

_DECIMALS = {
    "count": 0,
    "speed_samples": 0,
    "mean_speed": 2,
    "p85_speed": 2,
    "peak_occupancy": 0,
    "dwell_samples": 0,
    "mean_dwell": 2,
    "p85_dwell": 2,
}
_COLUMNS = "type", "name", "direction", "to", "kind", "start", "end", "status", "coverage"


def write_table(report: Report, file: TextIO) -> None:
    """Writes one row per series and interval, then one row per route for the whole period."""
    times = [local(edge, report.zone).isoformat() for edge in report.edges]
    print(*_COLUMNS, *_DECIMALS, "speed_unit", sep=",", file=file)
    for each in report.by_interval():
        head = f"{each.type},{as_text(each.name)},{each.direction},,{as_text(each.kind)}"
        columns = [times[:-1], times[1:], each.status.tolist()]
        columns.append([as_number(share, 4) for share in each.coverage.tolist()])
        for name, decimals in _DECIMALS.items():
            values = each.values.get(name, each.coverage * math.nan).tolist()
            columns.append([as_number(value, decimals) for value in values])
        unit = report.speed_unit if each.direction else ""
        file.writelines(f"{head},{','.join(row)},{unit}\n" for row in zip(*columns, strict=True))
    for route, count in sorted(routes_of(report.survey, report.edges).items()):
        origin, destination, kind = map(as_text, route)
        cells = "route", origin, "", destination, kind, times[0], times[-1], "", "", count
        print(*cells, *[""] * len(_DECIMALS), sep=",", file=file)
