// Package bookfile reads books: tables with one contract and its market a row, saved
// as delimited text, JSON or an xlsx workbook.
//
// Package table finds the header and the records, package cells reads a record's values,
// and this package makes a contract and a market of them. Rows stream in bounded memory,
// and a bad row fails alone. A row of a portfolio names a clause file, and its cells set that file's terms.
package bookfile

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Columns returns the names of the columns that the reader understands.
func Columns() []string { return column.Names }

// IsHeader reports whether a line of text is surely the header of a book.
func IsHeader(line string) bool {
	_, n := new(table.Layout).Judge().Separator(line)
	return n >= table.SureHeader
}

// Reader yields the rows of a book in order.
type Reader struct {
	parser    parser
	portfolio *portfolio
	notices   notices
	kept      []string // the names of each row's Cells

	current table.Record
	index   int
	// A record gives one row for each combination of the overrides' values. swept counts the rows of the current record so far.
	combinations, swept int
}

// NewReader reads the start of a book, whose format it tells from the content.
// Its error means that no row could be trusted.
func NewReader(file io.Reader, o read.Options) (*Reader, error) {
	layout, err := table.NewLayout(o)
	if err != nil {
		return nil, err
	}
	t, err := table.Open(file, layout, o)
	if err != nil && (t.First == nil || !t.First.Portfolio) {
		return nil, cmp.Or(layout.Foreign, err)
	} else if err != nil {
		return nil, err
	}
	r := &Reader{combinations: 1, notices: notices{told: map[string]bool{}}}
	r.parser = parser{Book: cells.Book{Layout: layout, Table: t, Tell: r.notices.tell}, market: overlay{File: o.Market}, ignoreExpected: o.IgnoreExpected, fixings: o.Fixings}
	r.notices.isRead = r.parser.isReplayed
	for _, set := range o.Set {
		r.combinations *= len(set.Values)
	}
	if o.Market != nil {
		spot, _ := o.Market.Fields.Get("spot")
		r.parser.Spot, _ = text.Number(spot.Text, text.Point) // it only serves to check the strikes
	}
	r.portfolio = newPortfolio(&r.parser, &r.notices, o)
	if err := r.portfolio.checkFlags(); err != nil {
		return nil, err
	}
	r.notices.note(t.First)
	return r, nil
}

// Next returns the next row, or io.EOF after the last. Any other error means
// that the rest of the file cannot be read.
func (r *Reader) Next() (row read.Row, err error) {
	if r.swept == 0 {
		if r.current, err = r.parser.Table.Next(); errors.Is(err, io.EOF) {
			return row, cmp.Or(r.portfolio.unusedFlag(), err)
		} else if err != nil {
			return row, err
		}
		r.index++
		r.notices.note(r.current.Header)
	}
	row.Index, row.Bytes = r.index, r.current.Size
	row.Set, row.Label = read.Combination(r.parser.Layout.Set, r.swept)
	if path := r.current.Clause(); path != "" {
		r.portfolio.parseClause(path, &r.current, &row)
	} else {
		r.portfolio.parsePlain(&r.current, &row)
	}
	if r.kept != nil {
		row.Cells = r.keep()
	}
	r.swept = (r.swept + 1) % r.combinations
	return row, nil
}

// Names returns the names of the file's columns, and has each later row keep a cell for each.
func (r *Reader) Names() []string {
	r.kept = r.parser.Table.Names()
	return r.kept
}

// keep returns the current record's cells in the order of the kept names.
func (r *Reader) keep() []sheet.Cell {
	h, kept := r.current.Header, make([]sheet.Cell, len(r.kept))
	if slices.Equal(h.Names[:h.Named], r.kept) {
		copy(kept, r.current.Cells)
		return kept
	}
	for i, name := range h.Names[:h.Named] {
		if k := slices.Index(r.kept, name); k >= 0 {
			kept[k] = r.current.At(i)
		} else {
			r.notices.tell("keep", "--keep leaves out the columns that first appear late in the file, such as "+name)
		}
	}
	return kept
}

// Total estimates the number of rows, given the size of the file. It returns 0 if it cannot.
func (r *Reader) Total(fileSize int64) int {
	return r.parser.Table.Total(fileSize, r.index) * r.combinations
}

// Notices returns what the user should know of the rows so far, each thing once.
func (r *Reader) Notices() []string {
	n := &r.notices
	if fresh := n.unknown[n.toldUnknown:]; len(fresh) > 0 {
		n.pending = append(n.pending, "ignoring unknown columns: "+strings.Join(fresh, ", "))
	}
	if r.parser.Table.Legacy() {
		n.tell("encoding", "the file is not UTF-8, so it is read as Windows-1252; if ids look wrong, save it as UTF-8")
	}
	pending := n.pending
	n.pending, n.toldUnknown = nil, len(n.unknown)
	return pending
}

// notices collects what the user should know.
type notices struct {
	pending []string
	told    map[string]bool // by subject
	// unknown has the names of the unknown columns, of which the user has been told the first toldUnknown.
	unknown     []string
	toldUnknown int
	header      *table.Header            // the latest to be noted
	isRead      func(header string) bool // though it is no term of a row
}

// tell gives a notice, unless one on the same subject has been given.
func (n *notices) tell(subject, notice string) {
	if !n.told[subject] {
		n.told[subject], n.pending = true, append(n.pending, notice)
	}
}

// note takes the notices and the unknown columns of a header. In a portfolio, only a row shows which are unknown.
func (n *notices) note(h *table.Header) {
	if h == n.header {
		return
	}
	n.header = h
	for _, notice := range h.Notices {
		n.tell(notice, notice)
	}
	for k := 0; k < len(h.Unread) && !h.Portfolio; k++ {
		if i := h.Unread[k]; !h.Listed || !slices.Contains(h.Roots, i) {
			n.ignore(h.Names[i])
		}
	}
}

// ignore notes an unknown column.
func (n *notices) ignore(name string) {
	const mostListed = 30
	quoted := text.Quote(name)
	if slices.Contains(n.unknown, quoted) || n.isRead(name) {
		return
	}
	if bare, _ := column.CutUnit(name); text.Key(bare) == "creditspread" {
		n.tell("spread", quoted+" is ignored: state a credit spread as hazard, which is about spread / (1 - recovery rate)")
	}
	if len(n.unknown) == mostListed {
		n.unknown = append(n.unknown, "and more")
	} else if len(n.unknown) < mostListed {
		n.unknown = append(n.unknown, quoted)
	}
}
