package book

import (
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/sheet"
)

// keptHeaders is how many sets of keys are remembered.
const keptHeaders = 256

// objects is a source of JSON objects, each under the header of its own keys.
type objects struct {
	rows    sheet.Rows
	headers []*header
}

func (o *objects) next() (rec record, err error) {
	if rec.Record, err = o.rows.Next(); err != nil {
		return rec, err
	}
	first := o.headers == nil
	if rec.header = o.headerOf(rec.Keys); first && holdsColumns(&rec) {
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

func (o *objects) headerOf(keys []string) *header {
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
	h := newHeader(names)
	o.headers = append(o.headers, h)
	return h
}
