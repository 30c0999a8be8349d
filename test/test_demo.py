"""`make demo`, with ROS where it is installed and without it elsewhere."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytest.importorskip("matplotlib")


def test_the_demo_prints_its_tracks_and_draws_them(tmp_path):
    script, picture = Path(__file__).parents[1] / "scripts" / "demo.py", tmp_path / "demo.png"
    run = subprocess.run([sys.executable, script, picture], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert ("over DDS" if find_spec("rclpy") else "without it") in run.stdout
    scans, vehicles, tracks = re.search(r"(\d+) scans of (\d+) .* gave (\d+)", run.stdout).groups()
    assert int(scans) > 100
    assert int(vehicles) <= int(tracks) <= int(vehicles) + 1
    assert picture.read_bytes().startswith(b"\x89PNG")
