"""The journal and the node's store, on real files and without ROS."""

import os
import resource
import sqlite3
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from rmvb_ros import Tracker, load_config
from rmvb_ros.config import places_of
from rmvb_ros.core.errors import InputError
from rmvb_ros.io.writers.events import events_output
from rmvb_ros.postprocess.counting import Event
from rmvb_ros.postprocess.counting.counts import Total
from rmvb_ros.postprocess.events import recorder as recording
from rmvb_ros.postprocess.events.journal import Entry, Journal
from rmvb_ros.postprocess.events.recorder import Recorder

ROOM, MOVED = (
    places_of(load_config(overrides={"zones.room.polygon": [0, 0, x, 0, x, 4]})) for x in (4, 5)
)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_RETRY", 0.05)
    return tmp_path / "counts.sqlite"


def entries(*times, places=ROOM):
    """An object enters at each time."""
    return [Entry(0, "", t, 0, places, [Event(t, "car", "room", "entered")]) for t in times]


def record(path, *times, places=ROOM):
    """One run of the node. Gives the totals that it started from."""
    with closing(Recorder(path, places)) as recorder:
        recorder.add(entries(*times, places=places))
    assert not recorder.fault
    return [total.number for total in recorder.totals]


def query(path, text="SELECT time FROM events"):
    with closing(sqlite3.connect(path)) as database:
        return [row[0] if len(row) == 1 else row for row in database.execute(text)]


def wait_until(condition):
    deadline = time.monotonic() + 40
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_totals_last_until_a_reset_or_a_move_and_events_for_ever(path):
    assert [record(path, 1, 2), record(path, 3), record(path)] == [[], [2], [2, 1]]
    assert [record(path, 4, places=MOVED), record(path, 5)] == [[], []]
    with closing(Recorder(path, ROOM)) as recorder:
        recorder.add(entries(6))
        recorder.end_totals()
        recorder.add(entries(7))
    with closing(Recorder(path, ROOM)) as recorder:
        recorder.end_totals()
    assert recorder.totals == [Total("room", 5, "entered", "car", 1)]
    assert record(path) == []
    assert query(path) == [1, 2, 3, 4, 5, 6, 7]


def damage(path):
    with path.open("r+b") as file:
        file.seek(2 * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("time,id\n" * 99), "not a database"),
        (lambda path: path.write_text("\n"), "not a store"),
        (lambda path: query(path, "PRAGMA application_id = 0"), "not a store"),
        (lambda path: query(path, "PRAGMA user_version = 2"), "version 2"),
        (lambda path: os.truncate(path, 5000), "malformed"),
        (damage, "damaged|malformed"),
    ],
)
def test_a_file_that_is_no_sound_store_is_left_as_it_is(path, spoil, cause):
    record(path, 1)
    spoil(path)
    before = path.read_bytes()
    with closing(Recorder(path, ROOM)) as recorder:
        recorder.add(entries(2))
    assert any(each in recorder.fault for each in cause.split("|"))
    assert str(path) in recorder.fault
    with pytest.raises(InputError), events_output(path):
        pass
    assert path.read_bytes() == before


def test_track_does_not_replace_the_nodes_store(path):
    record(path, 1)
    with pytest.raises(InputError, match="holds the node's counts"), events_output(path):
        pass
    assert query(path) == [1]


@contextmanager
def locked(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def unable_to_grow(_):
    """The system refuses writes, as on a full disk, which only root could set up."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(("trouble", "cause"), [(locked, "locked"), (unable_to_grow, "disk")])
def test_events_wait_while_the_store_fails_and_those_lost_are_an_outage(
    path, monkeypatch, trouble, cause
):
    monkeypatch.setattr(recording, "MAX_WAITING", 2)
    with closing(Recorder(path, ROOM)) as recorder:
        recorder.add(entries(1))
        wait_until(lambda: recorder.written and not recorder.waiting)
        with trouble(path):
            recorder.add(entries(2, 3, 4))
            wait_until(lambda: cause in recorder.fault)
        wait_until(lambda: not recorder.waiting)
        recorder.add(entries(5))
    assert (recorder.fault, recorder.lost, query(path)) == ("", 1, [1, 2, 3, 5])
    assert query(path, "SELECT first_time, last_time FROM coverage") == [(1, 3), (5, 5)]


def test_a_second_node_is_refused(path):
    with closing(Recorder(path, ROOM)) as first:
        first.add(entries(1))
        wait_until(lambda: first.written)
        with closing(Recorder(path, MOVED)) as second:
            second.add(entries(2, places=MOVED))
    assert "in use by another node" in second.fault
    assert record(path) == [1]


def test_a_store_that_is_moved_away_is_whole_and_a_new_one_begins(path):
    with closing(Recorder(path, ROOM)) as recorder:
        recorder.add(entries(1))
        wait_until(lambda: recorder.written)
        archive = path.rename(path.with_name("archive.sqlite"))
        wait_until(path.exists)
        recorder.add(entries(2))
    assert (query(archive), query(path)) == ([1], [2])


def journal_of(stamps, arrival=0):
    journal, config, tracks = Journal(), load_config(), Tracker().step(0, [[0, 0]])
    for stamp in stamps:
        scan = {"stamp": round(stamp * 1e9), "arrival": round((stamp + arrival) * 1e9)}
        journal.add(
            SimpleNamespace(**scan, frame="", tracks=tracks, config=config, was_reset=False)
        )
    return journal.take()


def test_a_gap_or_a_jump_back_is_an_outage_but_a_slow_sensors_period_is_not():
    stamps = [0, 0.1, 0.2, 2, 2.1, 60, 60.1, 66, 66.1, 10]
    assert [entry.span for entry in journal_of(stamps)] == [0, 0, 0, 0, 0, 1, 1, 2, 2, 3]
    assert len({entry.span for entry in journal_of(range(0, 100, 5))[1:]}) == 1


def test_a_stamp_that_is_no_date_is_replaced_by_the_arrival():
    assert journal_of([7], arrival=1.7e9)[0].time == 1.7e9 + 7
    assert journal_of([1.6e9], arrival=1e8)[0].time == 1.6e9
