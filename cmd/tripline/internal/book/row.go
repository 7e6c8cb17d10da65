package book

import (
	"errors"
	"slices"

	"github.com/tripline-quant/tripline/internal/text"
	"github.com/tripline-quant/tripline/solvers"
)

// Row is one contract of a book.
type Row struct {
	// ID is the id cell or else the row's number, then any swept values.
	ID      string
	Problem solvers.Problem
	// Err names the row, column and cause if the row states no valid problem.
	Err error
	// Expected is someone else's price, good to Accuracy, if HasExpected.
	Expected, Accuracy float64
	HasExpected        bool
	// Index is the row's number in its book, from 1. Titles, the header and blank
	// rows do not count.
	Index int
	// Set holds this row's value of each [Override], in their order.
	Set []string

	record record
}

// Cell returns the text that the file has in the named column, or "" if there is
// no such column.
func (r Row) Cell(name string) string { return r.cell(name).text }

// Number returns the number in the named column, and whether there is one.
func (r Row) Number(name string) (float64, bool) {
	c := r.cell(name)
	x, err := text.Number(c.text, text.AnyMark)
	if errors.Is(err, text.ErrWhichMark) {
		mark := text.Point
		if c.kind == typed && r.record.marks() == (marks{comma: true}) {
			mark = text.Comma
		}
		x, err = text.Number(c.text, mark)
	}
	return x, err == nil
}

// Size returns about how many bytes of its file the row keeps in memory.
func (r Row) Size() int { return r.record.size }

func (r Row) cell(name string) cell {
	h := r.record.header
	if h == nil {
		return cell{}
	}
	if c, known := columnNamed(name); known {
		return r.record.at(h.index[c])
	}
	key := text.Key(name)
	return r.record.at(slices.IndexFunc(h.names, func(n string) bool { return text.Key(n) == key }))
}

// record is a row as its file has it.
type record struct {
	header *header
	cells  []cell
	line   int   // in the file or sheet; 0 if that has no meaning
	size   int   // in bytes, with its cells
	cut    bool  // the file ends in this row, with no line end
	fault  error // why the cells cannot be trusted
}

// cellSize is what a cell costs in memory beside its text.
const cellSize = 24

// cell is a trimmed value, and what its file says it is.
type cell struct {
	text string
	kind cellKind
}

type cellKind uint8

const (
	typed    cellKind = iota // text, in the writer's own style
	machine                  // has a decimal point, whatever the locale
	fraction                 // a machine number that a spreadsheet shows as a percent
	nested                   // a JSON array or object
)

func (r *record) at(i int) cell {
	if i < 0 || i >= len(r.cells) {
		return cell{}
	}
	return r.cells[i]
}

func (r *record) filled() (n int) {
	for _, c := range r.cells {
		if c.text != "" {
			n++
		}
	}
	return n
}
