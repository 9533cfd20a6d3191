package records

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

const (
	sampleBytes = 1 << 20
	sampleRows  = 200
)

var (
	// delimiters are in order of preference.
	delimiters    = []string{"\t", ";", ",", "|", "::"}
	separatorLine = regexp.MustCompile(`^"?sep=(.)"?[\r\n]`)
	numeral       = regexp.MustCompile(`^[-+]?\d[-+\d.,:/ TZ]*$`)
	year          = regexp.MustCompile(`^(19|20)\d\d(-\d\d)?$`)
)

func (s *Source) sample() (string, error) {
	r, err := s.text(io.Discard)
	if err != nil {
		return "", err
	}
	sample, err := io.ReadAll(io.LimitReader(r, sampleBytes))
	if err == nil && strings.TrimSpace(string(sample)) == "" {
		err = errors.New("the file is empty")
	}
	return string(sample), err
}

// shape is the start of a file as one delimiter splits it.
type shape struct {
	delimiter string
	rows      []Record
	// lastLines has the line on which each row ends.
	lastLines []int
	// width is the commonest number of fields, which regular rows have.
	width, regular int
}

func newShape(sample, delimiter string, quoting Quoting, fromLine int) shape {
	s := shape{delimiter: delimiter}
	in := newLines(strings.NewReader(sample))
	counts := map[int]int{}
	for len(s.rows) < sampleRows {
		var row Record
		if readRow(in, delimiter, quoting, &row) != nil {
			break // reading the whole file reports what is wrong
		}
		if row.Line < fromLine {
			continue
		}
		s.rows = append(s.rows, row)
		s.lastLines = append(s.lastLines, in.number)
		width := len(row.Fields)
		counts[width]++
		if counts[width] > s.regular || counts[width] == s.regular && s.width == 1 {
			s.width, s.regular = width, counts[width]
		}
	}
	return s
}

func bestShape(sample string, quoting Quoting, fromLine int) shape {
	best := newShape(sample, ",", quoting, fromLine)
	most := 0
	for _, delimiter := range delimiters {
		if s := newShape(sample, delimiter, quoting, fromLine); s.width > 1 && s.regular > most {
			best, most = s, s.regular
		}
	}
	return best
}

// header returns the index of the first row that is not a title, a remark or a row of group names.
func (s *shape) header() int {
	used := 0
	for _, row := range s.rows {
		used = max(used, min(filled(row.Fields), s.width))
	}
	for i, row := range s.rows {
		if filled(row.Fields) >= used {
			return i
		}
		labels := !slices.ContainsFunc(row.Fields, isData)
		overLabels := i+1 < len(s.rows) && filled(s.rows[i+1].Fields) >= used && !slices.ContainsFunc(s.rows[i+1].Fields, isData)
		unnamedFirst := row.Fields[0].Text == "" && filled(row.Fields) == used-1
		if unnamedFirst || labels && !overLabels && 2*filled(row.Fields) > used {
			return i
		}
	}
	return 0
}

func isData(f Field) bool { return numeral.MatchString(f.Text) && !year.MatchString(f.Text) }

func (s *Source) findHeader(sample string, options Options) error {
	delimiter := strings.ReplaceAll(options.Delimiter, `\t`, "\t")
	if delimiter == "tab" {
		delimiter = "\t"
	}
	if strings.ContainsAny(delimiter, "\"\r\n") {
		return errors.New("--delimiter cannot hold a quote or a line end")
	}
	if declared := separatorLine.FindStringSubmatch(sample); declared != nil {
		delimiter, s.headerLine = cmp.Or(delimiter, declared[1]), 1
	}
	fromLine := max(options.HeaderLine, s.headerLine+1)
	shape := bestShape(sample, s.quoting, fromLine)
	if delimiter != "" {
		shape = newShape(sample, delimiter, s.quoting, fromLine)
	}
	s.Delimiter = shape.delimiter
	s.Header = options.Columns
	if s.Header != nil && options.HeaderLine == 0 {
		if len(shape.rows) > 0 && strings.EqualFold(shape.rows[0].Raw, strings.Join(s.Header, s.Delimiter)) {
			s.headerLine = shape.lastLines[0]
		}
		return nil
	}
	if len(shape.rows) == 0 {
		return errors.New("found no header: the file has no row there, or a quote in it is never closed")
	}
	if options.HeaderLine > 0 {
		return s.takeHeader(&shape, 0)
	}
	i := shape.header()
	row := shape.rows[i]
	if data := slices.IndexFunc(row.Fields, isData); data >= 0 {
		return fmt.Errorf("line %d looks like data (%q), not a header: name the columns with --columns a,b,c, or the header's line with --header-line",
			row.Line, row.Fields[data].Text)
	}
	if i > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("took line %d as the header and left out what is above it; --header-line names another", row.Line))
	}
	return s.takeHeader(&shape, i)
}

func (s *Source) takeHeader(shape *shape, i int) error {
	row := shape.rows[i]
	if len(row.Fields) > maxColumns {
		return fmt.Errorf("line %d has more than %d columns", row.Line, maxColumns)
	}
	if err := cmp.Or(row.Err, s.checkEncoding(row.Raw)); err != nil {
		return fmt.Errorf("line %d: %w", row.Line, err)
	}
	s.headerLine, s.Preamble = shape.lastLines[i], row.Raw+"\n"
	if s.Header == nil {
		for _, field := range row.Fields {
			s.Header = append(s.Header, field.Text)
		}
	}
	return nil
}
