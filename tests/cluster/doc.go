// Package cluster tests several nodes of the real binary over real NATS servers, on loopback.
//
// With -long, the faults are repeated at random for two minutes.
package cluster
