"""`rmvb track`: tracks the objects in one or more recordings."""

from __future__ import annotations

import logging
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from operator import add
from pathlib import Path

from rmvb_ros.cli import batch, console
from rmvb_ros.cli.job import Job, is_for_viewer
from rmvb_ros.config import load_config, parse_assignments, places_of
from rmvb_ros.core.errors import InputError
from rmvb_ros.core.text import counted
from rmvb_ros.io.recordings.bag_names import METADATA
from rmvb_ros.io.recordings.span import Span
from rmvb_ros.io.writers.staging import is_stream, protect
from rmvb_ros.postprocess.counting import Counts

_SUFFIXES = {
    "csv": ".csv",
    "mcap": ".mcap",
    "bag": "",
    "openlabel": ".json",
    "kitti": ".xml",
    "cvat": ".zip",
    "rrd": ".rrd",
}


def run(args: Namespace) -> int:
    sources = list({path.absolute(): path for path in args.inputs}.values())
    output = Path(args.output) if args.output else None
    extras = {name: vars(args)[name] for name in ("plot", "summary", "events", "region")}
    first = job_of(args, sources[0], output)
    jobs = [replace(first, source=source, **extras) for source in sources]
    if len(args.inputs) > 1 or _names_a_folder(args):
        jobs = _into_folder(jobs, output, args.format or "csv")
    _check_outputs(jobs)
    inputs = [*sources, *filter(None, [args.params, args.truth])]
    protect(inputs, [path for job in jobs for path in job.outputs])

    if len(jobs) > 1 or args.dask or args.skip_finished:
        return _run_batch(jobs, args)
    tracked, counts = jobs[0].run(console.notify, console.progress, args.began)
    is_piped = any(map(is_stream, jobs[0].outputs))
    print(_report(jobs[0].with_outputs(tracked), counts), file=sys.stderr if is_piped else None)
    return 0


def job_of(args: Namespace, source: Path, output: Path | None) -> Job:
    """Creates a job from the options that `track`, `view` and `params` share."""
    return Job(
        source,
        load_config(args.preset, args.params, parse_assignments(args.set)),
        args.topic,
        output,
        rate=args.rate,
        smooth=args.smooth,
        estimate_odometry=args.estimate_odometry,
        span=Span(args.start, args.end),
        truth=args.truth,
    )


def _report(heading: str, counts: Counts) -> str:
    return "\n  ".join([console.printable(heading), *counts.in_words()])


def _check_outputs(jobs: Sequence[Job]) -> None:
    job = jobs[0]
    if job.region and not job.plot:
        raise InputError("--region sets the area of a picture; add --plot")
    if job.region and not (job.region[0] < job.region[1] and job.region[2] < job.region[3]):
        raise InputError("--region takes XMIN XMAX YMIN YMAX, with each minimum below its maximum")
    if job.truth and not (len(jobs) == 1 and job.output and is_for_viewer(job.output)):
        raise InputError("--truth is drawn in the viewer; give one input, and -o NAME.rrd")
    places = places_of(job.config)
    if job.events and not (places.zones or places.lines):
        raise InputError(
            "--events needs something to count: set lines.NAME.points or zones.NAME.polygon"
        )
    tables = {"tracks": job.output, "summary": job.summary, "events": job.events}
    for (first, one), (second, other) in combinations(tables.items(), 2):
        if one and other and one.resolve() == other.resolve():
            raise InputError(f"the {first} and the {second} cannot both go to {one}")
    for name, path in ("picture", job.plot), ("summary", job.summary), ("events", job.events):
        if job.output and path and job.output.resolve() in path.resolve().parents:
            raise InputError(f"the {name} cannot go inside the output {job.output}")


def _names_a_folder(args: Namespace) -> bool:
    """Whether `-o` names a folder for outputs even with one input, which a glob may give."""
    if not args.output or _is_a_file_name(Path(args.output)):
        return False
    if Path(args.output, METADATA).exists():
        return False
    asked = args.format or args.jobs or args.dask or args.output.endswith("/")
    return bool(asked) or Path(args.output).is_dir()


def _is_a_file_name(path: Path) -> bool:
    return path.suffix.lower() in filter(None, _SUFFIXES.values()) or is_stream(path)


def _into_folder(jobs: Sequence[Job], folder: Path | None, output_format: str) -> list[Job]:
    if folder is None or folder.is_file() or _is_a_file_name(folder):
        raise InputError("with several inputs, -o must name a folder for their outputs")
    if jobs[0].summary and is_stream(jobs[0].summary):
        raise InputError("with several inputs, --summary must be a name, such as objects.csv")
    if jobs[0].events and is_stream(jobs[0].events):
        raise InputError("with several inputs, --events must be a name, such as events.csv")
    names = batch.output_names([job.source for job in jobs])
    return [
        replace(
            job,
            output=folder / f"{name}.tracks{_SUFFIXES[output_format]}",
            plot=job.plot and folder / f"{name}.{job.plot.name}",
            summary=job.summary and folder / f"{name}.{job.summary.name}",
            events=job.events and folder / f"{name}.{job.events.name}",
        )
        for job, name in zip(jobs, names, strict=True)
    ]


def _run_batch(jobs: Sequence[Job], args: Namespace) -> int:
    waiting = [job for job in jobs if not (args.skip_finished and batch.is_finished(job))]
    if args.dask:
        outcomes = batch.run_on_dask([job.absolute() for job in waiting], args.dask)
    else:
        outcomes = batch.run_here(waiting, args.jobs or 1)
    counts = []
    for outcome in outcomes:
        for warning in outcome.warnings:
            console.warn(warning)
        if outcome.counts:
            print(_report(outcome.text, outcome.counts), flush=True)
            counts.append(outcome.counts)
        else:
            console.notify(logging.ERROR, outcome.text)
    if counts and (counts[0].zones or counts[0].lines):
        print(_report(f"In the {counted(len(counts), 'input')} just tracked:", reduce(add, counts)))
    failed = len(waiting) - len(counts)
    print(f"{len(counts)} tracked, {len(jobs) - len(waiting)} skipped, {failed} failed")
    return 1 if failed else 0
