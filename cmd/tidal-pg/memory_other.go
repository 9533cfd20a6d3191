//go:build !linux

package main

func unmapFreedMemory() {}
