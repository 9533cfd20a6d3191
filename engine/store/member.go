package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	membershipName = "CLUSTER"
	incomingName   = pebbleName + ".new"
	outgoingName   = pebbleName + ".old"
)

// Membership returns what [Store.SetMembership] stored, or nil if the folder is a single node's.
func (s *Store) Membership() []byte { return s.membership }

func readMembership(disk vfs.FS, dir string) ([]byte, error) {
	file, err := disk.Open(disk.PathJoin(dir, membershipName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}

// SetMembership durably marks the folder as a member's of a cluster, whose log is elsewhere, or with nil takes the mark
// away. Like [Store.Replace] it is for start-up, while nothing else uses the store.
func (s *Store) SetMembership(membership []byte) (err error) {
	if membership == nil {
		err = s.disk.Remove(s.disk.PathJoin(s.dir, membershipName))
	} else {
		err = replaceFile(s.disk, s.dir, membershipName, membership)
	}
	if err != nil {
		return err
	}
	s.membership = membership
	return syncFolder(s.disk, s.dir)
}

// Replace exchanges the store's content for an archive's, once that is verified. A crash leaves the old content, the
// new, or none.
func (s *Store) Replace(archive io.Reader) error {
	path := func(name string) string { return s.disk.PathJoin(s.dir, name) }
	if s.db == nil {
		return errClosed
	}
	if _, err := unpack(s.disk, path(incomingName), archive); err != nil {
		return errors.Join(err, removeReplaced(s.disk, s.dir))
	}
	old := s.db
	s.db = nil
	if err := old.close(); err != nil {
		return err
	}
	if err := s.disk.Rename(path(pebbleName), path(outgoingName)); err != nil {
		return err
	}
	if err := s.disk.Rename(path(incomingName), path(pebbleName)); err != nil {
		return err
	}
	if err := syncFolder(s.disk, s.dir); err != nil {
		return err
	}
	return s.open(old.logger)
}

func removeReplaced(disk vfs.FS, dir string) error {
	err := errors.Join(disk.RemoveAll(disk.PathJoin(dir, incomingName)), disk.RemoveAll(disk.PathJoin(dir, outgoingName)))
	if err != nil {
		return fmt.Errorf("remove a replaced store: %w", err)
	}
	return nil
}
