package relation

import (
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/internal/tidal"
)

// Schemas returns those of a search_path's schemas that exist, each once. public is last if it was left out, so that a
// program which names a schema of its own still finds the tables.
func Schemas(current *schema.Catalog, path []string) (schemas []string) {
	for _, name := range append(slices.Clip(path), "public") {
		owned := slices.ContainsFunc(current.Tables, func(t *schema.Table) bool { return t.Name == name })
		if (owned || name == "public" || IsSystemSchema(name)) && !slices.Contains(schemas, name) {
			schemas = append(schemas, name)
		}
	}
	return schemas
}

// SearchPath returns what names mean under a search_path, or nil if it changes nothing.
func SearchPath(current *schema.Catalog, path []string) *sqlish.SearchPath {
	schemas := slices.DeleteFunc(Schemas(current, path), func(name string) bool { return name == "pg_catalog" })
	if len(schemas) == 1 {
		return nil
	}
	return &sqlish.SearchPath{Text: strings.Join(schemas, "\x00"), SchemaOf: func(name string) string {
		i := slices.IndexFunc(schemas, func(schemaName string) bool { return exists(current, schemaName, name) })
		if i < 0 || schemas[i] == "public" {
			return ""
		}
		return schemas[i]
	}}
}

func exists(current *schema.Catalog, schemaName, name string) bool {
	switch {
	case schemaName == "tidal":
		return slices.Contains(tidal.Relations, name)
	case IsSystemSchema(schemaName):
		_, found := catalog.New(catalog.Sources{}).Relation(schemaName, name)
		return found
	case schemaName == "public" && current.View(name) != nil:
		return true
	}
	_, err := Find(current, sqlish.Relation{Schema: schemaName, Name: name})
	return err == nil
}
