package output

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// controls reports whether r commands a terminal, breaks a line or turns the
// direction of the text around it.
func controls(r rune) bool {
	return r < ' ' || r >= 0x7f && r <= 0x9f || r >= 0x2028 && r <= 0x202e || r >= 0x2066 && r <= 0x2069
}

// Printable returns s with what a terminal would obey written out, as in \x1b.
func Printable(s string) string {
	if !strings.ContainsFunc(s, controls) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if controls(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// ForTerminal returns w with all its text made [Printable].
func ForTerminal(w Writer) Writer { return &escaping{Writer: w} }

type escaping struct {
	Writer
	row []Value
}

func (e *escaping) Write(row ...Value) error {
	e.row = append(e.row[:0], row...)
	for i := range e.row {
		e.row[i].text = Printable(e.row[i].text)
	}
	return e.Writer.Write(e.row...)
}

// displayWidth returns how many columns of a terminal printable text takes.
func displayWidth(s string) (n int) {
	for _, r := range s {
		if r < unicode.MaxASCII {
			n++
			continue
		}
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
