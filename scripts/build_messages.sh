#!/usr/bin/env bash
# Builds rmvb_msgs, and tf2_msgs, which has no wheel, into a venv that holds the ROS wheels.
set -euo pipefail
venv=$(realpath "$1")
source=$(realpath "$(dirname "$0")/../rmvb_msgs")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for tool in cmake g++; do
  command -v "$tool" >/dev/null || { echo "Building the messages needs $tool." >&2; exit 1; }
done

# The wheels name the Python of the machine that built them.
sed -i 's#"/opt/python/[^"]*"#""#' "$venv"/share/*/cmake/*generator_pyExport.cmake

# tf2_msgs is built by rmvb_msgs's own recipe, with its one message in place of ours.
mkdir -p "$scratch/tf2_msgs/msg"
echo 'geometry_msgs/TransformStamped[] transforms' >"$scratch/tf2_msgs/msg/TFMessage.msg"
for file in package.xml CMakeLists.txt; do
  sed 's/rmvb_msgs/tf2_msgs/; s/TrackArray.msg/TFMessage.msg/; /Track.msg/d' "$source/$file" \
    >"$scratch/tf2_msgs/$file"
done

export PATH="$venv/bin:$PATH" AMENT_PREFIX_PATH="$venv" CMAKE_PREFIX_PATH="$venv"
build() {
  local folder="$scratch/build/$(basename "$1")"
  cmake -S "$1" -B "$folder" -DCMAKE_INSTALL_PREFIX="$venv" -DBUILD_TESTING=OFF \
    -DPython3_EXECUTABLE="$venv/bin/python" &&
    cmake --build "$folder" --parallel "$(nproc)" --target install
}
{ build "$source" && build "$scratch/tf2_msgs"; } >"$scratch/log" 2>&1 ||
  { cat "$scratch/log" >&2; exit 1; }
