package catalog

// statisticsViews list the tables and the indexes of their keys. Nothing is counted but a table's rows, so the rest is NULL.
func statisticsViews() (views []definition) {
	const (
		table = "*relid:oid *schemaname *relname "
		index = "*relid:oid *indexrelid:oid *schemaname *relname *indexrelname "
	)
	// The OIDs are those of the views of all, of the system's and of the users' relations.
	for _, family := range []struct {
		prefix, suffix string
		oids           [3]uint32
		columns        string
		rows           func(*Catalog, addRow)
	}{
		{"pg_stat_", "_tables", [3]uint32{12142, 12152, 12161}, table + `
			seq_scan:int8 seq_tup_read:int8 idx_scan:int8 idx_tup_fetch:int8 n_tup_ins:int8 n_tup_upd:int8 n_tup_del:int8
			n_tup_hot_upd:int8 *n_live_tup:int8 n_dead_tup:int8 n_mod_since_analyze:int8 n_ins_since_vacuum:int8
			last_vacuum:timestamptz last_autovacuum:timestamptz last_analyze:timestamptz last_autoanalyze:timestamptz
			vacuum_count:int8=0 autovacuum_count:int8=0 analyze_count:int8=0 autoanalyze_count:int8=0`, (*Catalog).countedTableRows},
		{"pg_stat_xact_", "_tables", [3]uint32{12147, 12157, 12166}, table + `
			seq_scan:int8 seq_tup_read:int8 idx_scan:int8 idx_tup_fetch:int8 n_tup_ins:int8 n_tup_upd:int8 n_tup_del:int8
			n_tup_hot_upd:int8`, (*Catalog).userTableRows},
		{"pg_statio_", "_tables", [3]uint32{12170, 12175, 12179}, table + `
			heap_blks_read:int8 heap_blks_hit:int8 idx_blks_read:int8 idx_blks_hit:int8 toast_blks_read:int8 toast_blks_hit:int8
			tidx_blks_read:int8 tidx_blks_hit:int8`, (*Catalog).userTableRows},
		{"pg_stat_", "_indexes", [3]uint32{12183, 12188, 12192}, index + "idx_scan:int8 idx_tup_read:int8 idx_tup_fetch:int8", (*Catalog).userIndexRows},
		{"pg_statio_", "_indexes", [3]uint32{12196, 12201, 12205}, index + "idx_blks_read:int8 idx_blks_hit:int8", (*Catalog).userIndexRows},
		{"pg_statio_", "_sequences", [3]uint32{12209, 12214, 12218}, table + "blks_read:int8 blks_hit:int8", nil},
	} {
		for i, whose := range []string{"all", "sys", "user"} {
			views = append(views, definition{
				oid: family.oids[i], name: family.prefix + whose + family.suffix, columns: family.columns,
				rows: choose(whose == "sys", nil, family.rows),
			})
		}
	}
	return views
}

func (c *Catalog) userTableRows(add addRow) {
	for _, r := range c.ofKind(tableKind) {
		if !r.isSystem() {
			add(number(r.oid), text(r.schema), text(r.name))
		}
	}
}

func (c *Catalog) countedTableRows(add addRow) {
	for _, r := range c.ofKind(tableKind) {
		if !r.isSystem() {
			items := c.items(r)
			add(number(r.oid), text(r.schema), text(r.name), when(items >= 0, number(items)))
		}
	}
}

func (c *Catalog) userIndexRows(add addRow) {
	for _, r := range c.ofKind(indexKind) {
		add(number(TableOID(r.table.ID)), number(r.oid), text(r.schema), text(r.table.Name), text(r.name))
	}
}
