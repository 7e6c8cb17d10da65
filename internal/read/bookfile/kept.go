package bookfile

import (
	"slices"

	"github.com/tripline-quant/tripline/internal/read/sheet"
)

// Names returns those of the file's columns, for [Row.Cells]. In JSON they are the keys of the rows in reach.
func (r *Reader) Names() []string {
	if t, ok := r.source.(*table); ok {
		r.kept = t.header.names[:t.header.named]
		return r.kept
	}
	r.surveyed()
	for _, rec := range r.ahead {
		for _, name := range rec.header.names {
			if !slices.Contains(r.kept, name) {
				r.kept = append(r.kept, name)
			}
		}
	}
	return r.kept
}

// keep returns a record's cells in the order of the names.
func (r *Reader) keep(rec *record) []sheet.Cell {
	names := rec.header.names[:rec.header.named]
	cells := make([]sheet.Cell, len(r.kept))
	if slices.Equal(names, r.kept) {
		copy(cells, rec.Cells)
		return cells
	}
	for i, name := range names {
		if k := slices.Index(r.kept, name); k >= 0 {
			cells[k] = rec.At(i)
		} else {
			r.tell("keep", "--keep leaves out the columns that first appear late in the file, such as "+name)
		}
	}
	return cells
}
