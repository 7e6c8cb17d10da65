package bookfile

import (
	"time"

	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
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
	// Written, Today and Now are as in [clausefile.Row], and zero for a book.
	Written map[string][]clausefile.Trigger
	Today   time.Time
	Now     text.Clock
	// Varied is nil unless a term was left open.
	Varied *clausefile.Varied

	// Cells is nil until [Reader.Names] has been called, and then has one for each.
	Cells []sheet.Cell

	size int
}

// Size returns about how many bytes of its file the row keeps in memory.
func (r Row) Size() int { return r.size }

// record is a row as its file has it, under its header.
type record struct {
	sheet.Record
	header *header
}
