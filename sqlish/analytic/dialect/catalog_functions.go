package dialect

// catalogFunctions returns the functions that describe the database, and the casts of the reg types, written as
// "::(text) regclass" and "::(regclass) text". Functions of information_schema are listed under their bare names.
func catalogFunctions() []function {
	return []function{
		{signature: "current_database() name", sql: "${database}"},
	}
}
