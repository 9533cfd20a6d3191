package main

import (
	"os"
	"strings"
	"syscall"
)

// unmapFreedMemory starts the program again, as the same process, if it runs under a small RLIMIT_DATA.
//
// That limit counts what is mapped, and Go keeps mapped whatever it has once used. A heap with many holes could so reach
// the limit while half of it is free, and DuckDB could never use what Go has freed. The runtime unmaps freed memory only
// if its environment says so at the start. Under a large limit the holes matter less than the number of mappings would.
func unmapFreedMemory() {
	const setting, mostBytes = "harddecommit=1", 4 << 30
	limit, err := processLimit(syscall.RLIMIT_DATA)()
	debug := os.Getenv("GODEBUG")
	if err != nil || limit > mostBytes || strings.Contains(debug, "harddecommit=") {
		return
	}
	program, err := os.Executable()
	if err != nil || os.Setenv("GODEBUG", strings.TrimPrefix(debug+","+setting, ",")) != nil {
		return
	}
	_ = syscall.Exec(program, os.Args, os.Environ()) // if it returns, the server runs as it is
	_ = os.Setenv("GODEBUG", debug)
}
