//go:build !linux

package memory

func readProcess() process { return process{} }
