"""The branch for bloom holds both packages, as catkin_pkg finds them."""

import subprocess
from pathlib import Path

import pytest

pytest.importorskip("catkin_pkg", reason="catkin_pkg comes with colcon")

from catkin_pkg import packages
from catkin_pkg.changelog import get_changelog_from_path
from catkin_pkg.topological_order import topological_order_packages

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="the export needs a git checkout")
@pytest.mark.filterwarnings("ignore::DeprecationWarning:catkin_pkg")
def test_both_packages_are_exported_whole_and_can_be_released_together(tmp_path):
    def git(*words):
        return subprocess.check_output(["git", *words], cwd=tmp_path, text=True).splitlines()

    def export():
        script = ROOT / "scripts/export_packages.sh"
        return subprocess.run([script], cwd=tmp_path, capture_output=True, text=True, check=False)

    git("clone", "--quiet", ROOT, ".")
    git("config", "user.name", "test")
    git("config", "user.email", "test@example.org")
    version = packages.find_packages(tmp_path)["."].version
    git("update-ref", "-d", f"refs/tags/bloom-{version}")  # This version may be released already.
    expected = {
        name if name.startswith("rmvb_msgs/") else f"rmvb_ros/{name}" for name in git("ls-files")
    }
    assert export().returncode == 0
    assert "raise the version" in export().stderr
    git("checkout", "--quiet", f"bloom-{version}")
    assert set(git("ls-files")) == expected | {"rmvb_msgs/LICENSE"}

    warnings = []
    found = packages.find_packages(tmp_path, warnings=warnings)
    assert not warnings
    for package in found.values():
        package.evaluate_conditions({})
    assert [path for path, _ in topological_order_packages(found)] == ["rmvb_msgs", "rmvb_ros"]
    assert packages.verify_equal_package_versions(found.values()) == version
    for name in found:
        changelog = get_changelog_from_path(str(tmp_path / name))
        assert "Forthcoming" in changelog.rst or changelog.get_content_of_version(version)
