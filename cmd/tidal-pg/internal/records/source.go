// Package records reads CSV, TSV, JSON Lines and JSON arrays, in the forms in which people save them, as rows of
// trimmed UTF-8 fields. A source can be read many times, in memory that does not grow with its size, and gives the same
// rows each time even if the file grows meanwhile. One goroutine uses a Source at a time.
package records

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/unicode/norm"
)

const (
	bufferBytes    = 64 << 10
	maxRecordBytes = 16 << 20
	maxColumns     = 1600
)

// Quoting says what a double quote at the start of a field means.
type Quoting uint8

// The kinds of quoting. UnknownQuoting is Quoted, except that it refuses a field that may have swallowed rows.
const (
	UnknownQuoting Quoting = iota
	Quoted
	Unquoted
)

// Options settle what Open would otherwise work out from the file.
type Options struct {
	Delimiter, Encoding string
	Quoting             Quoting
	// Columns name the fields of a file that has no header.
	Columns []string
	// HeaderLine counts from 1.
	HeaderLine int
	// IsKey reports whether a field of this name identifies an item. A JSON object that has one is a row, not a wrapper.
	IsKey func(name string) bool
}

// Kind is what the file's format says about a field.
type Kind uint8

// The kinds of field. Those of a delimited file are cells or literals.
const (
	Cell      Kind = iota
	String         // a JSON string
	Number         // a JSON number
	Structure      // a JSON array or object
	Literal        // a cell that a spreadsheet marks as text, as in ="007"
)

// Field is one value. Its Text is empty if the value is null or absent.
type Field struct {
	Text string
	Kind Kind
}

// Record is one row. It is valid until the next is read.
type Record struct {
	Line   int
	Fields []Field
	// Raw is the row as it would stand under Source.Preamble.
	Raw string
	// Err says why the row cannot be read. The rows after it are unaffected.
	Err error
}

// Field returns the field under the i-th name of the header.
func (r *Record) Field(i int) Field {
	if i < len(r.Fields) {
		return r.Fields[i]
	}
	return Field{}
}

// Source is an open file.
type Source struct {
	Name string
	// Info describes what was named or redirected, even if that had to be copied.
	Info os.FileInfo
	Size int64
	// Header names the fields. For JSON it is complete after the first reading.
	Header []string
	// Delimiter is empty for JSON.
	Delimiter string
	// Preamble is the header line, with its line end, if there is one.
	Preamble string
	// Notes tell of the choices that the user may want to check.
	Notes []string

	file       *os.File
	encoding   encoding.Encoding // nil for UTF-8
	quoting    Quoting
	headerLine int
	jsonLines  bool
	wrapped    bool
}

// Open opens a file, or standard input for "-", and works out its form.
func Open(ctx context.Context, path string, options Options) (*Source, error) {
	s := &Source{Name: "standard input", file: os.Stdin, quoting: options.Quoting}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		s.Name, s.file = path, file
	}
	if err := s.examine(ctx, options); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", s.Name, err), s.Close())
	}
	return s, nil
}

// Close releases the file.
func (s *Source) Close() error { return s.file.Close() }

func (s *Source) examine(ctx context.Context, options Options) (err error) {
	if s.Info, err = s.file.Stat(); err != nil {
		return err
	}
	s.Size = s.Info.Size()
	if s.Info.IsDir() {
		return errors.New("this is a folder: name one file")
	}
	if !s.Info.Mode().IsRegular() {
		if err := s.spool(ctx); err != nil {
			return err
		}
	}
	if err := s.chooseEncoding(ctx, options.Encoding); err != nil {
		return err
	}
	sample, err := s.sample()
	if err != nil {
		return err
	}
	if options.Delimiter == "" && s.detectJSON(sample) {
		return s.detectWrapper(ctx, options.IsKey)
	}
	return s.findHeader(sample, options)
}

// spool copies a pipe to a temporary file that has no name, so that nothing is left behind however the process ends.
func (s *Source) spool(ctx context.Context) error {
	spooled, err := os.CreateTemp("", "tidal-import-")
	if err != nil {
		return err
	}
	pipe := s.file
	defer pipe.Close()
	s.file = spooled
	if err := os.Remove(spooled.Name()); err != nil {
		return err
	}
	copied := make(chan error, 1)
	go func() {
		_, err := io.Copy(spooled, pipe)
		copied <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-copied:
		if err != nil {
			return fmt.Errorf("cannot keep a temporary copy (TMPDIR says where): %w", err)
		}
	}
	s.Size, err = spooled.Seek(0, io.SeekCurrent)
	return err
}

// bytes starts a reading of the uncompressed file. What is read from the disk is also written to progress.
func (s *Source) bytes(progress io.Writer) (*bufio.Reader, error) {
	r := bufio.NewReaderSize(io.TeeReader(io.NewSectionReader(s.file, 0, s.Size), progress), bufferBytes)
	if !startsWith(r, "\x1f\x8b") {
		return r, nil
	}
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return nil, fmt.Errorf("the gzip data is damaged: %w", err)
	}
	return bufio.NewReaderSize(gzipReader{unzipped}, bufferBytes), nil
}

type gzipReader struct{ io.Reader }

func (r gzipReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip data is damaged or cut short: %w", err)
	}
	return n, err
}

// text starts a reading of the file as UTF-8.
func (s *Source) text(progress io.Writer) (*bufio.Reader, error) {
	r, err := s.bytes(progress)
	if err != nil {
		return nil, err
	}
	if s.encoding != nil {
		r = bufio.NewReaderSize(s.encoding.NewDecoder().Reader(r), bufferBytes)
	}
	if startsWith(r, byteOrderMark) {
		_, err = r.Discard(len(byteOrderMark))
	}
	return r, err
}

func startsWith(r *bufio.Reader, prefix string) bool {
	start, _ := r.Peek(len(prefix)) // a failure comes up again when the data is read
	return bytes.Equal(start, []byte(prefix))
}

// Each visits the rows that are not empty, in order, and returns the first error of visit as it is.
func (s *Source) Each(progress io.Writer, visit func(*Record) error) error {
	r, err := s.text(progress)
	if err != nil {
		return err
	}
	checked := func(record *Record) error {
		if record.Err == nil {
			record.Err = s.checkEncoding(record.Raw)
		}
		return visit(record)
	}
	switch {
	case s.Delimiter != "":
		return s.eachDelimited(newLines(r), checked)
	case s.wrapped:
		return s.eachWrapped(r, checked)
	case s.jsonLines:
		return s.eachJSONLine(newLines(r), checked)
	default:
		return s.eachJSONValue(r, checked)
	}
}

// clean drops padding, and joins accents to their letters.
func clean(text string) string {
	for i := range len(text) {
		if text[i] <= ' ' || text[i] > '~' {
			return norm.NFC.String(strings.TrimSpace(strings.Trim(text, "\x00"+byteOrderMark)))
		}
	}
	return text
}
