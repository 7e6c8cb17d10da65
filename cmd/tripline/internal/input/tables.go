package input

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/term"
)

// The most rows, and bytes of their text, that are held back. A book's reader looks as far ahead.
const mostHeld, mostHeldBytes = 10_000, 8 << 20

// tableCheck stops a run if what all its rows share is broken: the market file, or a table that it or the one clause file names.
//
// These are read with each row's spot and dates, so an error may be the fault of one row. A table is broken if it cannot be
// opened, or if it fails a row and no row can be read. The market file is broken if it also fails each row in the same words.
type tableCheck struct {
	// market and clause are the names of those files, or empty, and tables has the paths of their tables.
	market, clause string
	tables         []string
	// sound says that a row has shown that they can be read, or that their errors depend on the row.
	sound bool

	held []Row // read, but not yet returned
	end  error // what follows them, if the reading has ended
}

func newTableCheck(market, name string, isBook bool) tableCheck {
	c := tableCheck{market: market, tables: marketfile.TablesOf(market)}
	if !isBook && name != "-" {
		c.clause, c.tables = name, append(c.tables, marketfile.TablesOf(name)...)
	}
	c.sound = market == "" && len(c.tables) == 0
	return c
}

// next returns the next row from read, or else the error of what is broken.
func (c *tableCheck) next(read func() (Row, error)) (row Row, err error) {
	if !c.sound && len(c.held) == 0 && c.end == nil {
		if broken := c.hold(read); broken != nil {
			c.held, c.end = nil, broken
		}
	}
	switch {
	case len(c.held) > 0:
		row, c.held[0], c.held = c.held[0], Row{}, c.held[1:]
		return row, nil
	case c.end != nil:
		return row, c.end
	}
	return read()
}

// hold reads a row. If a shared file fails that, it reads on to the first row that is valid, and returns the file's error if there is none.
func (c *tableCheck) hold(read func() (Row, error)) (broken error) {
	for bytes := 0; len(c.held) < mostHeld && bytes < mostHeldBytes; {
		row, err := read()
		if c.end = err; errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil //nolint:nilerr // the rows fail by themselves, and then the run stops for this
		}
		c.held, bytes = append(c.held, row), bytes+row.Bytes
		if err = row.Err; err == nil && row.Varied != nil {
			err = row.Varied.At(row.Varied.Start).Err
		}
		ofTable, shared := c.ofShared(err)
		if err == nil || broken != nil && shared != nil && !ofTable && shared.Error() != broken.Error() {
			c.sound = true
			return nil
		}
		broken = cmp.Or(broken, shared)
		if broken == nil || errors.Is(broken, fs.ErrNotExist) || errors.Is(broken, fs.ErrPermission) {
			break
		}
	}
	return broken
}

// ofShared returns a row's error without the row's place, if it is about one of the tables or the market file. Otherwise it returns nil.
func (c *tableCheck) ofShared(err error) (ofTable bool, _ error) {
	at, ok := errors.AsType[term.Error](err)
	isTableOf := func(file, name string) bool {
		return file != "" && slices.Contains(c.tables, filepath.Join(filepath.Dir(file), filepath.FromSlash(name)))
	}
	switch t := at.Term; {
	case !ok:
	case t.File == c.market && isTableOf(c.market, t.Text), isTableOf(c.market, t.File): // the term names a table, or is a cell of one
		return true, at
	case t.File == "" && isTableOf(c.clause, t.Text), isTableOf(c.clause, t.File):
		return true, term.InFile(c.clause, at)
	case t.File != "" && t.File == c.market && t.Line > 0: // an override has no line
		return false, at
	}
	return false, nil
}
