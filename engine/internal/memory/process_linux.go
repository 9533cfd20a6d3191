package memory

import (
	"fmt"
	"math"
	"os"
	"strings"
	"syscall"
)

func readProcess() (p process) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return p
	}
	// statm is shorter, but adds the stacks to the data, and the limit does not count them.
	field := func(name string) (kilobytes int64) {
		_, rest, _ := strings.Cut(string(status), "\n"+name+":")
		_, _ = fmt.Sscan(rest, &kilobytes) // a missing field counts as zero
		return kilobytes << 10
	}
	p.resident, p.mapped = field("RssAnon"), field("VmData")
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_DATA, &limit) == nil && limit.Cur < math.MaxInt64 {
		p.mapLimit = int64(limit.Cur)
	}
	return p
}
