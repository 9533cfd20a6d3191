package sqlish

import "strings"

// What to do instead of something that PostgreSQL has and tidal-pg lacks.
const (
	hintAggregate    = "count, decay, velocity and total read one item's signals; they do not aggregate rows."
	hintIndex        = "Filters and sorts need no declared index. For text search, mark a column SEARCHABLE."
	hintMaintenance  = "Tables need no manual upkeep. CHECKPOINT writes a checkpoint at once."
	hintNotify       = "There are no notifications: poll with RETRIEVE."
	hintObjects      = "The objects that can be created and dropped are tables, signals and profiles."
	hintOneDimension = "An array has one dimension."
	hintOneTable     = "A statement works on one table. Pass other values in, for example with = ANY($1)."
	hintProcedure    = "There is no server-side code: send the statements from the client."
	hintRole         = "A role's rights are those of its group: tidal_reader, tidal_writer or tidal_admin."
	hintStatements   = "Statements include RETRIEVE, SEARCH, SIGNAL, INSERT, UPDATE, DELETE, COPY, CREATE, DROP and SHOW."
	hintTableKind    = "Every table is durable and local: use plain CREATE TABLE."
	hintView         = "CREATE [OR REPLACE] VIEW name AS RETRIEVE … saves a feed that is always live."
)

// foreignStatements has a hint for each PostgreSQL statement that we lack.
var foreignStatements = map[string]string{
	"analyse":  hintMaintenance,
	"analyze":  hintMaintenance,
	"call":     hintProcedure,
	"cluster":  hintMaintenance,
	"do":       hintProcedure,
	"import":   "Load rows with COPY … FROM STDIN.",
	"listen":   hintNotify,
	"load":     hintProcedure,
	"lock":     "There are no locks: conflicts are found at commit.",
	"merge":    "Use INSERT … ON CONFLICT.",
	"notify":   hintNotify,
	"reassign": hintRole,
	"refresh":  hintView,
	"reindex":  hintMaintenance,
	"security": hintRole,
	"vacuum":   hintMaintenance,
}

// foreignObjects does the same for the word after CREATE, DROP or ALTER.
var foreignObjects = map[string]string{
	"aggregate":    hintProcedure,
	"cast":         hintObjects,
	"collation":    hintObjects,
	"database":     "There is one database, which answers to any name.",
	"default":      hintRole,
	"domain":       hintObjects,
	"extension":    "There are no extensions. Text search is built in.",
	"foreign":      hintTableKind,
	"function":     hintProcedure,
	"global":       hintTableKind,
	"group":        hintRole,
	"index":        hintIndex,
	"language":     hintProcedure,
	"local":        hintTableKind,
	"materialized": hintView,
	"operator":     hintProcedure,
	"owned":        hintRole,
	"policy":       hintRole,
	"procedure":    hintProcedure,
	"publication":  hintObjects,
	"recursive":    hintView,
	"rule":         hintProcedure,
	"schema":       "All tables are in the schema public.",
	"sequence":     "To have keys generated, make the primary key serial, bigserial or GENERATED AS IDENTITY.",
	"server":       hintObjects,
	"statistics":   hintMaintenance,
	"subscription": hintObjects,
	"system":       "Configure the server with the flags of tidal-pg serve.",
	"tablespace":   hintObjects,
	"temp":         hintTableKind,
	"temporary":    hintTableKind,
	"trigger":      hintProcedure,
	"type":         hintObjects,
	"unlogged":     hintTableKind,
	"view":         hintView,
}

// firstWords are those that a misspelling is matched to, likeliest first.
var firstWords = []string{
	"retrieve", "search", "signal", "select", "insert", "update", "delete", "copy", "create", "drop",
	"alter", "explain", "show", "set", "reset", "begin", "start", "commit", "rollback", "savepoint",
	"release", "prepare", "execute", "deallocate", "discard", "close", "forget", "checkpoint", "grant", "revoke",
	"declare", "fetch", "move", "backup", "truncate",
}

func (p *parser) unknownStatement() *Error {
	if hint, known := foreignStatements[p.word()]; known {
		return p.unsupported(p.upperWord(), hint)
	}
	failure := p.unexpected()
	failure.Hint = hintStatements
	if nearest := nearestWord(p.word(), firstWords); nearest != "" {
		failure.Hint = "Did you mean " + strings.ToUpper(nearest) + "?"
	}
	return failure
}

func (p *parser) unknownObject(verb string) *Error {
	object := p.upperWord()
	hint, known := foreignObjects[p.word()]
	if !known {
		return p.unexpected()
	}
	if next := p.peek(); next.isWord("table") || next.isWord("index") || next.isWord("view") {
		object += " " + strings.ToUpper(next.text)
	}
	return p.unsupported(verb+" "+object, hint)
}

// nearestWord returns the candidate that word is fewest edits from, or "" if
// each needs more than one edit for every three of its letters.
func nearestWord(word string, candidates []string) string {
	const lettersPerEdit = 3
	nearest, fewest := "", len(word)
	for _, candidate := range candidates {
		edits := editDistance(word, candidate)
		if edits < fewest && edits <= len(candidate)/lettersPerEdit {
			nearest, fewest = candidate, edits
		}
	}
	return nearest
}

// editDistance counts insertions, deletions, replacements and swaps of
// neighbours.
func editDistance(a, b string) int {
	edits := make([][]int, len(a)+1)
	for i := range edits {
		edits[i] = make([]int, len(b)+1)
		for j := range edits[i] {
			if i == 0 || j == 0 {
				edits[i][j] = i + j
				continue
			}
			replace := edits[i-1][j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			edits[i][j] = min(replace, edits[i-1][j]+1, edits[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				edits[i][j] = min(edits[i][j], edits[i-2][j-2]+1)
			}
		}
	}
	return edits[len(a)][len(b)]
}
