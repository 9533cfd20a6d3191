package exec

import "strconv"

// readyTags is how many row counts, from zero, have their command tags made in advance.
const readyTags = 256

// verb is the part of a command tag before the row count.
type verb struct {
	prefix string
	tags   [readyTags]string
}

var (
	verbSelect = newVerb("SELECT ")
	verbInsert = newVerb("INSERT 0 ")
	verbUpdate = newVerb("UPDATE ")
	verbDelete = newVerb("DELETE ")
	verbCopy   = newVerb("COPY ")
	verbFetch  = newVerb("FETCH ")
	verbMove   = newVerb("MOVE ")
)

func newVerb(prefix string) *verb {
	v := &verb{prefix: prefix}
	for rows := range v.tags {
		v.tags[rows] = prefix + strconv.Itoa(rows)
	}
	return v
}

// rowCount is a command tag that is not yet text, because a commit may still lower its count.
type rowCount struct {
	verb *verb
	rows int
}

func (r rowCount) tag() string {
	if r.rows < readyTags {
		return r.verb.tags[r.rows]
	}
	return r.verb.prefix + strconv.Itoa(r.rows)
}
