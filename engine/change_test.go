package engine_test

import (
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The log keeps or loses a record whole, so a change that takes one position cannot be split by a crash.
func TestSchemaChangeOfSeveralObjectsIsOneCommitOrNone(t *testing.T) {
	f := newFixture(t)
	ctx := t.Context()
	f.insert(1)
	for _, name := range []string{"a", "b"} {
		table := *f.table()
		table.Name = name
		f.must(f.db.CreateTable(ctx, table))
		f.must(f.db.CreateView(ctx, schema.SavedView{Name: name + "_view", Table: "videos"}, false))
		f.must(f.db.CreateRole(ctx, schema.Role{Name: name}))
	}
	x, y := schema.Column{Name: "x", Type: schema.Text, Weight: 1}, schema.Column{Name: "y", Type: schema.Int8}
	required := schema.Column{Name: "z", Type: schema.Int8, NotNull: true}
	type census struct{ tables, views, roles, readers, columns int }
	want := func(want census) {
		t.Helper()
		catalog := f.db.Catalog()
		got := census{len(catalog.Tables), len(catalog.Views), len(catalog.Roles), 0, len(f.table().Columns)}
		for _, role := range catalog.Roles {
			if role.Access == schema.Reader {
				got.readers++
			}
		}
		if got != want {
			t.Fatalf("the catalog has %+v, want %+v", got, want)
		}
	}
	grant := schema.RoleChange{Access: new(schema.Reader)}

	for i, err := range []error{
		f.db.DropTables(ctx, []string{"a", "missing"}, false),
		f.db.DropTables(ctx, []string{"a", "videos"}, false), // it has views
		f.db.DropView(ctx, "a_view", "missing"),
		f.db.DropRole(ctx, "a", "missing"),
		f.db.AlterRoles(ctx, map[string]schema.RoleChange{"a": grant, "missing": grant}),
		f.db.AddColumn(ctx, "videos", x, x),
		f.db.AddColumn(ctx, "videos", x, required), // refused only when the record is applied
	} {
		if err == nil {
			t.Errorf("change %d was accepted", i)
		}
	}
	want(census{tables: 3, views: 2, roles: 2, columns: 5})
	f.cutPower()
	want(census{tables: 3, views: 2, roles: 2, columns: 5})

	for i, change := range []func() error{
		func() error { return f.db.AlterRoles(ctx, map[string]schema.RoleChange{"a": grant, "b": grant}) },
		func() error { return f.db.DropTables(ctx, []string{"a", "b"}, false) },
		func() error { return f.db.DropView(ctx, "a_view", "b_view") },
		func() error { return f.db.DropRole(ctx, "a", "b") },
		func() error { return f.db.AddColumn(ctx, "videos", x, y) },
	} {
		before := f.db.RecordsApplied()
		f.must(change())
		if records := f.db.RecordsApplied() - before; records != 1 {
			t.Errorf("change %d took %d records", i, records)
		}
	}
	f.cutPower()
	want(census{tables: 1, columns: 7})
}
