"""Tracks many recordings independently: in sequence, in parallel processes or on a Dask cluster."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from rmvb_ros.cli.console import explain
from rmvb_ros.cli.job import Job
from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.bag_names import BAG_SUFFIX, whole_recording
from rmvb_ros.io.writers.staging import remove_stale_drafts
from rmvb_ros.postprocess.counting import Counts

_CONNECT_TIMEOUT = 10
"""How long to wait for a Dask scheduler to answer, s."""


class Outcome(NamedTuple):
    """How one job ended."""

    text: str
    """The job's summary, or the cause of its failure."""
    warnings: Sequence[str] = ()
    counts: Counts | None = None
    """None if the job failed."""


def output_names(sources: Sequence[Path]) -> list[str]:
    """Returns a unique output name per input: its stem, or its relative path if stems collide."""
    paths = [whole_recording(Path(os.path.abspath(source))) for source in sources]  # noqa: PTH100
    stems = [BAG_SUFFIX.sub("", path.name).removesuffix(".csv") for path in paths]
    uses = Counter(stem.lower() for stem in stems)
    root = os.path.commonpath([path.parent for path in paths])
    return [
        stem if uses[stem.lower()] == 1 else str(path.relative_to(root))
        for stem, path in zip(stems, paths, strict=True)
    ]


def is_finished(job: Job) -> bool:
    """Whether the job's outputs exist and are newer than its input."""
    if not (job.outputs and all(path.exists() for path in [job.source, *job.outputs])):
        return False
    parts = job.source, *job.source.glob("*")
    changed = max(part.stat().st_mtime for part in parts if part.exists())
    return all(path.stat().st_mtime >= changed for path in job.outputs)


def attempt(job: Job) -> Outcome:
    """Runs a job and catches its errors, so that one bad recording does not stop the others."""
    warnings = []

    def keep(level: int, text: str) -> None:
        if level >= logging.WARNING:
            warnings.append(_about(job, text))

    try:
        tracked, counts = job.run(keep)
        return Outcome(job.with_outputs(tracked), warnings, counts)
    except Exception as error:
        return Outcome(_about(job, explain(error)), warnings)


def run_here(jobs: Sequence[Job], processes: int) -> Iterator[Outcome]:
    """Runs the jobs on this machine, and yields their outcomes in the order of the jobs."""
    try:
        yield from map(attempt, jobs) if processes == 1 else _run_in_pool(jobs, processes)
    finally:
        remove_stale_drafts(path for job in jobs for path in job.outputs)


def _run_in_pool(jobs: Sequence[Job], processes: int) -> Iterator[Outcome]:
    """Runs the jobs in a process pool, and continues if a process dies.

    A dead process breaks the whole pool. The first unfinished job is then run alone, to find out
    whether it was the cause.
    """
    from joblib import Parallel, delayed

    done, alone = 0, False
    while done < len(jobs):
        pool = Parallel(processes, return_as="generator", batch_size=1)
        try:
            for outcome in pool(map(delayed(attempt), [jobs[done]] if alone else jobs[done:])):
                done += 1
                yield outcome
            alone = False
        except BrokenExecutor:
            if alone:
                yield Outcome(_about(jobs[done], "its process died; was it out of memory?"))
                done += 1
            alone = not alone


def run_on_dask(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    """Yields each outcome as its job ends. The workers need rmvb_ros and the same file paths."""
    # Imported by name, because its type annotations are incomplete.
    distributed = import_module("distributed")

    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}") from None
    with client:
        futures = {client.submit(attempt, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # The worker died, or lacks the package.
                yield Outcome(_about(futures[future], f"failed on the cluster: {error!r}"))


def _about(job: Job, text: str) -> str:
    return text if str(job.source) in text else f"{job.source}: {text}"
