#!/usr/bin/env bash
# Exports the last commit with rmvb_ros and rmvb_msgs side by side, for bloom: see docs/release.md.
# bloom does not look inside a package, so in the repository it finds only rmvb_ros.
set -euo pipefail
if (($# != 1)) || [[ $1 != *.tar.gz ]]; then
  echo "usage: $0 NAME.tar.gz" >&2
  exit 2
fi
archive=$(realpath -m -- "$1")
cd "$(dirname "$0")/.."
if ! git diff --quiet HEAD; then
  echo "warning: uncommitted changes are not exported" >&2
fi

package_tree=$(git ls-tree HEAD | grep -v $'\trmvb_msgs$' | git mktree)
messages_tree=$({ git ls-tree HEAD:rmvb_msgs && git ls-tree HEAD LICENSE; } | git mktree)
both=$(printf '040000 tree %s\t%s\n' "$package_tree" rmvb_ros "$messages_tree" rmvb_msgs | git mktree)
git archive --format=tar.gz --output="$archive" "$both"
echo "Wrote $archive"
