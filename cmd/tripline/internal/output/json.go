package output

import "fmt"

// objects writes a JSON array after its opening bracket, one object a line.
type objects struct {
	keys    []string // each column's quoted name, with the punctuation around it
	started bool
}

func newObjects(columns []Column) *objects {
	o := new(objects)
	before := "\n  {"
	for _, c := range columns {
		o.keys = append(o.keys, string(appendString([]byte(before), c.Name))+": ")
		before = ", "
	}
	return o
}

func (o *objects) encode(to []byte, row []Value) ([]byte, error) {
	if o.started {
		to = append(to, ',')
	}
	o.started = true
	for i, v := range row {
		switch to = append(to, o.keys[i]...); v.kind {
		case numeric:
			to = appendNumber(to, v.number)
		case textual:
			to = appendString(to, v.text)
		default:
			to = append(to, "null"...)
		}
	}
	return append(to, '}'), nil
}

func (o *objects) close(to []byte) ([]byte, error) {
	if o.started {
		to = append(to, '\n')
	}
	return append(to, "]\n"...), nil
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
