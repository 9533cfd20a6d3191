package loader

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/records"
)

// rejects is the file of bad rows. It is only added to, so that a resumed import keeps those found before.
type rejects struct {
	file *os.File
	// preamble is the header, until the file has it.
	preamble string
	// unused is set while the file is one that this import made and has not written to.
	unused bool
}

func openRejects(path string, source *records.Source) (*rejects, error) {
	info, err := os.Stat(path)
	if err == nil && os.SameFile(info, source.Info) {
		return nil, fmt.Errorf("--skip-bad-rows names %s, which is the input: name another file", path)
	}
	r := &rejects{preamble: source.Preamble, unused: errors.Is(err, os.ErrNotExist)}
	if r.file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666); err != nil {
		return nil, fmt.Errorf("--skip-bad-rows: %w", err)
	}
	if info == nil || info.Size() == 0 {
		return r, nil
	}
	start := make([]byte, len(r.preamble))
	if _, err := io.ReadFull(r.file, start); err != nil || string(start) != r.preamble {
		r.close()
		return nil, fmt.Errorf("--skip-bad-rows names %s, which holds something other than rows of this input: name another file", path)
	}
	r.preamble = ""
	return r, nil
}

// add takes whole lines.
func (r *rejects) add(lines string) error {
	_, err := r.file.WriteString(r.preamble + lines)
	r.preamble, r.unused = "", false
	return err
}

func (r *rejects) close() {
	_ = r.file.Close() // every write was checked
	if r.unused {
		_ = os.Remove(r.file.Name()) // an empty file does no harm
	}
}
