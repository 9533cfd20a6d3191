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

// SetMembership durably marks the folder as a member's of a cluster, whose log is elsewhere, or with nil takes the mark
// away. Like [Store.Replace] it is for start-up, while nothing else uses the store.
func (s *Store) SetMembership(membership []byte) (err error) {
	if membership != nil {
		err = replaceFile(s.disk, s.dir, membershipName, membership)
	} else if err = s.removeWitness(); err == nil {
		err = s.disk.Remove(s.disk.PathJoin(s.dir, membershipName))
	}
	if err != nil {
		return err
	}
	s.membership = membership
	if s.Resume() == nil {
		s.updateWitness()
	}
	return syncFolder(s.disk, s.dir)
}

// Replace exchanges the store's content for an archive's, once that is verified. A crash leaves the old content or
// the new.
func (s *Store) Replace(archive io.Reader) error {
	path := func(name string) string { return s.disk.PathJoin(s.dir, name) }
	if s.db == nil {
		return errClosed
	}
	if _, err := unpack(s.disk, path(incomingName), archive); err != nil {
		return errors.Join(err, removeReplaced(s.disk, s.dir))
	}
	if err := s.removeWitness(); err != nil { // the archive may cover less
		return err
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
	return s.open()
}

// finishReplacing takes the last step of a [Store.Replace] that a crash came between.
func finishReplacing(disk vfs.FS, dir string) error {
	missing := func(name string) bool {
		_, err := disk.Stat(disk.PathJoin(dir, name))
		return errors.Is(err, fs.ErrNotExist)
	}
	if !missing(pebbleName) || missing(outgoingName) || missing(incomingName) {
		return nil
	}
	if err := disk.Rename(disk.PathJoin(dir, incomingName), disk.PathJoin(dir, pebbleName)); err != nil {
		return err
	}
	return syncFolder(disk, dir)
}

func removeReplaced(disk vfs.FS, dir string) error {
	err := errors.Join(disk.RemoveAll(disk.PathJoin(dir, incomingName)), disk.RemoveAll(disk.PathJoin(dir, outgoingName)))
	if err != nil {
		return fmt.Errorf("remove a replaced store: %w", err)
	}
	return nil
}
