package sheet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// objects reads the objects of a JSON array, or of JSON Lines. It has its own scanner because encoding/json would cost
// several times as much as the rest of reading a row, and hides duplicate keys.
type objects struct {
	window
	inArray bool
	wrapped bool // the array is a member of an object
	matters func(key string) bool
	count   int
	keys    []string // of the object being read
}

// These match the members of an object that wraps the array of rows, as in {"count": 2, "trades": [{…}]}.
var (
	plainMember = regexp.MustCompile(`^\s*[{,]\s*"((?:[^"\\]|\\.)*)"\s*:\s*(?:"(?:[^"\\]|\\.)*"|[\w.+-]+)`)
	arrayMember = regexp.MustCompile(`^\s*[{,]\s*"((?:[^"\\]|\\.)*)"\s*:\s*\[\s*[{\]]`)
)

func newObjects(r io.Reader, matters func(string) bool) *objects {
	o := &objects{window: window{r: r}, matters: matters}
	if !o.skip(jsonSpace) {
		return o
	}
	if o.data[0] == '[' {
		o.inArray, o.data = true, o.data[1:]
		return o
	}
	o.find(0, '}', ']')
	rest := o.skipIgnorable()
	if m := arrayMember.FindSubmatch(rest); m != nil && !o.matters(string(m[1])) {
		o.inArray, o.wrapped, o.data = true, true, rest[len(m[0])-1:]
	}
	return o
}

// skipIgnorable returns the data that follows any scalar members which the caller can ignore.
func (o *objects) skipIgnorable() []byte {
	rest := o.data
	for m := plainMember.FindSubmatch(rest); m != nil && !o.matters(string(m[1])); m = plainMember.FindSubmatch(rest) {
		rest = rest[len(m[0]):]
	}
	return rest
}

const jsonSpace = " \t\r\n"

// skip drops the given bytes, lines of // comment and code fences, and reports
// whether any data follows them.
func (o *objects) skip(these string) bool {
	for o.has(0) {
		switch c := o.data[0]; {
		case strings.IndexByte(these, c) >= 0:
			o.data = o.data[1:]
		case startsComment(&o.window, 0):
			end := o.find(0, '\n', '\r')
			o.data = o.data[end:]
		default:
			return true
		}
	}
	return false
}

// startsComment reports whether a // comment or a Markdown code fence starts at index i.
func startsComment(w *window, i int) bool {
	c := w.data[i]
	return (c == '/' || c == '`') && w.has(i+1) && w.data[i+1] == c
}

// startsJSON reports whether the text starts as JSON does. A title such as "[draft]" does not count.
func startsJSON(w *window) bool {
	i := 0
	next := func() byte {
		for ; w.has(i); i++ {
			if startsComment(w, i) {
				i = w.find(i, '\n', '\r')
			} else if c := w.data[i]; c > ' ' {
				i++
				return c
			}
		}
		return 0
	}
	first := next()
	return first == '{' || first == '[' && strings.IndexByte("{[]\x00", next()) >= 0
}

// end checks what follows the array.
func (o *objects) end() error {
	o.inArray, o.data = false, o.data[1:]
	if o.wrapped {
		o.find(0, '}', '}')
		o.data = o.skipIgnorable()
	}
	if o.wrapped && o.skip(jsonSpace) {
		if o.data[0] != '}' {
			return fmt.Errorf("other keys follow the array of contracts, and were not read: %w", ErrShape)
		}
		o.data = o.data[1:]
	}
	if o.skip(jsonSpace) {
		return errors.New("text follows the end of the JSON array")
	}
	return o.err
}

// ErrShape is the error for JSON that holds a table in some other way.
var ErrShape = errors.New("a JSON book is an array of objects, one for each contract, or one such object a line")

func (o *objects) Next() (Record, error) {
	more := o.skip(jsonSpace + ",")
	switch {
	case !more && o.inArray && errors.Is(o.err, io.EOF):
		return Record{}, fmt.Errorf("the JSON array is not closed after row %d: the file is cut short", o.count)
	case !more:
		return Record{}, o.err
	case o.inArray && o.data[0] == ']':
		return Record{}, o.end()
	}
	o.count++
	end := o.valueEnd()
	switch {
	case end > MaxRowBytes:
		return Record{}, fmt.Errorf("row %d is longer than the limit of %d MiB", o.count, MaxRowBytes>>20)
	case end == 0 && o.err != nil && !errors.Is(o.err, io.EOF):
		return Record{}, o.err
	case end == 0:
		return Record{}, fmt.Errorf("row %d is not valid JSON: a bracket or quote has no partner, or the file is cut short", o.count)
	}
	rec := o.object(string(o.data[:end]))
	if o.count == 1 && o.data[0] == '[' {
		return Record{}, ErrShape
	}
	o.data = o.data[end:]
	return rec, nil
}

// valueEnd returns the length of the next value, or 0 if it never ends.
func (o *objects) valueEnd() int {
	for tried := 0; ; {
		// Rescan only when a value might have ended, so a slow pipe is not quadratic.
		if tried == 0 || slices.ContainsFunc(o.data[tried:], func(c byte) bool { return c == '}' || c == ']' || c == ',' }) {
			if end := valueLength(o.data); end >= 0 {
				return end
			}
		}
		if len(o.data) > MaxRowBytes {
			return len(o.data)
		}
		if tried = len(o.data); !o.more() {
			return 0
		}
	}
}

// valueLength returns the length of the JSON value that s begins with, or −1 if
// s does not hold its end.
func valueLength[S string | []byte](s S) int {
	depth := 0
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '"':
			for i++; i < len(s) && s[i] != '"'; i++ {
				if s[i] == '\\' {
					i++
				}
			}
			if depth == 0 && i < len(s) {
				return i + 1
			}
		case '{', '[':
			depth++
		case '}', ']':
			if depth == 0 {
				return i
			}
			if depth--; depth == 0 {
				return i + 1
			}
		case ',':
			if depth == 0 {
				return i
			}
		}
	}
	return -1
}

func (o *objects) object(s string) Record {
	rec := Record{Cells: make([]Cell, 0, len(o.keys))}
	o.keys = o.keys[:0]
	if s[0] != '{' {
		rec.Fault = fmt.Errorf("%s is not a JSON object", text.Quote(strings.TrimSpace(s)))
		s = "{}"
	}
	for rest := skipSpace(s[1:]); rest != "}"; {
		key, value, after, ok := member(rest)
		if !ok || len(o.keys) == MaxColumns {
			rec.Fault = fmt.Errorf("it is not valid JSON at %s", text.Quote(rest))
			break
		}
		o.keys, rec.Cells, rest = append(o.keys, key), append(rec.Cells, value), after
	}
	rec.Keys, rec.Size = o.keys, len(s)+cellSize*len(rec.Cells)
	return rec
}

// member reads a key, its value and any comma after it.
func member(s string) (key string, value Cell, rest string, ok bool) {
	if !strings.HasPrefix(s, `"`) {
		return "", Cell{}, "", false
	}
	name, rest, ok := jsonValue(s)
	if !ok || !strings.HasPrefix(rest, ":") {
		return "", Cell{}, "", false
	}
	if value, rest, ok = jsonValue(skipSpace(rest[1:])); ok && strings.HasPrefix(rest, ",") {
		return name.Text, value, skipSpace(rest[1:]), true
	}
	return name.Text, value, rest, ok && rest == "}"
}

func jsonValue(s string) (value Cell, rest string, ok bool) {
	n := valueLength(s)
	if n <= 0 {
		return Cell{}, "", false
	}
	raw, rest := text.Trim(s[:n]), skipSpace(s[n:])
	switch {
	case s[0] == '{' || s[0] == '[':
		return Cell{raw, Nested}, rest, true
	case raw == "null":
		return Cell{}, rest, true
	case s[0] != '"': // a quote inside it is the next key, after a missing comma
		return Cell{raw, Machine}, rest, strings.IndexByte(raw, '"') < 0
	case strings.IndexByte(raw, '\\') < 0:
		return Cell{Text: text.Trim(raw[1 : len(raw)-1])}, rest, true
	}
	var unescaped string
	err := json.Unmarshal([]byte(raw), &unescaped)
	return Cell{Text: text.Trim(unescaped)}, rest, err == nil
}

func skipSpace(s string) string { return strings.TrimLeft(s, jsonSpace) }

// Flattened rewrites a JSON list as the text of one cell, with its items joined by separator. An item that is a pair,
// or an object with a time and an amount, becomes time:amount.
func Flattened(list, separator string) (string, bool) {
	var items []json.RawMessage
	if json.Unmarshal([]byte(list), &items) != nil {
		return "", false
	}
	bare := func(raw json.RawMessage) string {
		value, _, _ := jsonValue(string(raw) + ",")
		return value.Text
	}
	parts := make([]string, len(items))
	for i, item := range items {
		var pair []json.RawMessage
		var dividend struct{ Time, Date, Amount json.RawMessage }
		switch {
		case json.Unmarshal(item, &pair) == nil && len(pair) == 2:
			parts[i] = bare(pair[0]) + ":" + bare(pair[1])
		case json.Unmarshal(item, &dividend) == nil && (dividend.Time == nil) != (dividend.Date == nil):
			parts[i] = bare(dividend.Time) + bare(dividend.Date) + ":" + bare(dividend.Amount)
		case item[0] == '"':
			parts[i] = bare(item)
		default:
			return "", false
		}
	}
	return strings.Join(parts, separator), true
}
