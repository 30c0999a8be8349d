"""`rmvb report`: makes a traffic survey from counted events."""

from __future__ import annotations

import sys
from argparse import Namespace

from rmvb_ros.cli import console
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.text import counted
from rmvb_ros.io.writers.report.intervals import interval_edges, parse_interval, parse_zone
from rmvb_ros.io.writers.report.report import Report
from rmvb_ros.io.writers.report.survey import read_survey
from rmvb_ros.io.writers.report.table import write_table
from rmvb_ros.io.writers.staging import is_stream, protect, staged_file, text_output


def run(args: Namespace) -> int:
    output = args.output
    suffix = args.output.suffix.lower()
    if suffix not in (".csv", ".pdf") and not is_stream(output):
        raise InputError(f"cannot write {output}: name a .pdf or a .csv file")
    protect([args.events], [output])
    step, zone = parse_interval(args.every), parse_zone(args.timezone)
    survey = read_survey(args.events)
    edges = interval_edges(survey.limits(), step, zone, args.first, args.last)
    report = Report(survey, edges, zone, args.speed_unit)
    for warning in report.warnings():
        console.warn(warning)
    if suffix == ".pdf":
        # Imported late, because only a PDF needs Matplotlib.
        from rmvb_ros.io.writers.report.document import write_document

        with staged_file(output) as draft:
            write_document(report, draft, args.title, args.every)
    else:
        with text_output(output) as file:
            write_table(report, file)
    done = f"{args.events}: {counted(len(edges) - 1, 'interval')} of {args.every}; wrote {output}"
    print(console.printable(done), file=sys.stderr if is_stream(output) else None)
    return 0
