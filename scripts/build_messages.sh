#!/usr/bin/env bash
# Builds rmvb_msgs into a venv that holds the ROS wheels, and the other types that have no wheel.
set -euo pipefail
venv=$(realpath "$1")
root=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for tool in cmake g++; do
  command -v "$tool" >/dev/null || { echo "Building the messages needs $tool." >&2; exit 1; }
done

# Remove the paths to Python that the wheels keep from the machine that built them.
sed -i 's#"/opt/python/[^"]*"#""#' "$venv"/share/*/cmake/*generator_pyExport.cmake

# Build the other packages from copies of rmvb_msgs's build files, with their own messages.
"$venv/bin/python" - "$root" "$scratch/src" <<'PYTHON'
import re, runpy, sys
from pathlib import Path

root, workspace = map(Path, sys.argv[1:])
types = runpy.run_path(root / "rmvb_ros/messages/definitions.py")["DEFINITIONS"]
types["tf2_msgs/msg/TFMessage"] = "geometry_msgs/TransformStamped[] transforms\n"
types["radar_msgs/msg/RadarScan"] = "std_msgs/Header header\nRadarReturn[] returns\n"
types["radar_msgs/msg/RadarReturn"] = "".join(
    f"float32 {name}\n" for name in "range azimuth elevation doppler_velocity amplitude".split()
)
for name, text in types.items():
    if not name.startswith("rmvb_msgs/"):
        (workspace / name).parent.mkdir(parents=True, exist_ok=True)
        (workspace / f"{name}.msg").write_text(text)
for package in workspace.iterdir():
    messages = "".join(f"  msg/{path.name}\n" for path in sorted(package.glob("msg/*")))
    for file in ("package.xml", "CMakeLists.txt"):
        text = (root / "rmvb_msgs" / file).read_text().replace("rmvb_msgs", package.name)
        text = text.replace("DEPENDENCIES", "DEPENDENCIES unique_identifier_msgs")
        text = re.sub(r"(find_package\()std_msgs.*", r"\g<0>\n\1unique_identifier_msgs)", text)
        (package / file).write_text(re.sub(r"(  msg/.*\n)+", messages, text))
PYTHON

export PATH="$venv/bin:$PATH" AMENT_PREFIX_PATH="$venv" CMAKE_PREFIX_PATH="$venv"
build() {
  local folder="$scratch/build/$(basename "$1")"
  cmake -S "$1" -B "$folder" -DCMAKE_INSTALL_PREFIX="$venv" -DBUILD_TESTING=OFF \
    -DPython3_EXECUTABLE="$venv/bin/python" &&
    cmake --build "$folder" --target install
}
# Build in parallel, since most of a package's time goes to steps that use one core.
builds=()
for package in "$root/rmvb_msgs" "$scratch"/src/*; do
  log="$scratch/$(basename "$package").log"
  { build "$package" >"$log" 2>&1 || { cat "$log" >&2; exit 1; }; } &
  builds+=($!)
done
status=0
for each in "${builds[@]}"; do wait "$each" || status=1; done
exit "$status"
