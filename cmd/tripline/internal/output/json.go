package output

import (
	"fmt"
	"io"
)

// objects writes a JSON array, one object a line.
type objects struct {
	buffer
	keys    []string // each column's quoted name, with the punctuation around it
	started bool
}

func newObjects(w io.Writer, columns []Column) *objects {
	o := &objects{buffer: buffer{w: w, data: []byte("[")}}
	before := "\n  {"
	for _, c := range columns {
		o.keys = append(o.keys, string(appendString([]byte(before), c.Name))+": ")
		before = ", "
	}
	return o
}

func (o *objects) encode(row []Value) error {
	if o.started {
		o.data = append(o.data, ',')
	}
	o.started = true
	for i, v := range row {
		switch o.data = append(o.data, o.keys[i]...); v.kind {
		case numeric:
			o.data = appendNumber(o.data, v.number)
		case textual:
			o.data = appendString(o.data, v.text)
		default:
			o.data = append(o.data, "null"...)
		}
	}
	o.data = append(o.data, '}')
	return o.endRow()
}

func (o *objects) close() error {
	if o.started {
		o.data = append(o.data, '\n')
	}
	o.data = append(o.data, "]\n"...)
	return o.flush()
}

func appendString(to []byte, s string) []byte {
	to = append(to, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			to = append(to, '\\', byte(r))
		case controls(r):
			to = fmt.Appendf(to, `\u%04x`, r)
		default:
			to = append(to, string(r)...)
		}
	}
	return append(to, '"')
}
