package records

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const quotesHint = "if quotes are plain text in this file, give --quotes no"

var totalLabels = []string{"total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"}

// readRow reads the next row that has any text into record.
func readRow(in *lines, delimiter string, quoting Quoting, record *Record) error {
	for {
		line, err := in.nextFilled()
		if err != nil {
			return err
		}
		*record = Record{Line: in.number, Raw: line, Fields: record.Fields[:0]}
		for more := true; more; {
			var text string
			if start := skipPadding(line, delimiter); quoting != Unquoted && strings.HasPrefix(start, `"`) {
				if text, line, more, err = cutQuoted(in, start, delimiter, record); err != nil {
					return err
				}
			} else {
				text, line, more = strings.Cut(line, delimiter)
			}
			record.Fields = append(record.Fields, cell(clean(text)))
		}
		if filled(record.Fields) > 0 {
			return nil
		}
	}
}

// cell unwraps the formula by which a spreadsheet keeps digits as text.
func cell(text string) Field {
	if rest, formula := strings.CutPrefix(text, `="`); formula {
		if inner, after, closed := strings.Cut(rest, `"`); closed && after == "" {
			return Field{Text: clean(inner), Kind: Literal}
		}
	}
	return Field{Text: text}
}

// readUnmerged is readRow, but refuses a row of several lines each of which could be a row itself.
func (s *Source) readUnmerged(in *lines, record *Record) error {
	err := readRow(in, s.Delimiter, s.quoting, record)
	if err != nil || s.quoting != UnknownQuoting || in.number == record.Line {
		return err
	}
	for line := range strings.SplitSeq(record.Raw, "\n") {
		if !isBlank(line) && strings.Count(line, s.Delimiter)+1 != len(s.Header) {
			return nil
		}
	}
	return fmt.Errorf("line %d opens a quote that closes on line %d, yet each of these lines could be a row: if they are one row, give --quotes yes; %s",
		record.Line, in.number, quotesHint)
}

func skipPadding(text, delimiter string) string {
	for text != "" && text[0] == ' ' && !strings.HasPrefix(text, delimiter) {
		text = text[1:]
	}
	return text
}

// cutQuoted is strings.Cut for a field that opens with a quote, which may go on over several lines.
func cutQuoted(in *lines, start, delimiter string, record *Record) (text, rest string, more bool, err error) {
	var field, further strings.Builder
	opened := in.number
	for rest = start[1:]; ; {
		before, after, closed := strings.Cut(rest, `"`)
		field.WriteString(before)
		if closed && !strings.HasPrefix(after, `"`) {
			rest = after
			break
		}
		if closed {
			field.WriteByte('"')
			rest = after[1:]
			continue
		}
		if rest, err = in.next(); errors.Is(err, io.EOF) || field.Len()+len(record.Raw) > maxRecordBytes {
			return "", "", false, fmt.Errorf("line %d opens a quote that is never closed: %.40q; %s", opened, start, quotesHint)
		} else if err != nil {
			return "", "", false, err
		}
		field.WriteByte('\n')
		further.WriteString("\n" + rest)
	}
	record.Raw += further.String()
	extra, rest, more := strings.Cut(rest, delimiter)
	switch {
	case strings.TrimSpace(extra) == "":
		return field.String(), rest, more, nil
	case in.number > opened:
		return "", "", false, fmt.Errorf("line %d opens a quote that runs into the middle of a field on line %d: %.40q; %s",
			opened, in.number, start, quotesHint)
	case delimiter == "," || delimiter == ";":
		record.Err = fmt.Errorf(`field %d has text after its closing quote: a quote inside quotes is written ""`, len(record.Fields)+1)
	}
	// Files with other delimiters seldom quote at all, so the quotes belong to the text.
	text, rest, more = strings.Cut(start, delimiter)
	return text, rest, more, nil
}

func filled(fields []Field) (n int) {
	for _, field := range fields {
		if field.Text != "" {
			n++
		}
	}
	return n
}

// eachDelimited reads one row ahead, since a row of totals is known by being the last.
func (s *Source) eachDelimited(in *lines, visit func(*Record) error) error {
	for in.number < s.headerLine {
		if _, err := in.next(); err != nil {
			return unlessEOF(err)
		}
	}
	record, ahead := &Record{}, &Record{}
	err := s.readUnmerged(in, ahead)
	firstWidth := len(ahead.Fields)
	for err == nil {
		record, ahead = ahead, record
		err = s.readUnmerged(in, ahead)
		if s.Preamble != "" && record.Raw == s.Preamble[:len(s.Preamble)-1] {
			continue // files were joined, each with its header
		}
		if record.Err == nil {
			record.Err = s.checkWidth(record.Fields, firstWidth)
		}
		if record.Err == nil && errors.Is(err, io.EOF) {
			record.Err = checkNotTotals(record.Fields)
		}
		if err := visit(record); err != nil {
			return err
		}
	}
	return unlessEOF(err)
}

// checkWidth lets rows end in spare delimiters only as the first does. Otherwise one of them may be part of a value.
func (s *Source) checkWidth(fields []Field, firstWidth int) error {
	width := len(s.Header)
	switch {
	case len(fields) == width, len(fields) > width && len(fields) == firstWidth && filled(fields[width:]) == 0:
		return nil
	case len(fields) > width:
		return fmt.Errorf("%d fields for %d columns: a value that holds %q needs quotes, or --delimiter names another delimiter",
			len(fields), width, s.Delimiter)
	case strings.Join(s.Header[len(fields):], "") == "":
		return nil
	default:
		return fmt.Errorf("%d fields for %d columns: the row ends before column %q", len(fields), width, s.Header[len(fields)])
	}
}

func checkNotTotals(fields []Field) error {
	label := fields[slices.IndexFunc(fields, func(f Field) bool { return f.Text != "" })].Text
	if slices.Contains(totalLabels, strings.ToLower(strings.TrimSuffix(label, ":"))) {
		return fmt.Errorf("the last row starts with %q, so it looks like totals rather than data", label)
	}
	return nil
}
