// Package tests checks the built binary from outside, through pgx, raw protocol messages, signals and kill -9.
//
// The tests run in parallel, each on a server of its own. Those that read public data sets skip unless
// TIDAL_TEST_DATA is set. Those that need other programs are in the package clients.
package tests
