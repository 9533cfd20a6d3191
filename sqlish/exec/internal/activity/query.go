package activity

import (
	"regexp"
	"strings"

	"github.com/tidal-pg/tidal-pg/sqlish"
)

const (
	// maxTextBytes is PostgreSQL's track_activity_query_size.
	maxTextBytes = 1024
	// usualShapeBytes is room for most shapes.
	usualShapeBytes = 256

	fnvOffset = 14695981039346656037
	fnvPrime  = 1099511628211
)

// Query is what may be shown of a statement. It never changes, and does not keep a long text in memory.
type Query struct {
	// Shape has no constants. ID is the same for shapes that differ only in spacing and the case of unquoted words.
	Shape string
	ID    int64
	// head is the start of the text that the client sent, with any other statements in it; or of the statement
	// itself, if that begins later.
	head string
}

// Unparsed stands for text with a syntax error, in which a password cannot be told from the rest.
var Unparsed = &Query{head: "<text with a syntax error>"}

// Commit stands for the commit that ends a pipeline.
var Commit = &Query{Shape: "COMMIT", ID: identify([]byte("COMMIT"))}

// NewQuery describes a statement of text. The tree is nil for an empty one.
func NewQuery(text string, tree sqlish.Statement) *Query {
	q := &Query{head: text}
	if len(text) > maxTextBytes {
		if tree != nil && tree.Source().Offset >= maxTextBytes {
			text = tree.Source().Text
		}
		q.head = strings.Clone(text[:min(len(text), maxTextBytes)])
	}
	if tree != nil {
		shape := sqlish.AppendShape(make([]byte, 0, usualShapeBytes), tree)
		q.Shape, q.ID = string(shape), identify(shape)
	}
	return q
}

func identify(shape []byte) int64 {
	hash, quoted := uint64(fnvOffset), false
	for _, c := range shape {
		switch {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == ' ':
			continue
		case 'A' <= c && c <= 'Z':
			c += 'a' - 'A'
		}
		hash = (hash ^ uint64(c)) * fnvPrime
	}
	return int64(hash)
}

// secretive matches a word that comes before every password and every argument of an EXECUTE. It also matches inside
// strings and comments, where a statement may have been quoted or struck out.
var secretive = regexp.MustCompile(`(?i)\b(password|execute|(create|alter)\s+(role|user))\b`)

// Text returns the statement as it was sent, or its shape if that could give away a secret.
func (q *Query) Text() string {
	if secretive.MatchString(q.head) {
		return q.Shape
	}
	return strings.ToValidUTF8(q.head, "") // the cut may have split a character
}
