import os
import shutil
import socket
from pathlib import Path

import pytest

from rmvb_ros import Config
from rmvb_ros.cli import batch
from rmvb_ros.cli.job import Job
from rmvb_ros.io.writers.staging import staged


@pytest.fixture
def fleet(rmvb, bag, table):
    """Two bags of one name, a table, and a bag that is broken."""
    for day in ("monday", "tuesday"):
        shutil.copytree(bag, f"{day}/run")
    Path("broken.mcap").write_bytes(b"\x89MCAP0\r\n")
    return ["monday/run", "broken.mcap", "tuesday/run", table.name]


def check(rmvb, fleet, *options):
    done = rmvb("track", *fleet, "-o", "out", *options)
    assert done.status == 1
    assert done.out.splitlines()[-1] == "3 tracked, 0 skipped, 1 failed"
    assert "broken.mcap is cut short" in done.err
    alone = rmvb("track", "cars.csv", "-o", "-").out
    assert {str(path): path.read_text() for path in Path("out").rglob("*.*")} == dict.fromkeys(
        ["out/monday/run.tracks.csv", "out/tuesday/run.tracks.csv", "out/cars.tracks.csv"], alone
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_bag_does_not_stop_the_rest(rmvb, fleet, jobs):
    check(rmvb, fleet, "--jobs", jobs)


def test_a_process_that_dies_fails_only_its_own_job_and_leaves_no_draft(table, tmp_path):
    class Fatal(Job):
        def run(self, notify):
            with staged(self.output):
                os._exit(1)

    out = tmp_path / "out"
    jobs = [kind(table, Config(), output=out / f"{kind.__name__}.csv") for kind in (Fatal, Job)]
    assert [outcome.counts is not None for outcome in batch.run_here(jobs, 2)] == [False, True]
    assert [path.name for path in out.iterdir()] == ["Job.csv"]


def test_a_dask_cluster_gives_the_same(rmvb, fleet):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address=None
    ) as cluster:
        check(rmvb, fleet, "--dask", cluster.scheduler_address)


def test_a_scheduler_that_does_not_answer_gets_one_line(refused, table, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "_CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler" in refused("track", table, "-o", "out", "--dask", address)


def test_a_rerun_skips_what_is_finished_and_unchanged(rmvb, fleet):
    rmvb("track", *fleet, "-o", "out")
    shutil.copy("cars/cars.mcap", "broken.mcap")
    os.utime("out/cars.tracks.csv", (0, 0))
    done = rmvb("track", *fleet, "-o", "out", "--skip-finished")
    assert done.status == 0
    assert [line.partition(":")[0] for line in done.out.splitlines()] == [
        "broken.mcap",
        "cars.csv",
        "2 tracked, 2 skipped, 0 failed",
    ]


def test_a_glob_that_finds_one_input_still_fills_a_folder(rmvb, bag):
    rmvb("track", bag, "-o", "out/", "--format", "mcap", "--plot", "top.svg")
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "cars.top.svg",
        "cars.tracks.mcap",
    ]
