package sheet

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// objects reads the rows of a JSON file: the objects of its arrays, however deep they lie, or those of JSON Lines. It has
// its own scanner because encoding/json would cost several times as much as the rest of reading a row, and hides duplicate keys.
type objects struct {
	window
	judge  Judge
	open   []level // the arrays and objects around the next value
	shared Record  // what those objects give to each row
	count  int
	keys   []string // of the object being read
	// wrapped says that an array or an object around rows has been opened, and listed that an array of rows has.
	wrapped, listed bool
}

// level is an open array or object, with the number of rows and of shared cells that came before it.
type level struct {
	isArray      bool
	rows, shared int
}

// These match the start of an array of objects, and a key.
var (
	objectList = regexp.MustCompile(`^\[\s*[{\]]`)
	anyKey     = regexp.MustCompile(`"([^"\\]*)"\s*:`)
)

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

// ErrShape is the error for JSON that holds a table in some other way.
var ErrShape = errors.New("a JSON book is an array of objects, one for each contract, or one such object a line")

func (o *objects) Next() (rec Record, err error) {
	for found := false; !found && err == nil; {
		more, depth := o.skip(jsonSpace+","), len(o.open)
		switch {
		case !more && depth > 0 && errors.Is(o.err, io.EOF):
			err = fmt.Errorf("the JSON array is not closed after row %d: the file is cut short", o.count)
		case !more && o.wrapped && !o.listed && errors.Is(o.err, io.EOF):
			err = ErrShape
		case !more:
			err = o.err
		case depth > 0 && o.data[0] == map[bool]byte{true: ']', false: '}'}[o.open[depth-1].isArray]:
			n := o.open[depth-1].shared
			o.open, o.data, o.shared.Keys, o.shared.Cells = o.open[:depth-1], o.data[1:], o.shared.Keys[:n], o.shared.Cells[:n]
		case depth > 0 && !o.open[depth-1].isArray:
			err = o.nextMember(o.open[depth-1].rows < o.count)
		case depth == 0 && o.wrapped:
			err = errors.New("text follows the end of the JSON array")
		case depth == 0 && o.count == 0 && o.data[0] == '[':
			o.listed, err = true, o.enter("")
		default:
			rec, found, err = o.nextElement(depth)
		}
	}
	return rec, err
}

// enter opens the array or the object that comes next, which may be under a key.
func (o *objects) enter(key string) error {
	const deepest = 32
	if len(o.open) == deepest {
		return ErrShape
	}
	o.open, o.data, o.wrapped = append(o.open, level{o.data[0] == '[', o.count, len(o.shared.Keys)}), o.data[1:], true
	o.share(key, Cell{Text: key}, true)
	return nil
}

// nextElement reads a row, or opens an object that holds rows.
func (o *objects) nextElement(depth int) (rec Record, found bool, _ error) {
	s, err := o.value()
	switch whole := depth == 0 && o.count == 0; {
	case s == "" && len(o.data) > MaxRowBytes && o.data[0] == '{' && (whole || o.marks(string(o.data[bytes.IndexByte(o.data, '[')+1:]))):
		return rec, false, o.enter("")
	case err != nil:
		return rec, false, err
	case o.count == 0 && s[0] == '[':
		return rec, false, ErrShape
	}
	if rec = o.object(s); o.holdsRows(rec, depth == 0 && o.count == 0) {
		return rec, false, o.enter("")
	}
	o.keys, rec.Cells = append(o.keys, o.shared.Keys...), append(rec.Cells, o.shared.Cells...)
	o.data, rec.Keys = o.data[len(s):], o.keys
	o.count++
	return rec, true, nil
}

// marks reports whether some JSON has a key that only a row has.
func (o *objects) marks(s string) bool {
	const enough = 500
	return o.judge.Marks != nil && slices.ContainsFunc(anyKey.FindAllStringSubmatch(s, enough), func(m []string) bool { return o.judge.Marks(m[1]) })
}

// holdsRows reports whether an object is not a row, but has a list of them. Any list will do if it is the whole file.
func (o *objects) holdsRows(rec Record, whole bool) bool {
	for i, c := range rec.Cells {
		if c.Kind == Nested && objectList.MatchString(c.Text) && !o.judge.Matters(rec.Keys[i]) {
			if o.judge.Marks != nil && slices.ContainsFunc(rec.Keys, o.judge.Marks) {
				return false
			}
			if o.marks(c.Text) || whole && (o.judge.Marks == nil || c.Text != "[]" || o.judge.Score(rec.Keys) == 0) {
				return true
			}
		}
	}
	return false
}

// nextMember opens a member of an object around rows if it may hold rows, and else shares it with the rows to come.
func (o *objects) nextMember(afterRows bool) error {
	s, err := o.value()
	name, _, ok := jsonValue(s + ",")
	if o.data = o.data[len(s):]; err != nil || !ok || s[0] != '"' || !o.skip(jsonSpace+":") {
		return cmp.Or(err, fmt.Errorf("the JSON after row %d is not valid at %s", o.count, text.Quote(s)))
	}
	key, quotedKey := name.Text, s
	s, err = o.value()
	isLong := s == "" && len(o.data) > MaxRowBytes && (o.data[0] == '{' || o.data[0] == '[')
	if err != nil && !isLong {
		return err
	}
	if o.data[0] == '[' && objectList.Match(o.data) && !o.judge.Matters(key) && o.scores(o.data) {
		o.listed = true
		return o.enter(key)
	}
	rec := o.object("{" + quotedKey + ":" + s + "}")
	if isLong || s[0] == '{' && o.holdsRows(rec, o.count == 0) {
		return o.enter(key)
	}
	o.data = o.data[len(s):]
	for i, key := range rec.Keys {
		if (afterRows || !o.share(key, rec.Cells[i], false)) && o.judge.Matters(key) {
			return fmt.Errorf("other keys follow the array of contracts, or stand beside it, and %s was not read: %w", text.Quote(key), ErrShape)
		}
	}
	return nil
}

// scores reports whether an array is empty, or its first object has a key that the judge knows.
func (o *objects) scores(array []byte) bool {
	first := bytes.TrimLeft(array[1:], jsonSpace)
	if n := valueLength(first); n > 0 {
		return o.judge.Marks == nil || o.judge.Score(o.object(string(first[:n])).Keys) > 0 || o.marks(string(first[:n]))
	}
	return true
}

// share gives a cell to the rows inside the innermost open object or array, and reports whether the judge wants that.
func (o *objects) share(key string, value Cell, isList bool) bool {
	if o.judge.Shares == nil || len(o.shared.Keys) == MaxTitleRows {
		return false
	}
	if key = o.judge.Shares(key, isList); key != "" && value.Text != "" {
		o.shared.Keys, o.shared.Cells = append(o.shared.Keys, Shared+key), append(o.shared.Cells, value)
	}
	return key != ""
}

// value returns the next value, and leaves it unread.
func (o *objects) value() (string, error) {
	switch end := o.valueEnd(); {
	case end > MaxRowBytes:
		return "", fmt.Errorf("row %d is longer than the limit of %d MiB", o.count+1, MaxRowBytes>>20)
	case end == 0 && o.err != nil && !errors.Is(o.err, io.EOF):
		return "", o.err
	case end == 0:
		return "", fmt.Errorf("row %d is not valid JSON: a bracket or quote has no partner, or the file is cut short", o.count+1)
	default:
		return string(o.data[:end]), nil
	}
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

// object makes a record of an object. The members of one inside it have keys such as details.strike.
func (o *objects) object(s string) Record {
	rec := Record{Cells: make([]Cell, 0, len(o.keys))}
	if o.keys = o.keys[:0]; s[0] == '{' {
		o.flatten(&rec, "", s)
	} else {
		rec.Fault = fmt.Errorf("%s is not a JSON object", text.Quote(strings.TrimSpace(s)))
	}
	rec.Keys, rec.Size = o.keys, len(s)+cellSize*len(rec.Cells)
	return rec
}

func (o *objects) flatten(rec *Record, path, s string) {
	const longestPath = 100
	for rest := skipSpace(s[1:]); rest != "}" && rec.Fault == nil; {
		key, value, after, ok := member(rest)
		switch {
		case !ok || len(o.keys) == MaxColumns:
			rec.Fault = fmt.Errorf("it is not valid JSON at %s", text.Quote(rest))
		case value.Kind == Nested && value.Text[0] == '{' && len(path+key) < longestPath:
			o.flatten(rec, path+key+".", value.Text)
		default:
			o.keys, rec.Cells = append(o.keys, path+key), append(rec.Cells, value)
		}
		rest = after
	}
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
