package catalog

import (
	"cmp"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

const (
	databaseComment = "The one database, reached under any name."
	tablespaceName  = "pg_default"
	zoneDirectory   = "/usr/share/zoneinfo"
)

var serverTables = []definition{
	{
		oid: 1262, name: "pg_database", columns: `
		*oid:oid *datname datdba:oid=10 encoding:int4=6 datlocprovider:char=c datistemplate:bool=f datallowconn:bool=t
		datconnlimit:int4=-1 datfrozenxid:oid=0 datminmxid:oid=0 dattablespace:oid=1663 datcollate:text=C
		datctype:text=C.UTF-8 daticulocale:text datcollversion:text datacl:_text`,
		rows: func(c *Catalog, add addRow) { add(number(databaseOID), text(c.sources.Database)) },
	},
	{
		oid: 1213, name: "pg_tablespace", columns: `*oid:oid *spcname spcowner:oid=10 spcacl:_text spcoptions:_text`,
		rows: func(_ *Catalog, add addRow) { add(number(tablespaceOID), text(tablespaceName)) },
	},
	{
		oid: 2396, name: "pg_shdescription", columns: `*objoid:oid *classoid:oid *description:text`,
		rows: func(_ *Catalog, add addRow) {
			add(number(databaseOID), number(dialect.DatabaseClass), text(databaseComment))
		},
	},
	{oid: 12104, name: "pg_settings", rows: (*Catalog).settingRows, columns: `
		*name:text *setting:text unit:text category:text *short_desc:text extra_desc:text *context:text *vartype:text
		*source:text min_val:text max_val:text enumvals:_text *boot_val:text *reset_val:text sourcefile:text
		sourceline:int4 pending_restart:bool=f`},
	{oid: 12222, name: "pg_stat_activity", rows: (*Catalog).activityRows, columns: `
		datid:oid=5 *datname *pid:int4 leader_pid:int4 *usesysid:oid *usename *application_name:text *client_addr:text
		client_hostname:text *client_port:int4 *backend_start:timestamptz *xact_start:timestamptz *query_start:timestamptz
		*state_change:timestamptz *wait_event_type:text *wait_event:text *state:text backend_xid:oid backend_xmin:oid
		*query_id:int8 *query:text *backend_type:text`},
	{oid: 12073, name: "pg_locks", rows: (*Catalog).lockRows, columns: `
		locktype:text=advisory database:oid=5 relation:oid page:int4 tuple:int2 virtualxid:text transactionid:oid *classid:oid
		*objid:oid *objsubid:int2 virtualtransaction:text *pid:int4 *mode:text *granted:bool fastpath:bool=f
		waitstart:timestamptz`},
	{oid: 12126, name: "pg_timezone_names", rows: (*Catalog).zoneRows, columns: `
		*name:text *abbrev:text *utc_offset:interval *is_dst:bool`},
}

func (c *Catalog) activityRows(add addRow) {
	if c.sources.Activity == nil {
		return
	}
	roleOIDs := make(map[string]schema.Value)
	for _, r := range c.roles() {
		roleOIDs[r.name] = number(r.oid)
	}
	const user = 2 // the place of usename, which usesysid comes before
	for _, row := range c.sources.Activity() {
		add(append(slices.Insert(row, user, roleOIDs[row[user].Str()]), text("client backend"))...)
	}
}

func (c *Catalog) lockRows(add addRow) {
	if c.sources.Locks == nil {
		return
	}
	for _, row := range c.sources.Locks() {
		add(row...)
	}
}

func (c *Catalog) settingRows(add addRow) {
	if c.sources.Settings == nil {
		return
	}
	for _, s := range c.sources.Settings() {
		add(text(s.Name), text(s.Value), optional(s.Description), text(choose(s.ReadOnly, "internal", "user")),
			text(settingType(cmp.Or(s.Default, s.Value))), text(choose(s.Value == s.Default, "default", "session")), text(s.Default), text(s.Default))
	}
}

func settingType(value string) string {
	if _, err := strconv.Atoi(value); err == nil {
		return "integer"
	}
	return choose(value == "on" || value == "off", "bool", "string")
}

// zones are those of the host's zone database, or only UTC without one: the copy in the binary can be asked for a
// name but not listed.
var zones = sync.OnceValue(func() []*time.Location {
	all := []*time.Location{time.UTC}
	_ = fs.WalkDir(os.DirFS(zoneDirectory), ".", func(path string, entry fs.DirEntry, err error) error {
		// Names in lower case are the database's own files, and its copies for other time scales.
		if err != nil || entry.IsDir() || path == "UTC" || !unicode.IsUpper(rune(path[0])) {
			return nil
		}
		if zone, err := time.LoadLocation(path); err == nil {
			all = append(all, zone)
		}
		return nil
	})
	return all
})

func (*Catalog) zoneRows(add addRow) {
	now := time.Now()
	for _, zone := range zones() {
		there := now.In(zone)
		abbreviation, seconds := there.Zone()
		offset := time.Duration(seconds) * time.Second
		add(text(zone.String()), text(abbreviation), schema.NewInterval(0, offset.Microseconds()), flag(there.IsDST()))
	}
}
