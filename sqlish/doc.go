// Package sqlish turns the text of tidal-pg statements into syntax trees.
//
// It checks form only: it resolves no name or type and computes no value.
// Lexical rules and operator precedence are PostgreSQL's, but the keywords
// that tidal-pg adds are not reserved. A SELECT is only delimited, and the
// RETRIEVEs and SEARCHes in it parsed.
//
// Any input gives either trees or an [*Error]. No expression is taller than
// [MaxDepth], so callers may walk one recursively. Every offset is a byte
// offset, from 0, into the whole text that was parsed. The strings of a tree
// share memory with that text: clone those that are kept for long.
//
// The package has no mutable state, so any number of goroutines may call it
// at once.
package sqlish
