package book

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
)

// objects is a source of the objects of a JSON array, or of JSON Lines. It scans
// by hand because encoding/json costs several times the rest of reading a row,
// and hides duplicate keys.
type objects struct {
	window
	inArray bool
	wrapped bool // the array is the one member of an object
	count   int
	keys    []string  // of the object being read
	headers []*header // for the sets of keys seen lately
}

// keptHeaders is how many sets of keys are remembered.
const keptHeaders = 256

// wrapper matches the start of an object that holds the array, as {"trades": [{ does.
var wrapper = regexp.MustCompile(`^\{\s*"([^"\\]*)"\s*:\s*\[\s*[{\]]`)

func newObjects(r io.Reader) *objects {
	o := &objects{window: window{r: r}}
	if !o.skip(jsonSpace) {
		return o
	}
	if o.data[0] == '[' {
		o.inArray, o.data = true, o.data[1:]
		return o
	}
	o.find(0, '}', ']')
	if m := wrapper.FindSubmatch(o.data); m != nil {
		if _, known := columnNamed(string(m[1])); !known {
			o.inArray, o.wrapped, o.data = true, true, o.data[len(m[0])-1:]
		}
	}
	return o
}

const jsonSpace = " \t\r\n"

// skip drops the given bytes, lines of // comment and code fences, and reports
// whether any data follows them.
func (o *objects) skip(these string) bool {
	for o.has(0) {
		switch c := o.data[0]; {
		case strings.IndexByte(these, c) >= 0:
			o.data = o.data[1:]
		case startsAside(&o.window, 0):
			end := o.find(0, '\n', '\r')
			o.data = o.data[end:]
		default:
			return true
		}
	}
	return false
}

// startsAside reports whether a comment or a code fence starts at index i.
func startsAside(w *window, i int) bool {
	c := w.data[i]
	return (c == '/' || c == '`') && w.has(i+1) && w.data[i+1] == c
}

// startsJSON tells JSON from a title such as "[draft]".
func startsJSON(w *window) bool {
	i := 0
	next := func() byte {
		for ; w.has(i); i++ {
			if startsAside(w, i) {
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
	if o.wrapped && o.skip(jsonSpace) {
		if o.data[0] != '}' {
			return fmt.Errorf("other keys follow the array of contracts, and were not read: %w", errShape)
		}
		o.data = o.data[1:]
	}
	if o.skip(jsonSpace) {
		return errors.New("text follows the end of the JSON array")
	}
	return o.err
}

var errShape = errors.New("a JSON book is an array of objects, one for each contract, or one such object a line")

// holdsColumns reports whether an object holds a whole table in some other
// shape, rather than one contract.
func holdsColumns(r *record) bool {
	isNested := func(c cell) bool { return c.kind == nested }
	if r.header.has(colSpot) {
		return isNested(r.at(r.header.index[colSpot]))
	}
	return !r.header.has(colStrike) && slices.ContainsFunc(r.cells, isNested)
}

func (o *objects) next() (record, error) {
	more := o.skip(jsonSpace + ",")
	switch {
	case !more && o.inArray && errors.Is(o.err, io.EOF):
		return record{}, fmt.Errorf("the JSON array is not closed after row %d: the file is cut short", o.count)
	case !more:
		return record{}, o.err
	case o.inArray && o.data[0] == ']':
		return record{}, o.end()
	}
	o.count++
	end := o.valueEnd()
	switch {
	case end > MaxRowBytes:
		return record{}, fmt.Errorf("row %d is longer than the limit of %d MiB", o.count, MaxRowBytes>>20)
	case end == 0 && o.err != nil && !errors.Is(o.err, io.EOF):
		return record{}, o.err
	case end == 0:
		return record{}, fmt.Errorf("row %d is not valid JSON: a bracket or quote has no partner, or the file is cut short", o.count)
	}
	rec := o.object(string(o.data[:end]))
	if o.count == 1 && (o.data[0] == '[' || holdsColumns(&rec)) {
		return record{}, errShape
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

func (o *objects) object(s string) record {
	rec := record{cells: make([]cell, 0, len(o.keys))}
	o.keys = o.keys[:0]
	if s[0] != '{' {
		rec.fault = fmt.Errorf("%s is not a JSON object", text.Quote(strings.TrimSpace(s)))
		s = "{}"
	}
	for rest := skipSpace(s[1:]); rest != "}"; {
		key, value, after, ok := member(rest)
		if !ok || len(o.keys) == MaxColumns {
			rec.fault = fmt.Errorf("it is not valid JSON at %s", text.Quote(rest))
			break
		}
		o.keys, rec.cells, rest = append(o.keys, key), append(rec.cells, value), after
	}
	rec.header, rec.size = o.headerOfKeys(), len(s)+cellSize*len(rec.cells)
	return rec
}

// member reads a key, its value and any comma after it.
func member(s string) (key string, value cell, rest string, ok bool) {
	if !strings.HasPrefix(s, `"`) {
		return "", cell{}, "", false
	}
	name, rest, ok := jsonValue(s)
	if !ok || !strings.HasPrefix(rest, ":") {
		return "", cell{}, "", false
	}
	if value, rest, ok = jsonValue(skipSpace(rest[1:])); ok && strings.HasPrefix(rest, ",") {
		return name.text, value, skipSpace(rest[1:]), true
	}
	return name.text, value, rest, ok && rest == "}"
}

func jsonValue(s string) (value cell, rest string, ok bool) {
	n := valueLength(s)
	if n <= 0 {
		return cell{}, "", false
	}
	raw, rest := text.Trim(s[:n]), skipSpace(s[n:])
	switch {
	case s[0] == '{' || s[0] == '[':
		return cell{raw, nested}, rest, true
	case raw == "null":
		return cell{}, rest, true
	case s[0] != '"': // a missing comma would leave the next key in it
		return cell{raw, machine}, rest, strings.IndexByte(raw, '"') < 0
	case strings.IndexByte(raw, '\\') < 0:
		return cell{text: text.Trim(raw[1 : len(raw)-1])}, rest, true
	}
	var unescaped string
	err := json.Unmarshal([]byte(raw), &unescaped)
	return cell{text: text.Trim(unescaped)}, rest, err == nil
}

func skipSpace(s string) string { return strings.TrimLeft(s, jsonSpace) }

func (o *objects) headerOfKeys() *header {
	for _, h := range o.headers {
		if slices.Equal(h.names, o.keys) {
			return h
		}
	}
	names := make([]string, len(o.keys))
	for i, key := range o.keys {
		names[i] = strings.Clone(key) // lets go of the row's text
	}
	if len(o.headers) == keptHeaders {
		o.headers = o.headers[:0]
	}
	h := newHeader(names)
	o.headers = append(o.headers, h)
	return h
}

// flattened rewrites a JSON list as the text of a cell: its items joined by
// separator, and an item that is a pair or has a time and an amount as time:amount.
func flattened(list, separator string) (string, bool) {
	var items []json.RawMessage
	if json.Unmarshal([]byte(list), &items) != nil {
		return "", false
	}
	bare := func(raw json.RawMessage) string { return strings.Trim(string(raw), `"`) }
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
