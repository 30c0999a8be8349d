#!/usr/bin/env bash
# Commits HEAD's files to the branch `bloom`, with rmvb_ros and rmvb_msgs side by side, and tags it.
# bloom does not search for packages inside a package, so on other branches it finds only rmvb_ros.
# Run it at the top of the repository: see docs/release.md.
set -euo pipefail
version=$(git show HEAD:package.xml | sed -n 's#.*<version>\(.*\)</version>.*#\1#p')
tag=bloom-$version
if ! git diff --quiet HEAD; then
  echo "error: commit your changes first, as only HEAD is exported" >&2
  exit 1
elif git rev-parse --quiet --verify "refs/tags/$tag" >/dev/null; then
  echo "error: the tag $tag exists; raise the version in both package.xml files" >&2
  exit 1
fi

package=$(git ls-tree HEAD | grep -v $'\trmvb_msgs$' | git mktree)
messages=$({ git ls-tree HEAD:rmvb_msgs && git ls-tree HEAD LICENSE; } | git mktree)
both=$(printf '040000 tree %s\t%s\n' "$package" rmvb_ros "$messages" rmvb_msgs | git mktree)
# A fresh clone has the branch only as origin/bloom.
parent=$(git rev-parse --quiet --verify refs/heads/bloom ||
  git rev-parse --quiet --verify refs/remotes/origin/bloom || true)
commit=$(git commit-tree "$both" ${parent:+-p "$parent"} -m "Export $(git rev-parse HEAD)")
git branch --force bloom "$commit"
git tag "$tag" "$commit"
echo "Next: git push origin bloom $tag"
