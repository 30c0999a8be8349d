# Sourced by the scripts beside it.

export PIP_DISABLE_PIP_VERSION_CHECK=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
export PATH="$PATH:/usr/sbin:/sbin"
unset PYTHONPATH

section() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# Runs a command in a network namespace that has nothing but 127.0.0.1.
on_loopback() {
  local options=(--net)
  ((EUID == 0)) || options+=(--map-root-user)
  unshare "${options[@]}" sh -c 'ip link set lo up && exec "$@"' sh "$@"
}

make_scratch() {
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
}
