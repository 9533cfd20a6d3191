package trial

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Positions in /proc/PID/stat, counted from the field after the command's name.
const (
	parentField    = 1
	firstTimeField = 11 // user and system time, then those of the children that have ended
	timeFields     = 4
	clockTick      = 10 * time.Millisecond
)

// CPU returns the processor time used so far by a process and its children, or 0 on a system other than Linux.
func CPU(pid int) time.Duration {
	id := strconv.Itoa(pid)
	paths, _ := filepath.Glob("/proc/[0-9]*/stat") // the pattern is well formed
	var total time.Duration
	for _, path := range paths {
		content, _ := os.ReadFile(path) // empty if the process has just ended
		stat := string(content)
		fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
		if len(fields) < firstTimeField+timeFields || fields[parentField] != id && !strings.HasPrefix(stat, id+" ") {
			continue
		}
		for _, field := range fields[firstTimeField:][:timeFields] {
			ticks, _ := strconv.Atoi(field) // always decimal
			total += time.Duration(ticks) * clockTick
		}
	}
	return total
}
