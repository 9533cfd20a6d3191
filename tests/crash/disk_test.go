package crash

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

var errNoPower = errors.New("the power is off")

// phase is what the database is doing when it changes a file.
type phase string

const (
	anyPhase     phase = ""
	inCommit     phase = "commit"
	inCheckpoint phase = "checkpoint"
	inCompaction phase = "compaction"
	inSwitch     phase = "segment switch"
	inTrim       phase = "trim"
	inRecovery   phase = "recovery"
	inShutdown   phase = "shutdown"
)

// fault strikes at one of the operations that change the disk.
type fault struct {
	phase phase
	after int // operations of that phase
	err   error
	// lasting also fails every later operation.
	lasting bool
	// survival is the percentage of unsynced blocks and names that outlive a power cut.
	survival int
}

// disk is a file system in memory for one run of the database.
type disk struct {
	files  *vfs.MemFS
	random *rand.Rand

	mu     sync.Mutex
	fault  fault
	stage  phase // inRecovery or inShutdown, which go before what a path suggests
	struck phase
	// relieved ends a lasting fault.
	relieved bool
	// remains is what a power cut at the moment of the fault leaves.
	remains *vfs.MemFS
}

func (d *disk) enter(stage phase) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stage = stage
}

func (d *disk) relieve() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.relieved = true
}

// needsNoRoom lists what works on the fullest disk. Not even an overwrite does where blocks are copied on write.
func needsNoRoom(op errorfs.Op) bool {
	return op.Kind == errorfs.OpRemove || op.Kind == errorfs.OpRemoveAll || op.Kind == errorfs.OpLock
}

func (d *disk) hasStruck() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.struck != anyPhase
}

// powered reports whether a client could hear what the database says now.
func (d *disk) powered() bool { return !errors.Is(d.fault.err, errNoPower) || !d.hasStruck() }

func (d *disk) inject(op errorfs.Op) error {
	if op.Kind == errorfs.OpFileClose || op.Kind.ReadOrWrite() == errorfs.OpIsRead || d.fault.err == nil {
		return nil
	}
	if errors.Is(d.fault.err, syscall.ENOSPC) && needsNoRoom(op) {
		return nil
	}
	if op.Kind == errorfs.OpFileSyncData {
		runtime.Gosched() // lets commits gather into groups, as a real disk does
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	now := d.phaseOf(op)
	switch {
	case d.relieved:
		return nil
	case d.struck != anyPhase && d.fault.lasting:
		return d.fault.err
	case d.struck != anyPhase || d.fault.phase != anyPhase && d.fault.phase != now:
		return nil
	case d.fault.after > 0:
		d.fault.after--
		return nil
	}
	d.struck = now
	d.remains = d.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: d.fault.survival, RNG: d.random})
	return d.fault.err
}

func (d *disk) phaseOf(op errorfs.Op) phase {
	switch segment := strings.HasSuffix(op.Path, ".wal"); {
	case d.stage != anyPhase:
		return d.stage
	case segment && op.Kind == errorfs.OpRemove:
		return inTrim
	case segment && (op.Kind == errorfs.OpFileWriteAt || op.Kind == errorfs.OpFileSyncData):
		return inCommit
	case strings.HasPrefix(op.Path, logDir):
		return inSwitch
	case strings.HasSuffix(op.Path, ".sst"):
		return inCompaction
	default:
		return inCheckpoint
	}
}

// deafFS ignores the syncs of the files whose names have a suffix.
type deafFS struct {
	vfs.FS
	suffix string
}

type deafFile struct{ vfs.File }

func (deafFile) Sync() error     { return nil }
func (deafFile) SyncData() error { return nil }

func (fs deafFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := fs.FS.Create(name, category)
	return fs.wrap(name, file), err
}

func (fs deafFS) OpenReadWrite(name string, category vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	file, err := fs.FS.OpenReadWrite(name, category, opts...)
	return fs.wrap(name, file), err
}

func (fs deafFS) wrap(name string, file vfs.File) vfs.File {
	if file != nil && fs.suffix != "" && strings.HasSuffix(name, fs.suffix) {
		return deafFile{file}
	}
	return file
}
