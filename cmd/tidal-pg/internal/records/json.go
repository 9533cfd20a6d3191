package records

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

var jsonStart = regexp.MustCompile("^\\s*((//|#).*\\s*)*(```\\w*\\s*)?(\\{\\s*[\"}]|\\[\\s*[{\\]])")

func (s *Source) detectJSON(sample string) bool {
	if !jsonStart.MatchString(sample) {
		return false
	}
	// Objects that are spread over lines, or joined on one, are read as a stream.
	in := newLines(strings.NewReader(sample))
	first, _ := nextJSONLine(in)
	second, _ := nextJSONLine(in) // empty if there is none
	s.jsonLines = strings.HasPrefix(strings.TrimSpace(first), "{") && (json.Valid([]byte(first)) || strings.HasPrefix(second, "{"))
	return true
}

// nextJSONLine passes over comments.
func nextJSONLine(in *lines) (string, error) {
	for {
		line, err := in.nextFilled()
		if text := strings.TrimSpace(line); !strings.HasPrefix(text, "//") && !strings.HasPrefix(text, "#") {
			return line, err
		}
	}
}

func (s *Source) eachJSONLine(in *lines, visit func(*Record) error) error {
	var record Record
	for {
		line, err := nextJSONLine(in)
		if err != nil {
			return unlessEOF(err)
		}
		if err := s.visitObject(&record, in.number, line, visit); err != nil {
			return err
		}
	}
}

// eachJSONValue reads the elements of arrays, or objects that follow one another.
func (s *Source) eachJSONValue(r *bufio.Reader, visit func(*Record) error) error {
	counter := &lineCounter{reader: r, line: 1}
	decoder := json.NewDecoder(counter)
	var record Record
	for inArray := false; ; {
		more := decoder.More()
		line := counter.lineAt(decoder.InputOffset())
		var next [1]byte
		_, _ = decoder.Buffered().Read(next[:]) // More has buffered the next character, if there is one
		var raw json.RawMessage
		var err error
		if !more || next[0] == '[' && !inArray {
			_, err = decoder.Token()
			if errors.Is(err, io.EOF) && !inArray {
				return nil
			}
			inArray = more
		} else {
			err = decoder.Decode(&raw)
		}
		if err != nil {
			return brokenJSON(line, err)
		}
		if raw == nil {
			continue
		}
		line = counter.lineAt(decoder.InputOffset() - int64(len(raw)))
		if err := s.visitObject(&record, line, compact(raw), visit); err != nil {
			return err
		}
	}
}

func brokenJSON(line int, err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the JSON is broken at or after line %d: %w", line, err)
}

// compact takes valid JSON.
func compact(raw []byte) string {
	var out bytes.Buffer
	_ = json.Compact(&out, raw)
	return out.String()
}

func (s *Source) visitObject(record *Record, line int, raw string, visit func(*Record) error) error {
	*record = Record{Line: line, Raw: raw, Fields: record.Fields[:0]}
	var members map[string]json.RawMessage
	if !strings.HasPrefix(strings.TrimSpace(raw), "{") {
		record.Err = fmt.Errorf("%.40q is not a JSON object", raw)
	} else if err := json.Unmarshal([]byte(raw), &members); err != nil {
		record.Err = fmt.Errorf("not valid JSON: %w", err)
	}
	for _, name := range s.Header {
		record.Fields = append(record.Fields, jsonField(members[name]))
		delete(members, name)
	}
	if len(s.Header)+len(members) > maxColumns {
		return fmt.Errorf("by line %d the objects have more than %d different keys", line, maxColumns)
	}
	for _, name := range inOrder(members, raw) {
		s.Header = append(s.Header, name)
		record.Fields = append(record.Fields, jsonField(members[name]))
	}
	if record.Err == nil && filled(record.Fields) == 0 {
		return nil
	}
	return visit(record)
}

// inOrder returns the names of members in the order of the object, which is valid.
func inOrder(members map[string]json.RawMessage, object string) (names []string) {
	if len(members) == 0 {
		return nil
	}
	decoder := json.NewDecoder(strings.NewReader(object))
	_, err := decoder.Token()
	for err == nil && decoder.More() {
		token, _ := decoder.Token()
		if name, _ := token.(string); members[name] != nil && !slices.Contains(names, name) {
			names = append(names, name)
		}
		err = decoder.Decode(new(json.RawMessage))
	}
	return names
}

func jsonField(raw json.RawMessage) Field {
	if raw == nil {
		return Field{}
	}
	switch raw[0] {
	case 'n':
		return Field{}
	case 't', 'f':
		return Field{Text: string(raw)}
	case '{', '[':
		return Field{Text: compact(raw), Kind: Structure}
	case '"':
		var text string
		_ = json.Unmarshal(raw, &text) // it was checked with its object
		return Field{Text: clean(text), Kind: String}
	default:
		return Field{Text: string(raw), Kind: Number}
	}
}

// lineCounter tells the line of an offset in what has been read. It also bounds how far a decoder reads ahead.
type lineCounter struct {
	reader io.Reader
	// pending is what was read from offset on, which is on line.
	pending []byte
	offset  int64
	line    int
}

func (c *lineCounter) Read(p []byte) (int, error) {
	if len(c.pending) > 2*maxRecordBytes {
		return 0, fmt.Errorf("a value is longer than %d MiB: give an array of objects, or one object to a line", maxRecordBytes>>20)
	}
	n, err := c.reader.Read(p)
	c.pending = append(c.pending, p[:n]...)
	return n, err
}

// lineAt takes offsets that never decrease.
func (c *lineCounter) lineAt(offset int64) int {
	passed := offset - c.offset
	c.line += bytes.Count(c.pending[:passed], []byte("\n"))
	c.pending, c.offset = c.pending[passed:], offset
	return c.line
}
