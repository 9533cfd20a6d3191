package records

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// errNoWrapper says that the file is something other than one object around its rows.
var errNoWrapper = errors.New("the file is not one object around one array of objects")

// wrapper reads a file such as {"count":2,"data":[{…},{…}]}, one element at a time.
type wrapper struct {
	counter *lineCounter
	decoder *json.Decoder
	// isKey tells a member that shows the object to be a row itself.
	isKey func(name string) bool
	visit func(line int, raw json.RawMessage) error
	// member names the array of rows, once found is set.
	member string
	found  bool
}

func newWrapper(r io.Reader, isKey func(string) bool, visit func(int, json.RawMessage) error) *wrapper {
	counter := &lineCounter{reader: r, line: 1}
	decoder := json.NewDecoder(counter)
	decoder.UseNumber()
	return &wrapper{counter: counter, decoder: decoder, isKey: isKey, visit: visit}
}

// detectWrapper reads to the end of the file's first object, since a second array or object may follow the first.
func (s *Source) detectWrapper(ctx context.Context, isKey func(string) bool) error {
	r, err := s.text(io.Discard)
	if err != nil {
		return err
	}
	w := newWrapper(r, isKey, func(int, json.RawMessage) error { return ctx.Err() })
	switch err := w.read(); {
	case !w.found || errors.Is(err, errNoWrapper):
		return nil // reading it as rows reports any damage
	case err != nil:
		return err
	}
	s.wrapped = true
	s.Notes = append(s.Notes, fmt.Sprintf("took the rows from the array %.80q and left out the object around it", w.member))
	return nil
}

func (s *Source) eachWrapped(r io.Reader, visit func(*Record) error) error {
	var record Record
	return newWrapper(r, nil, func(line int, raw json.RawMessage) error {
		return s.visitObject(&record, line, compact(raw), visit)
	}).read()
}

func (w *wrapper) read() error {
	if opening, err := w.token(); err != nil || opening != json.Delim('{') {
		return errNoWrapper
	}
	for w.decoder.More() {
		if err := w.readMember(); err != nil {
			return err
		}
	}
	if _, err := w.token(); err != nil {
		return err
	}
	if _, err := w.decoder.Token(); !errors.Is(err, io.EOF) {
		return errNoWrapper
	}
	return nil
}

func (w *wrapper) readMember() error {
	token, err := w.token()
	if err != nil {
		return err
	}
	name, _ := token.(string)
	switch opening, err := w.token(); {
	case err != nil:
		return err
	case opening == json.Delim('['):
		return w.readArray(name)
	case opening == json.Delim('{'):
		return w.skipObject()
	case w.isKey != nil && w.isKey(name):
		return errNoWrapper
	default:
		return nil
	}
}

// readArray takes an array for the rows if it starts with an object.
func (w *wrapper) readArray(name string) error {
	for first, rows := true, false; w.decoder.More(); first = false {
		line, raw, err := w.value()
		if err != nil {
			return err
		}
		if first && raw[0] == '{' {
			if w.found {
				return errNoWrapper
			}
			w.member, w.found, rows = name, true, true
		}
		if !rows {
			continue
		}
		if err := w.visit(line, raw); err != nil {
			return err
		}
	}
	_, err := w.token()
	return err
}

func (w *wrapper) skipObject() error {
	for w.decoder.More() {
		if _, err := w.token(); err != nil {
			return err
		}
		if _, _, err := w.value(); err != nil {
			return err
		}
	}
	_, err := w.token()
	return err
}

func (w *wrapper) token() (json.Token, error) {
	token, err := w.decoder.Token()
	if err != nil {
		return nil, brokenJSON(w.counter.line, err)
	}
	w.counter.lineAt(w.decoder.InputOffset())
	return token, nil
}

func (w *wrapper) value() (line int, raw json.RawMessage, err error) {
	if err := w.decoder.Decode(&raw); err != nil {
		return 0, nil, brokenJSON(w.counter.line, err)
	}
	return w.counter.lineAt(w.decoder.InputOffset() - int64(len(raw))), raw, nil
}
