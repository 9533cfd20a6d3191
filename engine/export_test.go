package engine

// Tidy does at once all the upkeep that is otherwise spread over time.
func (db *DB) Tidy() {
	for more := true; more; {
		more = db.tidy()
	}
}
