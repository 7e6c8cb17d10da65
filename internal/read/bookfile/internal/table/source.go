package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/evidence"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Record is a row as its file has it, under its header.
type Record struct {
	sheet.Record
	Header *Header
	// Units is what the book's other rows show of the units of this one's columns, once they have been weighed.
	Units *evidence.Units
}

// Clause returns the path of the clause file that the record names, or "" if it is a plain row.
func (r *Record) Clause() string { return r.Header.ClauseOf(&r.Record) }

// lookahead lets a source see rows before it takes them.
type lookahead struct {
	rows    sheet.Rows
	pending []sheet.Record
	err     error // what ended the rows
}

// peek returns the i-th row that has not been taken, and whether there is one.
func (l *lookahead) peek(i int) (r sheet.Record, ok bool) {
	for i >= len(l.pending) && l.err == nil {
		if r, l.err = l.rows.Next(); l.err == nil {
			r.Keys = slices.Clone(r.Keys)
			l.pending = append(l.pending, r)
		}
	}
	if i >= len(l.pending) {
		return r, false
	}
	return l.pending[i], true
}

func (l *lookahead) take() (r sheet.Record, err error) {
	switch {
	case len(l.pending) > 0:
		r, l.pending = l.pending[0], l.pending[1:]
		return r, nil
	case l.err != nil:
		return r, l.err
	}
	return l.rows.Next()
}

// SureHeader is how many known names make a row the header at once. Failing
// that, the header is the row with the most.
const SureHeader = 5

var (
	errEmpty    = errors.New("the file is empty")
	errNoHeader = fmt.Errorf("no header: none of the first %d rows names the columns type, spot, strike, expiry, rate and vol", sheet.MaxTitleRows)
)

// grid is a source of the rows below the header of delimited text or of a worksheet.
type grid struct {
	lookahead
	layout *Layout
	header *Header
	begun  bool // some contract has followed the header
}

func newGrid(rows sheet.Rows, l *Layout) (*grid, error) {
	g := &grid{lookahead: lookahead{rows: rows}, layout: l}
	var titles []sheet.Record
	best, most, size := 0, 0, 0
	for len(titles) < sheet.MaxTitleRows && most < SureHeader && size < lookaheadBytes {
		rec, err := rows.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if rec.Width() == 0 {
			continue
		}
		if n := l.knownNames(rec.Texts()); n > most {
			best, most = len(titles), n
		}
		titles, size = append(titles, rec), size+rec.Size
	}
	switch {
	case len(titles) == 0:
		return nil, errEmpty
	case most == 0:
		return nil, errNoHeader
	}
	g.pending = titles[best+1:]
	g.begin(titles[best].Texts())
	return g, titles[best].Fault
}

// begin makes a row of names the header of the rows below. If each of those is one cell longer, starts with an empty
// cell, and some end in a value that has no name, then it is the first name that is missing.
func (g *grid) begin(names []string) {
	fits := func(r sheet.Record) bool { return len(r.Cells) != len(names)+1 || r.Cells[0].Text != "" }
	overflows := func(r sheet.Record) bool {
		return r.Width() > len(names) || strings.Join(names[max(r.Width()-1, 0):], "") == ""
	}
	shifted := !slices.ContainsFunc(g.sample(1), fits) && !slices.ContainsFunc(g.sample(sampleRows), fits) && slices.ContainsFunc(g.sample(sampleRows), overflows)
	if shifted {
		names = slices.Insert(names, 0, "")
	}
	g.header, g.begun = g.layout.newHeader(names, g.sample), false
	for h := g.header; h != nil && shifted; h = h.puts {
		h.Shifted, h.Notices = true, append(h.Notices, "each row starts with an empty cell that the header lacks, which is skipped")
	}
}

// sample is a [sampler]. It leaves out the rows with no figure, and stops at another header.
func (g *grid) sample(n int) (rows []sheet.Record) {
	for i, size := 0, 0; len(rows) < n && size < lookaheadBytes && i < lookaheadRows; i++ {
		r, ok := g.peek(i)
		if size += r.Size; ok && (figures(&r) > 0 || slices.ContainsFunc(r.Texts(), column.IsClausePath) || slices.ContainsFunc(r.Cells, isSymbol)) && r.Fault == nil {
			rows = append(rows, r)
		} else if !ok || g.layout.knownNames(r.Texts()) >= SureHeader {
			break
		}
	}
	return rows
}

func (g *grid) next() (Record, error) {
	for {
		r, err := g.take()
		if err != nil || r.Fault != nil || !g.skips(&r) {
			g.begun = true
			return Record{Record: r, Header: g.header}, err
		}
	}
}

// skips reports whether a row holds no contract. It may be blank, a comment, a rule, a code fence or a
// vendor's footer. It may also be a row of units, or a new header where two files are joined, which then
// applies to the rows below.
func (g *grid) skips(r *sheet.Record) bool {
	n := figures(r)
	if n >= 2 {
		return false
	}
	texts, first := r.Texts(), r.At(0).Text
	switch all := strings.Join(texts, ""); {
	case g.layout.knownNames(texts) >= SureHeader, slices.Equal(texts, g.header.Names):
		g.begin(texts)
		return true
	case strings.HasPrefix(first, "#") && n == 0 && (len(texts) < g.header.Named || all == first && strings.Contains(first, " ")),
		strings.Trim(all, "-=+:` ") == "", vendors.IsFooter(first) && all == first:
		return true
	}
	return !g.begun && n == 0 && g.header.ClauseOf(r) == "" && g.takeUnits(texts)
}

// figures counts the cells that begin with a digit, as far as 2.
func figures(r *sheet.Record) (n int) {
	for i := 0; i < len(r.Cells) && n < 2; i++ {
		if s := r.Cells[i].Text; s != "" && '0' <= s[0] && s[0] <= '9' {
			n++
		}
	}
	return n
}

// takeUnits adds a row of units to the header, and reports whether it was one.
func (g *grid) takeUnits(units []string) bool {
	names, found := slices.Clone(g.header.Names), false
	for c, i := range g.header.Index {
		if i < 0 || i >= len(units) || column.Column(c).OfPortfolio() {
			continue
		}
		unit := strings.TrimPrefix(strings.Trim(units[i], "()[] "), "in ")
		if _, isType := column.IsPut[text.Key(unit)]; isType && column.Column(c) == column.Type {
			return false
		}
		suffix, _ := column.Title{Column: column.Column(c), Unit: unit}.Suffix()
		if found = found || suffix != ""; column.Column(c).Spec().Holds != column.Words && strings.Trim(unit, "-") != "" {
			if names[i] = column.Column(c).Spec().Name + " (" + unit + ")"; g.header.Portfolio { // K may be a param
				bare, _ := column.CutUnit(g.header.Names[i])
				names[i] = bare + " (" + unit + ")"
			}
		}
	}
	for _, i := range g.header.Unread { // in a portfolio they may be params
		if !g.header.Portfolio || i >= len(units) || i == g.header.Index[column.Clause] {
			continue
		}
		if suffix, _ := column.SuffixOf(strings.TrimPrefix(strings.Trim(units[i], "()[] "), "in ")); suffix != "" {
			names[i], found = names[i]+" ("+suffix+")", true
		}
	}
	if found {
		g.header = g.layout.newHeader(names, g.sample)
	}
	return found
}

// objects is a source of JSON objects, each under the header of its own keys.
type objects struct {
	lookahead
	layout  *Layout
	headers []*Header
}

func (o *objects) next() (rec Record, err error) {
	if rec.Record, err = o.take(); err != nil {
		return rec, err
	}
	first := o.headers == nil
	if rec.Header = o.headerOf(rec.Record); first && rec.Clause() == "" && holdsColumns(&rec) {
		return rec, sheet.ErrShape
	}
	return rec, nil
}

// holdsColumns reports whether an object holds a whole table in some other shape, rather than one contract.
func holdsColumns(r *Record) bool {
	h, isList := r.Header, func(c sheet.Cell) bool { return c.Kind == sheet.Nested }
	if isList(r.At(h.Index[column.Spot])) || isList(r.At(h.Index[column.Strike])) {
		return true
	}
	return !h.Has(column.Spot) && !h.Has(column.Strike) && !h.Has(column.Symbol) && (slices.ContainsFunc(r.Cells, isList) || strings.Contains(strings.Join(h.Names, ""), "."))
}

func (o *objects) headerOf(first sheet.Record) *Header {
	const cached = 256
	if i := slices.IndexFunc(o.headers, func(h *Header) bool { return slices.Equal(h.Names, first.Keys) }); i >= 0 {
		return o.headers[i]
	}
	names := list.Map(first.Keys, strings.Clone) // so that the row's text can be freed
	if len(o.headers) == cached {
		o.headers = o.headers[:0]
	}
	h := o.layout.newHeader(names, func(n int) []sheet.Record {
		if n > 1 {
			o.peek(n - 2)
		}
		alike := slices.DeleteFunc(slices.Clone(o.pending), func(r sheet.Record) bool { return !slices.Equal(r.Keys, names) })
		return append([]sheet.Record{first}, alike[:min(n-1, len(alike))]...)
	})
	o.headers = append(o.headers, h)
	return h
}
