"""When /diagnostics turns to WARN or ERROR, and back."""

from collections import Counter

from rmvb_ros.frontend.checks.faults import Fault
from rmvb_ros.node.health import MEMORY, Health, Level


def track(health, now, topic="/a", latency=0.01):
    health.note_scan(topic, now)
    health.note_result(tracks=4, latency=latency, step_time=0.002)


def test_the_figures_cover_the_last_few_seconds():
    health = Health(["/a"], 0.0)
    for tick in range(1, 201):
        track(health, tick / 10, latency=1.0 if tick == 1 else 0.01)
        if tick % 10 == 0:
            report = health.report(Counter(), tick / 10)
    assert report.level == Level.OK
    figures = ("input_rate_hz", "latency_ms", "step_time_ms", "tracks", "scans_tracked")
    assert [report.values[name] for name in figures] == ["10.0", "10.0", "2.0", "4", "200"]


def test_drops_warn_until_they_are_old():
    health, levels = Health(["/a"], 0.0), []
    for second in range(1, MEMORY + 2):
        track(health, second)
        levels.append(health.report(Counter(late=1), second).level)
    assert levels == [Level.WARN] * MEMORY + [Level.OK]


def test_dropping_everything_is_an_error():
    health = Health(["/a"], 0.0)
    health.note_scan("/a", 0.5)
    report = health.report(Counter(no_transform=1), 1.0)
    assert report[:2] == (Level.ERROR, "Every scan is dropped: no_transform")


def test_one_silent_sensor_warns_and_all_are_an_error():
    health = Health(["/a", "/b"], 0.0)
    track(health, 3.0)
    assert health.report(Counter(), 4.0)[:2] == (Level.WARN, "No input on /b")
    assert health.report(Counter(), 7.0)[:2] == (Level.ERROR, "No input on /a, /b")


def test_a_slow_sensor_is_not_taken_for_silent():
    health = Health(["/a"], 0.0)
    track(health, 1.0)
    track(health, 5.0)
    assert health.silent_topics(16.0) == {}
    assert health.silent_topics(18.0) == {"/a": 13.0}


def test_a_bags_end_is_no_error_and_each_bag_has_its_own_counts():
    health = Health(["/a", "/b"], 0.0)
    track(health, 1.0)
    health.note_end_of_bag(Counter(late=2))
    ended = "The bag has ended: 1 scans tracked, 2 dropped (late: 2)"
    assert health.report(Counter(late=2), 60.0)[:2] == (Level.WARN, ended)
    assert not health.silent_topics(60.0) and not health.has_new_scans

    for now in (61.0, 61.1, 61.2):
        track(health, now)
    assert not health.silent_topics(62.0)
    assert health.report(Counter(late=2), 70.0).level == Level.ERROR
    ended = "The bag has ended: 3 scans tracked, 0 dropped"
    assert health.note_end_of_bag(Counter(late=2)) == (Level.OK, ended)


def test_a_sensors_fault_sets_the_level_for_as_long_as_it_lasts():
    blind, covered = Fault(True, "/a: blind"), Fault(False, "/b: covered")
    health, reports = Health(["/a", "/b"], 0.0), []
    for second, faults in enumerate([[blind], [blind, covered], [blind, blind], []]):
        track(health, second, "/a")
        track(health, second, "/b")
        reports.append(health.report(Counter(), second, faults))
    assert [each.level for each in reports] == [Level.WARN, Level.WARN, Level.ERROR, Level.OK]
    assert reports[1].message == "/a: blind; /b: covered"
