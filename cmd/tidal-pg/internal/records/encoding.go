package records

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	byteOrderMark = "\ufeff"
	encodingHint  = "name the file's encoding with --encoding, such as windows-1252, windows-1250, windows-1251, shift_jis or gbk"
)

var markedEncodings = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{byteOrderMark, nil},
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

var otherFormats = map[string]string{
	"PK\x03\x04": "a workbook or a zip archive", "\xd0\xcf\x11\xe0": "an Excel workbook", "PAR1\x15": "a Parquet file",
	"\x28\xb5\x2f\xfd": "compressed with zstd", "\xfd7zXZ": "compressed with xz", "BZh91AY": "compressed with bzip2",
}

var codePageNames = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1"}

// unwestern matches what text in another code page looks like when it is read as Windows-1252: letters and signs that
// Western languages do not use, or not in that place, and words without a plain letter.
var unwestern = regexp.MustCompile(`[^\x00-\x7fÀ-ÏÑ-Üß-ïñ-üœŒ€£¥¢©®™°±²³½¼¾µ·§ªº«»¡¿‘’“”„–—…•´\x{a0}]` +
	`|[À-ÖØ-öø-ü]{3}|(^|[^\pL])[À-ÖØ-öø-ü]{2}($|[^\pL])|\pL[£¥¢¡¿±½¼¾]|[³£¥©®±½¼¾»]\p{Ll}|[^m\PL]³|[ìù]\pL|œ[^ui]|[øØ][áéí]|[èÈ][aeiouy]|[áéíóú][èøò]|[èø][áíó]`)

func (s *Source) chooseEncoding(ctx context.Context, name string) error {
	r, err := s.bytes(io.Discard)
	if err != nil {
		return err
	}
	for magic, format := range otherFormats {
		if startsWith(r, magic) {
			return fmt.Errorf("this is %s: save or unpack it as CSV or JSON", format)
		}
	}
	for _, marked := range markedEncodings {
		if startsWith(r, marked.mark) {
			s.encoding = marked.encoding
			return nil
		}
	}
	if name != "" {
		s.encoding, err = namedEncoding(name)
		return err
	}
	switch start, _ := r.Peek(4); {
	case len(start) == 4 && start[1] == 0 && start[3] == 0:
		s.encoding = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(start) == 4 && start[0] == 0 && start[2] == 0:
		s.encoding = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return s.inferEncoding(ctx, r)
	}
	return nil
}

func namedEncoding(name string) (encoding.Encoding, error) {
	if usual, found := codePageNames[strings.ToLower(name)]; found {
		name = usual
	}
	named, err := htmlindex.Get(name)
	if err != nil {
		named, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || named == nil {
		return nil, fmt.Errorf("unknown encoding %q: %s", name, encodingHint)
	}
	if named == unicode.UTF8 {
		return nil, nil
	}
	return named, nil
}

// inferEncoding reads the whole file. It is UTF-8 if most of what is not ASCII is valid as that.
func (s *Source) inferEncoding(ctx context.Context, r io.Reader) error {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, bufferBytes), 2*bufferBytes)
	scanner.Split(splitPiece)
	var valid, invalid int
	var example string
	var doubt error
	for line := 1; scanner.Scan() && ctx.Err() == nil; {
		piece := scanner.Bytes()
		switch {
		case isASCII(piece):
		case utf8.Valid(piece):
			valid++
		default:
			invalid++
			western, _ := charmap.Windows1252.NewDecoder().Bytes(piece) // it replaces what it cannot decode
			if example == "" {
				example = fmt.Sprintf("line %d: %.80q", line, western)
			}
			if doubt == nil && (valid > 0 || unwestern.Match(western)) {
				doubt = fmt.Errorf("line %d is not UTF-8, nor evidently Windows-1252, in which it reads %.80q: %s", line, western, encodingHint)
			}
		}
		if len(piece) < bufferBytes {
			line++
		}
	}
	if err := errors.Join(scanner.Err(), ctx.Err()); err != nil || invalid <= valid {
		return err
	}
	if doubt == nil && valid > 0 {
		doubt = fmt.Errorf("some lines are UTF-8 and others are not (%s): %s", example, encodingHint)
	}
	s.encoding = charmap.Windows1252
	s.Notes = append(s.Notes, fmt.Sprintf("read as Windows-1252 (%s); --encoding names another", example))
	return doubt
}

// splitPiece gives lines, and cuts a long one between characters, since a JSON array can be one line of any length.
func splitPiece(data []byte, atEOF bool) (advance int, piece []byte, err error) {
	advance, piece, err = splitLine(data, atEOF)
	if advance > 0 || len(data) < bufferBytes+utf8.UTFMax {
		return advance, piece, err
	}
	end := bufferBytes
	for end < bufferBytes+utf8.UTFMax-1 && !utf8.RuneStart(data[end]) {
		end++
	}
	return end, data[:end], nil
}

func isASCII(text []byte) bool {
	return bytes.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) < 0
}

func (s *Source) checkEncoding(raw string) error {
	if s.encoding == nil && !utf8.ValidString(raw) {
		return fmt.Errorf("%.80q is not UTF-8: mend it, or %s", raw, encodingHint)
	}
	if s.encoding != nil && strings.ContainsRune(raw, utf8.RuneError) {
		return fmt.Errorf("%.80q has bytes that are not of the file's encoding: %s", raw, encodingHint)
	}
	return nil
}
