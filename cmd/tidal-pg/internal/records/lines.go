package records

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// lines reads lines that end in LF, CR or CRLF.
type lines struct {
	scanner *bufio.Scanner
	// number is that of the line last read.
	number int
}

func newLines(r io.Reader) *lines {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, bufferBytes), maxRecordBytes)
	scanner.Split(splitLine)
	return &lines{scanner: scanner}
}

func splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0 || data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	default:
		return end + 1, data[:end], nil
	}
}

// next returns io.EOF after the last line.
func (l *lines) next() (string, error) {
	found := l.scanner.Scan()
	l.number++
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("line %d is longer than %d MiB", l.number, maxRecordBytes>>20)
	case err != nil:
		return "", err
	case !found:
		return "", io.EOF
	}
	return l.scanner.Text(), nil
}

// nextFilled passes over blank lines, and the fences around text copied from Markdown.
func (l *lines) nextFilled() (string, error) {
	for {
		line, err := l.next()
		if err != nil || !isBlank(line) {
			return strings.TrimPrefix(line, byteOrderMark), err
		}
	}
}

func isBlank(line string) bool {
	if rest, fenced := strings.CutPrefix(line, "```"); fenced {
		line = strings.TrimLeft(rest, "abcdefghijklmnopqrstuvwxyz")
	}
	return strings.TrimSpace(line) == "" || line == "\x1a"
}

// unlessEOF turns the end of the input into success.
func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
