// Package compat checks today's binary against the binary of each release.
//
// The release is the oracle, so no expected answer is written down: whatever it offers must still be offered, and
// whatever it stored must give the same answers. Additions pass. The tests are behind the build tag compat, and
// `make compat` builds the releases and runs them.
package compat
