package book

import (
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
	// Set holds this row's value of each override, in their order.
	Set []string

	size int
}

// Size returns about how many bytes of its file the row keeps in memory.
func (r Row) Size() int { return r.size }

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
