import csv
import io
from types import SimpleNamespace

import numpy as np
import pytest

from rmvb_ros.cli.main import main
from rmvb_ros.evaluation.paths import line
from rmvb_ros.evaluation.simulation import Scene, Target
from rmvb_ros.io.recordings.tables.points import Points
from rmvb_ros.io.writers.tables import PointWriter

START = 1_700_000_000 * 10**9


@pytest.fixture
def rmvb(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as ending:
            status = ending.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def refused(rmvb):
    """Runs a command that must fail, and gives its one error line."""

    def run(*words):
        done = rmvb(*words)
        assert done.status != 0
        (error,) = (text for text in done.err.splitlines() if "error" in text)
        assert error.startswith("rmvb: error: ")
        assert "unexpected" not in error
        return error

    return run


@pytest.fixture(scope="session")
def scans():
    """Two seconds of two cars, in values that a float32 and a table both hold exactly."""
    cars = [Target(line((10, 5), (8, 0)), rate=20), Target(line((40, -9), (-6, 0)), rate=20)]
    scene = Scene(cars, ((0, 50), (-20, 20)), duration=2.0, clutter_rate=3)
    return [
        Points(START + step * 10**8, np.unique(np.round(scan.points * 64) / 64, axis=0), None)
        for step, scan in enumerate(scene.scans(seed=1))
    ]


@pytest.fixture
def table(tmp_path, scans):
    path = tmp_path / "cars.csv"
    with path.open("w") as file:
        writer = PointWriter(file, dimensions=2, has_doppler=False)
        for scan in scans:
            writer.write(scan)
    return path


@pytest.fixture
def bag(tmp_path, scans):
    writer = pytest.importorskip("rmvb_ros.io.writers.bag")
    with writer.bag_output(tmp_path / "cars") as output:
        for scan in scans:
            output.write_points(scan, "radar")
    return tmp_path / "cars"


@pytest.fixture
def track(rmvb, tmp_path):
    robots = pytest.importorskip("robots", reason="bags need rmvb_ros[offline]")

    def run(log, *options):
        bag = tmp_path / "bag" if (tmp_path / "bag").exists() else log.save(tmp_path / "bag")
        report = "" if options else rmvb("inspect", bag).out
        words = ["track", bag, *options] if options else robots.suggested(report)
        done = rmvb(*words, "-o", "-")
        assert done.status == 0, done.err
        warnings = [line for line in done.err.splitlines() if "warning" in line]
        rows = list(csv.DictReader(io.StringIO(done.out)))
        command = " ".join(map(str, words[2:]))
        return SimpleNamespace(
            rows=rows, warnings=warnings, log=done.err, command=command, report=report, sent=log
        )

    return run
