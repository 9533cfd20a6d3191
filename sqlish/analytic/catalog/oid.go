package catalog

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/sqlish/internal/tidal"
)

// The OIDs of what every server has. Those that PostgreSQL fixes are the same here, because clients hard-code them.
const (
	systemSchemaOID      = 11
	publicSchemaOID      = 2200
	informationSchemaOID = 13000
	tidalSchemaOID       = 14000
	databaseOID          = 5
	tablespaceOID        = 1663
	heapOID              = 2
	btreeOID             = 403
	internalLanguageOID  = 12
	defaultCollationOID  = 100
	cCollationOID        = 950
	posixCollationOID    = 951
	adminOID             = 10
	writerOID            = 14901
	readerOID            = 14902
	// guestOID is the role of a user who needed none to connect.
	guestOID = 14903
	// firstFunctionOID begins the numbers of the built-in functions that no client knows by number.
	firstFunctionOID = 7000
	// firstDefaultOID begins the numbers of the rows of pg_attrdef, to which nothing refers.
	firstDefaultOID = 1 << 30
)

// Each id of the schema owns a block of OIDs. Ids are never reused, so an OID means one object for good.
const (
	firstUserOID = 16384
	oidsPerID    = 16
)

// The places in a block.
const (
	selfSlot = iota
	schemaSlot
	indexSlot
	constraintSlot
	firstCompanionSlot
	sequenceSlot      = oidsPerID - 1
	serialDefaultSlot = oidsPerID - 2
)

// A new name goes at the end, so that the others keep their OIDs.
var companionNames = []string{"events", "stats", "follows", "blocks", "hides"}

func slotOID(id uint32, slot int) uint32 { return firstUserOID + id*oidsPerID + uint32(slot) }

// TableOID returns the OID of the table with the given id.
func TableOID(id uint32) uint32 { return slotOID(id, selfSlot) }

// SequenceOID returns the OID of the sequence that generates the keys of the table with the given id.
func SequenceOID(id uint32) uint32 { return slotOID(id, sequenceSlot) }

// ViewOID returns the OID of the view with the given id.
func ViewOID(id uint32) uint32 { return slotOID(id, selfSlot) }

// CompanionOID returns the OID of a companion, such as "events", of the table with the given id, or zero.
func CompanionOID(id uint32, name string) uint32 {
	if i := slices.Index(companionNames, name); i >= 0 {
		return slotOID(id, firstCompanionSlot+i)
	}
	return 0
}

// TidalOID returns the OID of a relation in the schema tidal, such as "load", or zero.
func TidalOID(name string) uint32 {
	if i := slices.Index(tidal.Relations, name); i >= 0 {
		return tidalSchemaOID + 1 + uint32(i)
	}
	return 0
}
