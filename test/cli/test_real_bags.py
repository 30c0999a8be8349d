"""Bags exactly as real drivers and recorders wrote them."""

from pathlib import Path

import pytest

CONTAINERS = {
    "empty": "/rosout",
    "foxy": "/array_topic",
    "humble": "/topic",
    "no_metadata": "/chatter (std_msgs/msg/String, 3177 messages)",
    "raw_packets_only": "nebula_packets",
    "ros1_bz2.bag": "/turtle1/cmd_vel",
    "ros1_lz4.bag": "/turtle1/cmd_vel",
    "service_events": "/test_service1/_service_event",
    "split_mcap": "AAA (std_msgs/msg/String, 804 messages)",
    "zstd_file": "/topic (std_msgs/msg/String, 383 messages)",
    "zstd_message": "/topic (std_msgs/msg/String, 369 messages)",
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_bag_with_no_scans_lists_its_topics(rmvb, refused, recordings, name):
    path = recordings / "containers" / name
    assert CONTAINERS[name] in refused("track", path, "-o", "tracks.csv")
    assert "nothing to track" in rmvb("inspect", path).out


@pytest.mark.parametrize(
    ("name", "options", "scans"),
    [
        ("ars548", "--preset automotive_radar", 426),
        ("ti_mmwave.bag", "--preset people_radar", 412),
        ("laser_scan.bag", "--preset lidar_2d", 1265),
        ("sick_radar_and_lidar.bag", "--topic /cloud", 89),
        ("ouster.mcap", "--set sensor.voxel_size=0.3", 2),
    ],
)
def test_a_drivers_bag_gives_tracks(rmvb, recordings, name, options, scans):
    done = rmvb("track", recordings / "drivers" / name, "-o", "tracks.csv", *options.split())
    assert f": {scans} scans, " in done.out
    assert len(Path("tracks.csv").read_text().splitlines()) > 1


@pytest.mark.parametrize(
    ("name", "findings"),
    [
        ("drivers/ars548", ["Doppler  v\n", "RCS i8", "--preset automotive_radar"]),
        ("drivers/ti_mmwave.bag", ["stamps are zero", "frame_id is empty", "preset people_radar"]),
        ("drivers/ouster.mcap", ["65% of the points", "off the recorder's clock", "lidar_3d"]),
        ("drivers/sick_radar_and_lidar.bag", ["radar -> cloud", "Doppler is zero", "repeat the"]),
        ("mmwave_people_mot", ["no odometry moves radar", "--preset people_radar"]),
        ("datmo_intersection", ["laser -> base_link -> odom", "--preset lidar_2d"]),
        ("autoferry_2_radar", ["0.6 Hz", "--preset marine_radar"]),
    ],
)
def test_inspect_finds_what_is_awkward(rmvb, recordings, name, findings):
    report = rmvb("inspect", recordings / name).out
    assert [finding for finding in findings if finding not in report] == []


@pytest.mark.parametrize(
    ("name", "moves"),
    [("radarscenes_108", False), ("datmo_overtakes", False), ("more/leg_no_odometry.bag", True)],
)
def test_the_checks_doubt_only_what_is_wrong(rmvb, recordings, name, moves):
    done = rmvb("inspect", recordings / name)
    assert "Preset" in done.out, done.err
    notes = [line for line in done.out.splitlines() if "Note" in line]
    assert ["seems to move" in note for note in notes] == [True] * 3 * moves


def test_a_real_recording_cut_short_gives_the_same_tracks_up_to_the_cut(rmvb, recordings):
    whole = next((recordings / "mmwave_people_mot").glob("*.mcap"))
    Path("cut.mcap").write_bytes(whole.read_bytes()[:600_000])
    full, cut = (
        rmvb("track", p, "-o", "-", "--preset", "people_radar") for p in (whole, "cut.mcap")
    )
    assert "warning: cut.mcap is cut short" in cut.err
    assert full.out.startswith(cut.out)
    assert 0.3 < len(cut.out) / len(full.out) < 0.7
