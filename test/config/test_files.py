import re

import pytest

from rmvb_ros import Config, ConfigError, load_config
from rmvb_ros.config import preset_names, with_changes

EXPECTED = with_changes(Config(), {"clutter.density": 0.001, "objects.max_speed": 50.0})
VALUES = "{clutter.density: 1e-3, objects: {max_speed: 50}}"
CLEAN = """\
# Vitesse élevée
/**:
  ros__parameters:
    clutter:
      density: 1e-3
    objects.max_speed: 50
"""


def section(name, values=VALUES):
    return f"{name}:\n  ros__parameters: {values}\n"


@pytest.fixture
def load(tmp_path):
    def load(content, preset=None, overrides=None, **kwargs):
        path = tmp_path / "robot.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config(preset, path, overrides, **kwargs)

    return load


def test_a_name_that_starts_with_a_tilde_need_not_name_a_user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ConfigError, match="cannot read it"):
        load_config(params_file="~robot.yaml")
    (tmp_path / "~robot.yaml").write_text(CLEAN + "    map.file: map.yaml\n", "utf-8")
    assert load_config(params_file="~robot.yaml").map.file == str(tmp_path / "map.yaml")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", " \t\n\n"),
        CLEAN.replace(": ", ":\N{NO-BREAK SPACE}"),
        CLEAN.replace("50", '"50"'),
        CLEAN.replace("50", "050"),
        f"---\n{CLEAN}...\n---\n",
        CLEAN + "    objects.max_speed: 50.0\n    noise:\n    fixed_frame:\n",
        CLEAN + "    use_sim_time: true\n    qos_overrides: {/points: {subscription: {depth: 5}}}",
        VALUES,
        f"ros__parameters: {VALUES}",
        section("anything"),
        section("/robot/front/objects"),
        f"robot: {{front: {{ros__parameters: {VALUES}}}}}",
        section("amcl", "{alpha1: 0.2, fixed_frame: map}") + section("objects"),
        section("rviz", "{fixed_frame: map}") + section("objects"),
        section("amcl", "{alpha1: 0.2}") + section("/**"),
        section("objects", "{objects.max_speed: 50}")
        + section("/**", "{wheel_base: 2, objects.max_speed: 9, clutter.density: 0.001}"),
        section(
            "/**", "{<<: {objects.max_speed: 9, clutter.density: 1e-3}, objects.max_speed: 50}"
        ),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_values(load, content):
    assert load(content) == EXPECTED


@pytest.mark.parametrize("content", ["", "# Nothing yet\n", section("/**", "")])
def test_an_empty_file_gives_the_defaults(load, content):
    assert load(content) == Config()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("density", "densty"), "line 5: unknown parameter 'clutter.densty'"),
        (CLEAN.replace("50", "-5"), "line 6: objects.max_speed must be a number from 0.01"),
        (CLEAN.replace("50", ".nan"), "line 6: objects.max_speed must be"),
        (CLEAN.replace("50", "50,5"), "not '50,5'"),
        (CLEAN.replace("50", ""), "line 6: objects.max_speed must be"),
        (CLEAN + "    clutter.density: 2", "line 7: clutter.density has another value on line 5"),
        (CLEAN.replace("      ", "\t"), "indent with spaces"),
        (CLEAN.replace("50", "[50"), "not valid YAML"),
        (CLEAN.replace("ros__", "ros_"), "line 3: write ros__parameters"),
        ("- scheme", "line 1: expected `name: value`"),
        ("[a, b]: 1", "line 1: expected `name: value`"),
        ("a: " + "[" * 40 + "]" * 40, "over 30 levels deep"),
        ("a: &a {b: *a}", "nested recursively"),
        (b"\x89MCAP0\r\n\x01\x00", "not a text file"),
        (section("front") + section("rear"), "/front and /rear all look like trackers"),
        (section("a", "{x: 1}") + section("b", "{y: 1}"), "none of its sections (/a, /b)"),
        (section("a", "{x: 1}") + section("b", "{schme: exact}"), "the nearest is scheme"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(load, content, message):
    with pytest.raises(ConfigError, match=rf"robot\.yaml: .*{re.escape(message)}"):
        load(content)


def aliases(first, form):
    """Each line stands for nine of the one before."""
    lines = [f"a0: &a0 {first}"]
    for level in range(1, 12):
        items = ", ".join(form.format(key=key, alias=f"*a{level - 1}") for key in "abcdefghi")
        lines.append(f"a{level}: &a{level} " + ("{%s}" if ":" in form else "[%s]") % items)
    return "\n".join(lines)


SWOLLEN = {
    "mappings": aliases("{x: 1}", "{key}: {alias}"),
    "empty mappings": aliases("{}", "{key}: {alias}"),
    "merges": aliases("{x: 1}", "<<: {alias}"),
    "lists": aliases("[1]", "{alias}"),
    "long text": f"a: &a {'x' * 20_000}\nb: [{'*a, ' * 60}]",
}


@pytest.mark.parametrize("form", SWOLLEN)
def test_aliases_count_towards_the_limits(load, form):
    with pytest.raises(ConfigError, match="over 20,000 names and values or 1 MB, aliases included"):
        load(SWOLLEN[form])


def test_a_long_run_of_spaces_is_passed_over(load):
    assert load(CLEAN.replace(": 50", f":{' ' * 500_000}50")) == EXPECTED


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.yaml: cannot read it: No such file"):
        load_config(params_file=tmp_path / "absent.yaml")


@pytest.mark.parametrize("name", ["/robot/rear", "/**/rear", "/*/rear", "/robot/*"])
def test_a_node_finds_its_own_section_among_other_trackers(load, name):
    others = section("/front", "{scheme: exact}") + section("/other/*", "{dimensions: 3}")
    assert load(others + section(name), node="/robot/rear") == EXPECTED


def test_overrides_beat_the_file_which_beats_the_preset(load):
    content = "{preset: paper, clutter.density: 1, gating.threshold: 2}"
    config = load(content, overrides={"gating": {"threshold": 3}, "preset": "", "use_sim_time": 1})
    assert (config.clutter.density, config.gating.threshold) == (1, 3)
    assert config.known_targets == load_config("paper").known_targets != Config().known_targets
    assert load(content, preset="lidar_2d").known_targets == Config().known_targets


def test_values_are_checked_against_each_other_only_once_all_are_laid(load):
    content = "sensor: {min_range: 50, max_range: 20}"
    assert load(content, overrides={"sensor.max_range": 80}).sensor.min_range == 50


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_loads(name):
    assert load_config(name) != Config()


def test_an_unknown_preset_is_answered_with_the_nearest():
    with pytest.raises(ConfigError, match="the nearest is lidar_2d, of automotive_radar"):
        load_config("lidar2d")
