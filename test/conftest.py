"""Fixtures for the whole suite."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from rmvb_ros.core.classes import ROAD_USERS
from rmvb_ros.core.tracks import Tracks

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which is no part of the repository."""
    folder = ROOT.parent / "shared" / "recordings"
    if not folder.is_dir():
        pytest.skip(f"the recordings are not at {folder}")
    return folder


@pytest.fixture(scope="session")
def random_tracks():
    """Makes `Tracks` with the given ids, in which no two numbers are alike."""
    shapes = {"position": (3,), "velocity": (3,), "size": (3,), "orientation": (4,)}
    shapes |= dict.fromkeys(("position_covariance", "velocity_covariance", "extent"), (3, 3))

    def make(ids, seed=0):
        random = np.random.default_rng(seed)
        values = {
            field.name: random.uniform(1, 9, (len(ids), *shapes.get(field.name, ())))
            for field in fields(Tracks)
        }
        kind = random.choice(ROAD_USERS, len(ids))
        return Tracks(**values | {"time": 0.0, "ids": np.array(ids, int), "kind": kind})

    return make
