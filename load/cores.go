package load

import "runtime"

var cores = runtime.GOMAXPROCS(0)

// Cores returns how many processors the process may keep busy: GOMAXPROCS as it was at the start. A server raises
// GOMAXPROCS above that, so that goroutines which mostly wait need not queue behind those that compute.
func Cores() int { return cores }
