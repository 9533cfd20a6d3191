// Package private keeps the files of a data folder to their owner, whatever the umask. A file system that is not the
// operating system's has no modes, and is left alone. Any goroutine may call it.
package private

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	fileMode   = 0o600
	folderMode = 0o700
)

// FS returns a file system whose new files and folders are private. A [vfs.FS] takes no mode for a file, so the mode
// is set just afterwards; the folder, which is private already, covers that moment. Where modes cannot be set, the
// files are made all the same, and [Folder] reports it.
func FS(disk vfs.FS) vfs.FS {
	if vfs.Root(disk) != vfs.Default {
		return disk
	}
	return privateFS{disk}
}

type privateFS struct{ vfs.FS }

func (p privateFS) Unwrap() vfs.FS { return p.FS }

func (p privateFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := p.FS.Create(name, category)
	return file, restrictIfMade(name, fileMode, err)
}

func (p privateFS) Lock(name string) (io.Closer, error) {
	lock, err := p.FS.Lock(name)
	return lock, restrictIfMade(name, fileMode, err)
}

func (p privateFS) MkdirAll(dir string, _ os.FileMode) error {
	return restrictIfMade(dir, folderMode, p.FS.MkdirAll(dir, folderMode))
}

func restrictIfMade(path string, mode fs.FileMode, err error) error {
	if err == nil {
		_ = os.Chmod(path, mode)
	}
	return err
}

// Folder makes a folder private, and the files that are directly in it. It follows no link among them, and does as
// much as it can before it returns an error. The folder may be missing.
func Folder(disk vfs.FS, dir string) error {
	if vfs.Root(disk) != vfs.Default {
		return nil
	}
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	err = errors.Join(err, os.Chmod(dir, folderMode))
	for _, entry := range entries {
		if entry.Type().IsRegular() {
			err = errors.Join(err, os.Chmod(filepath.Join(dir, entry.Name()), fileMode))
		}
	}
	return err
}
