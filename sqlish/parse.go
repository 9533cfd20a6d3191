package sqlish

var errNoParser = &Error{Kind: KindUnsupported, Message: "the parser is not written yet"}

// Parse parses the statements of text, which semicolons separate. Text with
// only blanks, comments and semicolons has none. The error is an [*Error].
func Parse(text string) ([]Statement, error) { return nil, errNoParser }

// ParseProfileBody parses a [ProfileBody.Text]. The error is an [*Error].
func ParseProfileBody(text string) (*ProfileBody, error) { return nil, errNoParser }
