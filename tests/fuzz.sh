#!/bin/sh
# Runs each fuzz target in turn for FUZZTIME. Arguments narrow it to some packages: tests/fuzz.sh ./wal
#
# go test saves an input that fails under the package's testdata/fuzz. Commit it with the fix: go test replays it.
set -eu
cd "$(dirname "$0")/.."
go=${GO:-go}
[ $# -gt 0 ] || set -- ./...

packages=$("$go" list -f '{{.Dir}}' "$@")
status=0
while read -r package; do
	for target in $(grep -sho '^func Fuzz[A-Za-z0-9_]*' "$package"/*_test.go | cut -d ' ' -f 2); do
		echo "== $target in $package"
		# Left to itself, go test may spend a minute on shrinking each input that it finds interesting.
		"$go" test -C "$package" -run '^$' -fuzz "^$target\$" -fuzztime "${FUZZTIME:-3m}" -fuzzminimizetime 200x || status=1
	done
done <<END
$packages
END
exit $status
