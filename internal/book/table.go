package book

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
)

// source yields the records of a file, then io.EOF.
type source interface {
	next() (record, error)
}

// sureHeader is how many known names make a row the header at once. Failing
// that, the header is the row with the most.
const sureHeader = 5

var errNoHeader = fmt.Errorf("no header: none of the first %d rows names the columns type, spot, strike, expiry, rate and vol", MaxTitleRows)

// table is a source of the rows below the header of a grid of cells.
type table struct {
	grid    source
	header  *header
	pending []record // read in search of the header
}

func newTable(grid source) (*table, error) {
	var rows []record
	best, most, size := 0, 0, 0
	for len(rows) < MaxTitleRows && most < sureHeader && size < lookaheadBytes {
		rec, err := grid.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if rec.filled() == 0 {
			continue
		}
		if n := knownNames(rec.texts()); n > most {
			best, most = len(rows), n
		}
		rows, size = append(rows, rec), size+rec.size
	}
	switch {
	case len(rows) == 0:
		return nil, errEmpty
	case most == 0:
		return nil, errNoHeader
	}
	return &table{grid: grid, header: newHeader(rows[best].texts()), pending: rows[best+1:]}, rows[best].fault
}

func knownNames(names []string) int {
	seen := map[column]bool{}
	for _, name := range names {
		if t, known := readTitle(name); known {
			seen[t.column] = true
		}
	}
	return len(seen)
}

func (r *record) texts() []string {
	texts := make([]string, len(r.cells))
	for i, c := range r.cells {
		texts[i] = c.text
	}
	return texts
}

func (t *table) next() (rec record, err error) {
	for {
		if len(t.pending) > 0 {
			rec, t.pending = t.pending[0], t.pending[1:]
		} else if rec, err = t.grid.next(); err != nil {
			return rec, err
		}
		if rec.header = t.header; rec.fault != nil || !t.noContract(&rec) {
			return rec, nil
		}
	}
}

// noContract reports whether a row is blank, a comment, a code fence, or the
// header again, as where two files are joined.
func (t *table) noContract(rec *record) bool {
	switch first := rec.at(0).text; rec.filled() {
	case 0:
		return true
	case 1:
		return strings.HasPrefix(first, "#") && len(rec.cells) < t.header.named || first == "```"
	}
	for i, name := range t.header.names {
		if rec.at(i).text != name {
			return false
		}
	}
	return true
}

// misaligned returns an error if a row of delimited text may have lost or gained
// a separator, which would put its values under the wrong names. A row may leave
// out the barrier's columns at its end, and may have empty cells to spare if
// spare says that the other rows do.
func misaligned(rec *record, spare func() bool) error {
	h, n := rec.header, len(rec.cells)
	wrong := func(advice string) error {
		return fmt.Errorf("it has %d cells but the header has %d: %s", n, h.named, advice)
	}
	const quoteIt = "put quotes around a value that holds the separator"
	for i := h.named; i < n; i++ {
		if s := rec.cells[i].text; s != "" && (i >= len(h.names) || '0' <= s[0] && s[0] <= '9') {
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
	if rec.cut || rec.cells[n-1].text == "" {
		return wrong("one is missing, or the row is cut short")
	}
	return nil
}
