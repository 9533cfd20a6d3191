// Package costly sends the real binary well-formed statements that are as costly as a seeded generator can make them,
// under a cap on its memory and a short timeout, while a probe reads a feed and sends signals on another table.
//
// The test fails if the server dies or gives a wrong SQLSTATE. It prints times, and never judges them. The first half
// has only readers, and the second a reader and a writer:
//
//	go test -v ./tests/costly -duration 10m -seed 1
package costly
