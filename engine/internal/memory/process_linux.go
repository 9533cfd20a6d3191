package memory

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

func readProcess() (p process) {
	var all, resident, files, text, libraries, data int64
	statm, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(statm), &all, &resident, &files, &text, &libraries, &data)
	}
	if err != nil {
		return p
	}
	pageBytes := int64(os.Getpagesize())
	p.resident, p.mapped = (resident-files)*pageBytes, data*pageBytes
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_DATA, &limit) == nil && limit.Cur < math.MaxInt64 {
		p.mapLimit = int64(limit.Cur)
	}
	return p
}
