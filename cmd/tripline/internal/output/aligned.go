package output

import (
	"bytes"
	"fmt"
	"io"
)

// Rows are held back, up to these limits, to find the widths of the columns. A
// later cell that is wider widens its column from there on.
const (
	measuredRows  = 1000
	measuredBytes = 4 << 20
	widestPadding = 60
)

// aligned writes a table for people to read.
type aligned struct {
	buffer
	columns   []Column
	widths    []int
	held      [][]string
	heldBytes int
	flowing   bool
}

func newAligned(w io.Writer, columns []Column) *aligned {
	a := &aligned{buffer: buffer{w: w}, columns: columns, widths: make([]int, len(columns))}
	a.hold(heading(columns))
	return a
}

func (a *aligned) hold(row []Value) {
	cells := make([]string, len(row))
	for i, v := range row {
		switch {
		case v.kind != numeric:
			cells[i] = Printable(v.text)
		case a.columns[i].Verb == "":
			cells[i] = string(appendNumber(nil, v.number))
		default:
			cells[i] = fmt.Sprintf(a.columns[i].Verb, v.number)
		}
		a.widths[i] = max(a.widths[i], min(displayWidth(cells[i]), widestPadding))
		a.heldBytes += len(cells[i])
	}
	a.held = append(a.held, cells)
}

func (a *aligned) Write(row ...Value) error {
	a.hold(row)
	if a.flowing = a.flowing || len(a.held) > measuredRows || a.heldBytes > measuredBytes; a.flowing {
		a.release()
	}
	return a.endRow()
}

func (a *aligned) Close() error {
	a.release()
	return a.Flush()
}

func (a *aligned) release() {
	for _, cells := range a.held {
		for i, s := range cells {
			padding := max(0, a.widths[i]-displayWidth(s))
			if a.columns[i].Verb != "" {
				a.data = fmt.Appendf(a.data, "%*s%s  ", padding, "", s)
			} else {
				a.data = fmt.Appendf(a.data, "%s%*s  ", s, padding, "")
			}
		}
		a.data = append(bytes.TrimRight(a.data, " "), '\n')
	}
	a.held = a.held[:0]
}
