"""The archive for bloom holds both packages, as catkin_pkg finds them."""

import subprocess
from pathlib import Path

import pytest

packages = pytest.importorskip("catkin_pkg.packages", reason="catkin_pkg comes with colcon")

from catkin_pkg.changelog import get_changelog_from_path
from catkin_pkg.topological_order import topological_order_packages

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="the export needs a git checkout")
def test_both_packages_are_exported_whole_and_can_be_released_together(tmp_path):
    subprocess.run([ROOT / "scripts/export_packages.sh", "a b.tar.gz"], cwd=tmp_path, check=True)
    (folder := tmp_path / "export").mkdir()
    subprocess.run(["tar", "-xf", tmp_path / "a b.tar.gz", "-C", folder], check=True)

    warnings = []
    found = packages.find_packages(folder, warnings=warnings)
    assert not warnings
    for package in found.values():
        package.evaluate_conditions({})
    assert [path for path, _ in topological_order_packages(found)] == ["rmvb_msgs", "rmvb_ros"]
    packages.verify_equal_package_versions(found.values())
    for name in found:
        changelog = get_changelog_from_path(str(folder / name))
        assert "Forthcoming" in changelog.rst or list(changelog.foreach_version())

    committed = subprocess.check_output(["git", "ls-tree", "-r", "--name-only", "HEAD"], cwd=ROOT)
    expected = {
        name if name.startswith("rmvb_msgs/") else f"rmvb_ros/{name}"
        for name in committed.decode().splitlines()
    }
    exported = {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}
    assert exported == expected | {"rmvb_msgs/LICENSE"}
