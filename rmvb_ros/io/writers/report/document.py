"""Writes a report as a PDF: tables of totals, then a page of plots for each line and zone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from dateutil.tz import tzlocal
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator

from rmvb_ros.io.writers.report.figures import ALL, NO_DATA, PARTIAL, Series, routes_of
from rmvb_ros.io.writers.report.intervals import local
from rmvb_ros.io.writers.report.pages import Pages, pdf_pages
from rmvb_ros.io.writers.report.report import Report
from rmvb_ros.io.writers.table_writer import as_number
from rmvb_ros.postprocess.events.store import LINE, ZONE

_TITLES = {
    LINE: {"count": "Count", "mean_speed": "Mean speed ({})", "p85_speed": "85% speed ({})"},
    ZONE: {
        "count": "Entries",
        "peak_occupancy": "Peak occupancy",
        "mean_dwell": "Mean dwell (s)",
        "p85_dwell": "85% dwell (s)",
    },
}
"""The title of each statistic. {} is replaced by the unit of speed."""
_TIME = "%Y-%m-%d %H:%M %Z"
_SHADES = {NO_DATA: ("No data", "0.8"), PARTIAL: ("Partial data", "#fbeec1")}
_NOTES = (
    "Coverage is the share of the period in which the sensor was working. Counts are not scaled "
    "up for the rest. An 85% value is one that 85% of the objects did not exceed. Speeds and "
    "dwell times come from the objects for which they could be measured."
)
_NO_COVERAGE = (
    "The source does not record when the sensor was working. "
    "An interval without any event is shown as having no data."
)


def write_document(report: Report, path: Path, title: str, every: str) -> None:
    start, end = (f"{local(edge, report.zone):{_TIME}}" for edge in report.edges[[0, -1]])
    totals = list(report.in_total())
    with pdf_pages(path, title) as pages:
        pages.heading(title)
        pages.paragraph(f"{start} to {end}, in intervals of {every}.")
        for type_ in _TITLES:
            if rows := [each for each in totals if each.type == type_]:
                _add_totals(pages, rows, report.speed_unit)
        _add_routes(pages, report)
        pages.heading("Notes")
        unknown = [_NO_COVERAGE] if np.isnan(totals[0].coverage[0]) else []
        for note in _NOTES, *unknown, *report.warnings():
            pages.paragraph(note)
        all_kinds = (each for each in report.by_interval() if each.kind == ALL)
        for (type_, name), group in groupby(all_kinds, lambda each: (each.type, each.name)):
            pages.new_page()
            pages.heading(f"{type_.title()}: {name}")
            pages.paragraph(f"All classes, in intervals of {every}.")
            _add_plots(pages, list(group), report)


def _add_totals(pages: Pages, totals: Sequence[Series], speed_unit: str) -> None:
    type_ = totals[0].type
    rows = []
    for each in totals:
        numbers = [
            as_number(each.values[key][0], 0 if key in ("count", "peak_occupancy") else 1)
            for key in _TITLES[type_]
        ]
        # Round down, so that 100% is shown only if there was no outage.
        percent = as_number(np.floor(1000 * each.coverage[0] + 0.01) / 10, 1)
        name = f"{each.name}, {each.direction}" if each.direction else each.name
        name, percent = (name, percent) if each.kind == ALL else ("", " ")
        rows.append([name, each.kind.replace("_", " "), *numbers, percent])
    pages.heading(f"{type_.title()}s")
    titles = (title.format(speed_unit) for title in _TITLES[type_].values())
    pages.table([type_.title(), "Class", *titles, "Coverage (%)"], rows)


def _add_routes(pages: Pages, report: Report) -> None:
    routes = Counter[tuple[str, str]]()
    for (origin, destination, _), count in routes_of(report.survey, report.edges).items():
        routes[origin, destination or "(no other crossing)"] += count
    if routes:
        pages.heading("Origins and destinations")
        rows = [[*route, str(count)] for route, count in sorted(routes.items())]
        pages.table(["First line", "Last line", "Objects"], rows)


def _add_plots(pages: Pages, group: Sequence[Series], report: Report) -> None:
    type_, status = group[0].type, group[0].status
    counts = np.nansum([each.values["count"] for each in group], axis=0)
    if counts.any():
        busiest = local(report.edges[counts.argmax()], report.zone)
        pages.paragraph(f"Highest total: {counts.max():.0f}, from {busiest:{_TIME}}.")
    days = date2num(report.edges.astype("datetime64[s]"))
    titles = {
        key: title.format(report.speed_unit)
        for key, title in _TITLES[type_].items()
        if key == "count" or any(np.isfinite(each.values[key]).any() for each in group)
    }
    plots = pages.plots(len(titles))
    for axes, (key, title) in zip(plots, titles.items(), strict=True):
        for each in group:
            # Draw each interval as a horizontal step. NaN leaves a gap.
            values = each.values[key].repeat(2)
            axes.plot(days.repeat(2)[1:-1], values, linewidth=1.2, label=each.direction.title())
        for shaded, (label, colour) in _SHADES.items():
            if shaded in status:
                bars = np.column_stack([days[:-1], np.diff(days)])[status == shaded]
                axes.broken_barh(
                    bars,
                    (0, 1),
                    transform=axes.get_xaxis_transform(),
                    color=colour,
                    linewidth=0.2,
                    label=label,
                    zorder=0,
                )
        top = np.nanmax([1, *(value for each in group for value in each.values[key])])
        axes.set(ylabel=title, xlim=days[[0, -1]], ylim=(-0.02 * top, 1.1 * top))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        zone = report.zone or tzlocal()
        axes.xaxis.set_major_locator(locator := AutoDateLocator(zone, maxticks=9))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone, show_offset=False))
        axes.grid(alpha=0.3)
    if plots[0].get_legend_handles_labels()[0]:
        plots[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=4, frameon=False)
