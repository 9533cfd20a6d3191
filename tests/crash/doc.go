// Package crash tests that the engine keeps its acknowledged writes through power cuts, failing disks and damaged
// files. Seeded random histories run against the engine, on a file system in memory, and against a naive model.
//
// A seed fixes a history's choices but not the order in which goroutines reach the disk, so a failure may take several
// runs to come back. With -long the tests run at full size.
package crash
