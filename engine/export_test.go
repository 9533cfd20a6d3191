package engine

// Tidy does at once all the upkeep that is otherwise spread over time.
func (db *DB) Tidy() {
	for more := true; more; {
		more = db.tidy()
	}
}

// RecordsApplied returns the position of the last record of the log.
func (db *DB) RecordsApplied() uint64 {
	db.writer.Lock()
	defer db.writer.Unlock()
	return db.position
}
