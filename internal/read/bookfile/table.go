package bookfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// source yields the records of a file, then io.EOF.
type source interface {
	next() (record, error)
}

// sureHeader is how many known names make a row the header at once. Failing
// that, the header is the row with the most.
const sureHeader = 5

var errNoHeader = fmt.Errorf("no header: none of the first %d rows names the columns type, spot, strike, expiry, rate and vol", sheet.MaxTitleRows)

// table is a source of the rows below the header of a grid of cells.
type table struct {
	grid    sheet.Rows
	terms   *layout
	err     error // what ended the reading of a sample
	header  *header
	pending []sheet.Record // read in search of the header, or as a sample
	begun   bool           // some contract has followed the header
}

func newTable(grid sheet.Rows, l *layout) (*table, error) {
	var rows []sheet.Record
	best, most, size := 0, 0, 0
	for len(rows) < sheet.MaxTitleRows && most < sureHeader && size < lookaheadBytes {
		rec, err := grid.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if rec.Blank() {
			continue
		}
		if n := l.knownNames(rec.Texts()); n > most {
			best, most = len(rows), n
		}
		rows, size = append(rows, rec), size+rec.Size
	}
	switch {
	case len(rows) == 0:
		return nil, errEmpty
	case most == 0:
		return nil, errNoHeader
	}
	t := &table{grid: grid, terms: l, pending: rows[best+1:]}
	t.header = l.newHeader(rows[best].Texts(), t.sample)
	return t, rows[best].Fault
}

// sample is a [sampler]. It leaves out the rows with no figure, and stops at another header.
func (t *table) sample(n int) (rows []sheet.Record) {
	for i, size := 0, 0; len(rows) < n && size < lookaheadBytes && i < lookaheadRows; i++ {
		if i == len(t.pending) && t.err == nil {
			var r sheet.Record
			if r, t.err = t.grid.Next(); t.err == nil {
				t.pending = append(t.pending, r)
			}
		}
		if i == len(t.pending) {
			break
		}
		r := record{Record: t.pending[i]}
		if size += r.Size; r.figures() > 0 && r.Fault == nil {
			rows = append(rows, r.Record)
		} else if t.terms.knownNames(r.Texts()) >= sureHeader {
			break
		}
	}
	return rows
}

func (t *table) next() (rec record, err error) {
	for {
		if len(t.pending) > 0 {
			rec.Record, t.pending = t.pending[0], t.pending[1:]
		} else if t.err != nil {
			return rec, t.err
		} else if rec.Record, err = t.grid.Next(); err != nil {
			return rec, err
		}
		if rec.header = t.header; rec.Fault == nil && t.layout(&rec) {
			continue
		}
		t.begun = true
		return rec, nil
	}
}

// layout reports whether a row holds no contract: it is blank, a comment, a rule,
// a code fence or a vendor's footer; or it is a row of units, or a new header where two files are
// joined, and so says how to read the rows below.
func (t *table) layout(rec *record) bool {
	if rec.figures() >= 2 {
		return false
	}
	texts, first := rec.Texts(), rec.At(0).Text
	switch {
	case t.terms.knownNames(texts) >= sureHeader, slices.Equal(texts, t.header.names):
		t.header, t.begun = t.terms.newHeader(texts, t.sample), false
		return true
	case strings.HasPrefix(first, "#") && rec.figures() == 0 && (len(texts) < t.header.named || strings.Join(texts, "") == first && strings.Contains(first, " ")):
		return true
	case strings.Trim(strings.Join(texts, ""), "-=+:` ") == "", strings.HasPrefix(first, "Downloaded from ") && strings.Join(texts, "") == first:
		return true
	}
	return !t.begun && rec.figures() == 0 && t.takeUnits(texts)
}

// figures counts the cells that begin with a digit, as far as 2.
func (r *record) figures() (n int) {
	for i := 0; i < len(r.Cells) && n < 2; i++ {
		if s := r.Cells[i].Text; s != "" && '0' <= s[0] && s[0] <= '9' {
			n++
		}
	}
	return n
}

// takeUnits adds a row of units to the header, and reports whether it was one.
func (t *table) takeUnits(units []string) bool {
	names, found := slices.Clone(t.header.names), false
	for c, i := range t.header.index {
		if i < 0 || i >= len(units) {
			continue
		}
		unit := strings.TrimPrefix(strings.Trim(units[i], "()[] "), "in ")
		if _, isType := isPut[text.Key(unit)]; isType && column(c) == colType {
			return false
		}
		suffix, _ := title{column: column(c), unit: unit}.suffix()
		if found = found || suffix != ""; columns[c].holds != words && strings.Trim(unit, "-") != "" {
			names[i] = columns[c].name + " (" + unit + ")"
		}
	}
	if found {
		t.header = t.terms.newHeader(names, t.sample)
	}
	return found
}

// misaligned returns an error if a row of delimited text may have lost or gained
// a separator, which would put its values under the wrong names. A row may leave
// out the barrier's columns at its end, and may have empty cells to spare if
// spare says that the other rows do.
func misaligned(rec *record, spare func() bool) error {
	h, n := rec.header, len(rec.Cells)
	wrong := func(advice string) error {
		return fmt.Errorf("it has %d cells but the header has %d: %s", n, h.named, advice)
	}
	const quoteIt = "put quotes around a value that holds the separator"
	for i := h.named; i < n; i++ {
		if s := rec.Cells[i].Text; s != "" && (i >= len(h.names) || '0' <= s[0] && s[0] <= '9') {
			return wrong("no column is named for " + text.Quote(s) + "; " + quoteIt)
		}
	}
	if n > len(h.names) && !spare() {
		return wrong(quoteIt)
	}
	if n >= h.named {
		return nil
	}
	for c := colType; c < colBarrierType; c++ {
		if h.index[c] >= n {
			return wrong("there is none for " + h.name(c))
		}
	}
	if rec.Cut || rec.Cells[n-1].Text == "" {
		return wrong("one is missing, or the row is cut short")
	}
	return nil
}
