package result

import "strconv"

// readyTags is how many row counts, from zero, have their command tags made in advance.
const readyTags = 256

// Verb is the part of a command tag before the row count.
type Verb struct {
	prefix string
	tags   [readyTags]string
}

// The verbs of the statements that count rows.
var (
	Select = newVerb("SELECT ")
	Insert = newVerb("INSERT 0 ")
	Update = newVerb("UPDATE ")
	Delete = newVerb("DELETE ")
	Copy   = newVerb("COPY ")
	Fetch  = newVerb("FETCH ")
	Move   = newVerb("MOVE ")
)

func newVerb(prefix string) *Verb {
	v := &Verb{prefix: prefix}
	for rows := range v.tags {
		v.tags[rows] = prefix + strconv.Itoa(rows)
	}
	return v
}

// Count is a command tag that is not yet text, because a commit may still lower its count.
type Count struct {
	Verb *Verb
	Rows int
}

// Tag returns the command tag. The count must have a verb.
func (r Count) Tag() string {
	if r.Rows < readyTags {
		return r.Verb.tags[r.Rows]
	}
	return r.Verb.prefix + strconv.Itoa(r.Rows)
}
