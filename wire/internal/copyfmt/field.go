package copyfmt

import (
	"slices"
	"strings"
)

// field is one field of a text or CSV row.
type field struct {
	source []byte // as written, which is what the NULL string is compared with
	text   []byte // without quotes and escapes
}

// split fills d.fields. It stops at the first field too many, so that a line of delimiters costs no memory.
func (d *lineDecoder) split(line []byte) error {
	d.fields = d.fields[:0]
	if !d.plain {
		d.scratch = slices.Grow(d.scratch[:0], len(line)) // rewriting never lengthens, so the fields will not move
	}
	for len(d.fields) <= len(d.values) {
		var f field
		switch {
		case d.plain:
			f = plainField(line, d.spec.Delimiter)
		case d.spec.Format == CSV:
			f = d.unquote(line)
		default:
			var err error
			if f, err = d.unescape(line); err != nil {
				return err
			}
		}
		d.fields = append(d.fields, f)
		if len(f.source) == len(line) {
			break
		}
		line = line[len(f.source)+1:]
	}
	return nil
}

func plainField(line []byte, delimiter byte) field {
	end := 0
	for end < len(line) && line[end] != delimiter {
		end++
	}
	return field{source: line[:end], text: line[:end]}
}

// unquote reads the first CSV field of line. Any part of a field may be in quotes.
func (d *lineDecoder) unquote(line []byte) field {
	start := len(d.scratch)
	quoted := false
	at := 0
	for ; at < len(line) && (quoted || line[at] != d.spec.Delimiter); at++ {
		switch b := line[at]; {
		case quoted && b == d.spec.Escape && at+1 < len(line) && d.isEscapable(line[at+1]):
			at++
			d.scratch = append(d.scratch, line[at])
		case b == d.spec.Quote:
			quoted = !quoted
		default:
			d.scratch = append(d.scratch, b)
		}
	}
	return field{source: line[:at], text: d.scratch[start:]}
}

// unescape reads the first text-format field of line.
func (d *lineDecoder) unescape(line []byte) (field, error) {
	start := len(d.scratch)
	at := 0
	for at < len(line) && line[at] != d.spec.Delimiter {
		b := line[at]
		at++
		if b == '\\' {
			if at == len(line) {
				break
			}
			if line[at] == '.' {
				return field{}, badFormat("end-of-copy marker is not alone on its line")
			}
			var size int
			b, size = escapedByte(line[at:])
			at += size
		}
		d.scratch = append(d.scratch, b)
	}
	return field{source: line[:at], text: d.scratch[start:]}, nil
}

// escapedByte reads what follows a backslash: up to three octal digits, x and up to two hexadecimal digits, the
// letter of a control character, or any other byte, which stands for itself.
func escapedByte(s []byte) (b byte, size int) {
	if b, size = leadingNumber(s, 8, 3); size > 0 {
		return b, size
	}
	if b, size = leadingNumber(s[1:], 16, 2); s[0] == 'x' && size > 0 {
		return b, size + 1
	}
	if i := strings.IndexByte(controlLetters, s[0]); i >= 0 {
		return controls[i], 1
	}
	return s[0], 1
}

func leadingNumber(s []byte, base, maxDigits int) (n byte, size int) {
	for ; size < min(len(s), maxDigits); size++ {
		digit := max(strings.IndexByte("0123456789abcdef", s[size]), strings.IndexByte("0123456789ABCDEF", s[size]))
		if digit < 0 || digit >= base {
			break
		}
		n = n*byte(base) + byte(digit)
	}
	return n, size
}
