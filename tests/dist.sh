#!/usr/bin/env bash
# Usage: dist.sh FOLDER VERSION. Unpacks the archive that `make dist` left in FOLDER, and uses it as a newcomer would.
set -euo pipefail

fail() {
  echo "dist.sh: $*" >&2
  exit 1
}

source_tree=$(realpath "$(dirname "$0")/..")
dist=$(realpath "$1")
version=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

(cd "$dist" && sha256sum --check --strict SHA256SUMS)
tar -C "$scratch" --strip-components 1 -xzf "$dist/tidal-pg-$version"-*.tar.gz
binary=$scratch/tidal-pg

for file in README.md docs/install.md docs/grafana.json docs/examples/README.md tidal-pg.service; do
  [[ -s $scratch/$file ]] || fail "the archive lacks $file"
done
[[ $("$binary" version) == "tidal-pg $version "* ]] || fail "the binary's version is not $version"
sections=$(readelf --section-headers "$binary")
[[ $sections != *.symtab* && $sections != *debug_* ]] || fail "the binary is not stripped"
if grep --quiet --fixed-strings -e "$source_tree/cmd/" -e "$(go env GOMODCACHE)/" "$binary"; then
  fail "the binary holds paths of the machine that built it"
fi

mkdir "$scratch/empty"
shown=$(cd "$scratch/empty" && timeout 60 "$binary" demo)
[[ $shown == *"An octopus opens a jar"* ]] || fail "the demo showed no feed: $shown"
rmdir "$scratch/empty" || fail "the demo left files behind"

# verify wants the program to exist, and only warns about a setting that it cannot read.
sed -i "s|/usr/local/bin/tidal-pg|$binary|" "$scratch/tidal-pg.service"
complaints=$(systemd-analyze verify "$scratch/tidal-pg.service" 2>&1) || fail "$complaints"
[[ $complaints != *tidal-pg.service* ]] || fail "$complaints"

echo "the archive of $version works"
