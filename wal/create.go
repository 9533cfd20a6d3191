package wal

// Create makes the folder of an empty log whose first record will follow position after. It goes with a restored
// checkpoint, beside which a missing log would be damage.
func Create(opts Options, after Position) (err error) {
	files := &folder{fs: opts.FS, dir: opts.Dir}
	if err := files.prepare(); err != nil {
		return err
	}
	if files.active, err = files.createSegment(after + 1); err != nil {
		return err
	}
	return files.close()
}
