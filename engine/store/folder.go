package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	formatVersion = 2
	formatLine    = "tidal-pg data format %d\n"

	formatName       = "FORMAT"
	newFormatName    = formatName + temporarySuffix
	temporarySuffix  = ".tmp"
	lockName         = "LOCK"
	pebbleName       = "store"
	lostAndFoundName = "lost+found"

	folderMode     = 0o700
	maxFormatBytes = 256
)

// ErrLocked is wrapped by Open's error when the data folder is already open.
var ErrLocked = errors.New("in use by another tidal-pg server")

// claimFolder makes dir a locked data folder in a format that it can read. It leaves
// no file in a folder that it refuses.
func claimFolder(disk vfs.FS, dir string) (io.Closer, error) {
	if err := createFolder(disk, dir); err != nil {
		return nil, fmt.Errorf("create the data folder %s: %w", dir, err)
	}
	if _, err := inspectFolder(disk, dir); err != nil {
		return nil, err
	}
	lock, err := disk.Lock(disk.PathJoin(dir, lockName))
	if isHeld(err) {
		return nil, fmt.Errorf("the data folder %s is %w", dir, ErrLocked)
	}
	if err != nil {
		return nil, fmt.Errorf("lock the data folder %s: %w", dir, err)
	}
	// Look again, since another process may have come and gone before the lock.
	formatted, err := inspectFolder(disk, dir)
	if err == nil && !formatted {
		err = writeFormat(disk, dir)
	}
	if err == nil {
		err = syncFolder(disk, dir)
	}
	if err != nil && (!formatted || !diskFull(err)) { // the log syncs the folder too, before it takes a write
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

// upgradeFormat marks the folder as this version's, before anything is stored that an earlier one would misread. Every
// file of format 1 is valid in format 2, so that is all there is to do. The lines differ in one byte, which is
// overwritten in place: a power cut cannot tear that, and a full disk has room for it.
func upgradeFormat(disk vfs.FS, dir string) error {
	path := disk.PathJoin(dir, formatName)
	if version, err := readFormat(disk, path); err != nil || version == formatVersion {
		return err
	}
	if err := overwrite(disk, path, fmt.Appendf(nil, formatLine, formatVersion)); err != nil {
		return fmt.Errorf("upgrade to data format %d: %w", formatVersion, err)
	}
	return nil
}

// isHeld tells a lock that is held from one that could not be tried.
func isHeld(err error) bool {
	var openErr *fs.PathError
	if err == nil || errors.As(err, &openErr) {
		return false
	}
	// vfs has no error value for a lock that this very process holds.
	return errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES) || err.Error() == "lock held by current process"
}

// createFolder durably creates dir and its missing parents.
func createFolder(disk vfs.FS, dir string) error {
	_, err := disk.Stat(dir)
	parent := disk.PathDir(dir)
	if !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := createFolder(disk, parent); err != nil {
		return err
	}
	if err := disk.MkdirAll(dir, folderMode); err != nil {
		return err
	}
	return syncFolder(disk, parent)
}

// inspectFolder fails unless dir is a data folder that this version reads, or is empty.
func inspectFolder(disk vfs.FS, dir string) (formatted bool, err error) {
	names, err := disk.List(dir)
	if err != nil {
		return false, fmt.Errorf("read the data folder %s: %w", dir, err)
	}
	if slices.Contains(names, formatName) {
		_, err := readFormat(disk, disk.PathJoin(dir, formatName))
		return true, err
	}
	for _, name := range names {
		if name != lockName && name != newFormatName && name != lostAndFoundName {
			return false, fmt.Errorf("%s is not a tidal-pg data folder: it holds %q and no %s file; use a new or empty folder",
				dir, name, formatName)
		}
	}
	return false, nil
}

func readFormat(disk vfs.FS, path string) (version int, err error) {
	file, err := disk.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFormatBytes))
	if err != nil {
		return 0, fmt.Errorf("read %s: %w", path, err)
	}
	if _, err := fmt.Sscanf(string(content), formatLine, &version); err != nil || version < 1 {
		return 0, fmt.Errorf("%s does not name a tidal-pg data format: it holds %q", path, content)
	}
	if version > formatVersion {
		return 0, fmt.Errorf("%s names data format version %d, and this build reads version %d: use a newer tidal-pg",
			path, version, formatVersion)
	}
	return version, nil
}

func writeFormat(disk vfs.FS, dir string) error {
	return replaceFile(disk, dir, formatName, fmt.Appendf(nil, formatLine, formatVersion))
}

// replaceFile gives a file its content atomically. The caller syncs the folder.
func replaceFile(disk vfs.FS, dir, name string, content []byte) error {
	temporary := disk.PathJoin(dir, name+temporarySuffix)
	file, err := disk.Create(temporary, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return disk.Rename(temporary, disk.PathJoin(dir, name))
}

// overwrite puts content at the start of a file, in place and durably.
func overwrite(disk vfs.FS, path string, content []byte) error {
	file, err := disk.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(content, 0); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// readIfPresent returns nil for a missing file, and for no other.
func readIfPresent(disk vfs.FS, path string) ([]byte, error) {
	file, err := disk.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}

func syncFolder(disk vfs.FS, path string) error {
	dir, err := disk.OpenDir(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
