// Package limits tests the limits of docs/limits.md through the real binary, and that a stalled client holds nothing
// that others need.
//
// The server runs under a cap on its memory, so the tests need Linux. With -long they also try the limits that take
// seconds to reach, and print how time and memory grow towards each.
package limits
