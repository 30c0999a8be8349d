"""No track starts in a map's occupied cells."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
from lidar import Box, cast, still
from PIL import Image
from pytest import approx

from rmvb_ros import ConfigError, load_config
from rmvb_ros.evaluation.paths import line
from rmvb_ros.frontend.decoding.map_file import read_map

YAML = "image: hall.pgm\nresolution: 0.05\norigin: [-1, -4, 0]\nnegate: 0\noccupied_thresh: 0.65\n"
PILLAR, WALL = still(4, -2, (0.4, 0.4)), still(5, 2.1, (10, 0.2))


def hall():
    """Occupied cells, from y = -4 (rows) and x = -1 (columns). Only visible faces are mapped."""
    cells = np.zeros((160, 240), bool)
    cells[120, 20:220] = cells[36:44, 96] = cells[43, 96:104] = True
    return cells


@pytest.fixture
def map_file(tmp_path):
    Image.fromarray(np.uint8(254 * ~hall()[::-1])).save(tmp_path / "hall.pgm")
    (tmp_path / "hall.yaml").write_text(YAML)
    return tmp_path / "hall.yaml"


def grid(frame="map", **changes):
    position, turn = Fields(x=-1.0, y=-4.0, z=0.0), Fields(x=0.0, y=0.0, z=0.0, w=0.0)
    info = {"width": 240, "height": 160, "resolution": 0.05} | changes
    info = Fields(**info, origin=Fields(position=position, orientation=turn))
    return Fields(header=Fields(frame_id=frame), info=info, data=np.where(hall(), 100, -1).ravel())


def watch(rig, seconds=3.0, start=0.0):
    """The final track positions, after a pedestrian has walked along the wall, 0.1 m from it."""
    walker, random = Box(line((2, 1.7), (1, 0)), (0.4, 0.4)), np.random.default_rng(0)
    for time in np.arange(start, seconds, 0.1):
        points = cast([PILLAR, WALL, walker], time, np.zeros(2), 0, random, reach=9, rays=720)
        rig.scan(100 + time, points, "laser")
    return rig.finish()[-1].tracks.position[:, :2]


def test_a_walker_beside_a_mapped_wall_keeps_their_track_with_moving_only(make_rig, map_file):
    rig = make_rig({"preset": "lidar_2d", "map.file": map_file})
    assert watch(rig) == approx(np.array([(4.9, 1.7)]), abs=0.3)
    assert rig.results[-1].tracks.ids.tolist() == [1]


@pytest.mark.parametrize("model", ["lidar", "filled"])
def test_only_the_walker_beside_the_wall_has_a_track(make_rig, map_file, model):
    settings = {"preset": "lidar_2d", "objects.moving_only": False, "sensor.model": model}
    assert len(watch(make_rig(settings), 1.5)) > 1
    rig = make_rig(settings | {"map.file": map_file})
    assert watch(rig) == approx(np.array([(4.9, 1.7)]), abs=0.3)
    assert {i for result in rig.results for i in result.tracks.ids} == {1}
    assert not rig.said("masks nothing")


def test_a_late_map_on_a_topic_clears_the_tracks_of_walls(make_rig):
    rig = make_rig({"preset": "lidar_2d", "objects.moving_only": False, "map.topic": "map"})
    assert len(watch(rig, 1.0)) > 1
    assert rig.said("no map has arrived on map")
    rig.pipeline.add_map(grid("laser"))
    assert watch(rig, start=1.0) == approx(np.array([(4.9, 1.7)]), abs=0.3)


def test_the_map_follows_localisation(make_rig, map_file):
    rig = make_rig({"map.file": map_file, "map.margin": 0.01})
    for time, x in ((100.0, 0), (100.1, 1)):
        rig.transform(time, (x, 0, 0), np.pi / 2, "map odom")
        rig.transform(time)
        rig.scan(time)
    ends_of_wall = np.array([(2.02, 2.02), (-9.5, 0.5)])
    assert [r.mask(ends_of_wall).tolist() for r in rig.finish()] == [[True, False], [False, True]]


@pytest.mark.parametrize(
    ("message", "warning"),
    [
        (grid("elsewhere"), "no transform joins its frame, elsewhere, to radar"),
        (grid("radar", width=7), "38400 values for 7 x 160 cells"),
        (grid("radar", resolution=0.0), "resolution"),
        (grid("radar", resolution=0.001), "no point lies on it"),
    ],
)
def test_a_map_that_masks_nothing_is_warned_of(make_rig, message, warning):
    rig = make_rig({"map.topic": "map"})
    rig.pipeline.add_map(message)
    rig.scan(100)
    assert rig.finish()
    assert rig.said(warning)


@pytest.mark.parametrize(
    ("image", "pixels", "more"),
    [
        ("a.png", lambda cells: np.uint8(255 * cells), "negate: true"),
        ("a.png", lambda cells: np.uint16(np.where(cells, 9000, 52000)), ""),
        (
            "a.png",
            lambda cells: np.uint8(np.dstack([0 * cells] * 3 + [255 * cells])),
            "mode: scale",
        ),
        ("a.pgm", lambda cells: np.uint8(np.where(cells, 100, 255)), "mode: raw"),
        ("a.bmp", lambda cells: np.uint8(np.where(cells, 120, 205)), "occupied_thresh: 0.5"),
        ("a.pgm", lambda cells: np.uint8(np.where(cells, 0, 1)), "occupied_thresh: 1.0"),
        ("a.pgm", lambda cells: np.uint8(cells), "mode: raw"),
        # map_server publishes these two shades as 65% and 64%.
        (
            "a.pgm",
            lambda cells: np.uint8(np.where(cells, 122, 123)),
            "mode: scale\nfree_thresh: 0.2\noccupied_thresh: 0.697",
        ),
    ],
)
def test_the_ways_of_saving_a_map(tmp_path, image, pixels, more):
    Image.fromarray(pixels(hall()[::-1])).save(tmp_path / image)
    text = f"image: {image}\nresolution: 5e-2\norigin: [1, 2, 1.5708]\n{more}"
    (tmp_path / "a.yaml").write_text(text)
    found = read_map(str(tmp_path / "a.yaml"))
    assert np.array_equal(found.occupied, hall())
    assert found.origin @ (1, 0, 0, 1) == approx([1, 3, 0, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("hall.pgm", "gone.pgm", "gone.pgm: No such file"),
        ("hall.pgm", "hall.yaml", "cannot read its image"),
        ("resolution: 0.05", "", "lacks resolution"),
        ("0.05", "0,05", "resolution must be a number"),
        ("-4, 0]", "-4]", r"origin must be \[x, y, yaw\]"),
        ("0.65", "65", "occupied_thresh must be a number from 0 to 1"),
    ],
)
def test_a_bad_map_file_is_refused(map_file, old, new, cause):
    map_file.write_text(YAML.replace(old, new))
    with pytest.raises(ConfigError, match=cause):
        read_map(str(map_file))


@pytest.mark.parametrize("source", ["map.file", "map.topic"])
@pytest.mark.parametrize("yaw", [0.0, 0.3])
def test_a_yaw_in_the_origin_is_warned_of(make_rig, map_file, source, yaw):
    map_file.write_text(YAML.replace("-4, 0]", f"-4, {yaw}]"))
    rig = make_rig({source: map_file if source == "map.file" else "map"})
    if source == "map.topic":
        message = grid("radar")
        message.info.origin.orientation = Fields(x=0, y=0, z=np.sin(yaw / 2), w=np.cos(yaw / 2))
        rig.pipeline.add_map(message)
    rig.scan(100)
    rig.finish()
    assert bool(rig.said("has a yaw of")) == bool(rig.said("0.300 rad")) == bool(yaw)


def test_a_parameter_file_names_its_map_from_its_own_folder(map_file):
    (params := map_file.with_name("params.yaml")).write_text("map.file: hall.yaml")
    assert load_config(params_file=params).map.file == str(map_file)
