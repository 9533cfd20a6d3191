// Package tidal names the relations of the schema tidal, for the catalog that numbers them and for the SELECT that reads
// them. Any goroutine may read it.
package tidal

// Relations each have the rows of the SHOW of that name. A new one goes at the end, so that the others keep their OIDs.
var Relations = []string{"tables", "signals", "profiles", "policies", "sessions", "load", "statements", "standing_orders"}
