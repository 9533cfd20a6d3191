package main

import (
	"math"
	"syscall"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// defaultMemoryPercent leaves the rest for the program itself, and for what is allocated between two measurements.
const defaultMemoryPercent = 90

// defaultMaxMemory is a share of the least of the cgroup's limit, the process's limits and the machine's memory. It
// is zero if none of those is known.
func defaultMaxMemory() int64 {
	least := uint64(math.MaxInt64)
	for _, limit := range []memlimit.Provider{
		memlimit.FromCgroup, memlimit.FromSystem, processLimit(syscall.RLIMIT_DATA), processLimit(syscall.RLIMIT_AS),
	} {
		if bytes, err := limit(); err == nil {
			least = min(least, bytes)
		}
	}
	if least == math.MaxInt64 {
		return 0
	}
	return int64(least) / 100 * defaultMemoryPercent
}

func processLimit(resource int) memlimit.Provider {
	return func() (uint64, error) {
		var limit syscall.Rlimit
		err := syscall.Getrlimit(resource, &limit)
		return limit.Cur, err
	}
}
