package bookfile

import (
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
)

// keptHeaders is how many sets of keys are remembered.
const keptHeaders = 256

// objects is a source of JSON objects, each under the header of its own keys.
type objects struct {
	rows    sheet.Rows
	layout  *layout
	headers []*header
	pending []sheet.Record // read as a sample
	err     error          // what ended that
}

// peek reads ahead until n objects are pending, or there are no more.
func (o *objects) peek(n int) {
	for len(o.pending) < n && o.err == nil {
		var r sheet.Record
		if r, o.err = o.rows.Next(); o.err == nil {
			r.Keys = slices.Clone(r.Keys)
			o.pending = append(o.pending, r)
		}
	}
}

func (o *objects) next() (rec record, err error) {
	if len(o.pending) > 0 {
		rec.Record, o.pending = o.pending[0], o.pending[1:]
	} else if o.err != nil {
		return rec, o.err
	} else if rec.Record, err = o.rows.Next(); err != nil {
		return rec, err
	}
	first := o.headers == nil
	if rec.header = o.headerOf(rec.Record); first && holdsColumns(&rec) {
		return rec, sheet.ErrShape
	}
	return rec, nil
}

// holdsColumns reports whether an object holds a whole table in some other
// shape, rather than one contract.
func holdsColumns(r *record) bool {
	isNested := func(c sheet.Cell) bool { return c.Kind == sheet.Nested }
	if r.header.has(colSpot) {
		return isNested(r.At(r.header.index[colSpot]))
	}
	return !r.header.has(colStrike) && slices.ContainsFunc(r.Cells, isNested)
}

func (o *objects) headerOf(first sheet.Record) *header {
	keys := first.Keys
	for _, h := range o.headers {
		if slices.Equal(h.names, keys) {
			return h
		}
	}
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = strings.Clone(key) // lets go of the row's text
	}
	if len(o.headers) == keptHeaders {
		o.headers = o.headers[:0]
	}
	h := o.layout.newHeader(names, func(n int) []sheet.Record {
		o.peek(n - 1)
		alike := slices.DeleteFunc(slices.Clone(o.pending), func(r sheet.Record) bool { return !slices.Equal(r.Keys, names) })
		return append([]sheet.Record{first}, alike[:min(n-1, len(alike))]...)
	})
	o.headers = append(o.headers, h)
	return h
}
