// Package fixings reads a table of past closes, through package tabular. It has a column of dates, and for each
// asset a close and optionally a high and a low: in columns of its own, or in rows that name it.
package fixings

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/age"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// maxRows is over a century of days for ten assets, a row for each.
const maxRows = 500_000

// Table is the closes of some assets by date. It is immutable.
type Table struct {
	// Dates ascend.
	Dates []time.Time
	// names has each asset's name as it is written, which is empty if the table gives it none.
	names  []string
	series []age.Series
	// faults has, for each, the first cell that could not be read. It matters only if the asset is needed.
	faults []error
}

// Open reads the table of that name. Its errors begin with the name.
func Open(name string, style text.Style) (*Table, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, term.InFile(name, err)
	}
	defer func() { _ = file.Close() }() // it was only read
	t, err := Read(file, style)
	if err != nil {
		return nil, term.InFile(name, err)
	}
	for i, fault := range t.faults {
		if fault != nil {
			t.faults[i] = term.InFile(name, fault)
		}
	}
	return t, nil
}

// Read reads a whole table. The style settles its dates and numbers where they leave that open.
func Read(file io.Reader, style text.Style) (*Table, error) {
	table, err := tabular.Read(file, score, maxRows)
	if err != nil {
		return nil, err
	}
	records := table.Records
	first := slices.IndexFunc(table.Top(), func(r sheet.Record) bool { return isHeader(r.Texts()) })
	if first < 0 {
		return nil, errors.New("no header is understood: name the columns date and close, or date and each asset, with any high and low as in SPX_high")
	}
	r := reading{Reading: table.Begin(style), prices: map[time.Time]map[column]float64{}}
	for i := first; i < len(records) && err == nil; i++ {
		if record := &records[i]; isHeader(record.Texts()) {
			r.header, err = newHeader(titlesOf(records[:i+1]))
		} else if record.Width() > 1 || tabular.HasFigure(record.Texts()) { // or else it is a note
			err = r.row(record)
		}
	}
	if err != nil {
		return nil, err
	}
	return r.table(), nil
}

// reading is the state of one call of [Read].
type reading struct {
	*tabular.Reading
	header
	names  []string
	faults []error
	prices map[time.Time]map[column]float64
}

func (r *reading) row(record *sheet.Record) error {
	if err := r.CheckRow(record, r.width, len(r.columns)); err != nil {
		return err
	}
	date, err := r.Date(tabular.FieldOf(record, r.date, "", ""))
	if err != nil {
		return tabular.AtLine(record.Line, fmt.Errorf("date: %w", err))
	}
	if r.prices[date] == nil {
		r.prices[date] = map[column]float64{}
	}
	for i, c := range r.columns {
		if c.field == unused {
			continue
		}
		if r.asset >= 0 {
			c.asset = record.At(r.asset).Text
		}
		if !slices.Contains(r.names, c.asset) {
			r.names, r.faults = append(r.names, c.asset), append(r.faults, nil)
		}
		if err := r.cell(tabular.FieldOf(record, i, "", ""), c, r.prices[date]); err != nil {
			at := &r.faults[slices.Index(r.names, c.asset)]
			*at = cmp.Or(*at, fmt.Errorf("%s, column %s: %w", date.Format(time.DateOnly), text.Quote(r.titles[i]), err))
		}
	}
	return nil
}

// cell adds a price to those of its date.
func (r *reading) cell(cell tabular.Field, c column, prices map[column]float64) error {
	if tabular.IsGap(cell.Text) {
		return nil
	}
	x, err := r.Number(cell)
	switch earlier, twice := prices[c]; {
	case err != nil:
		return err
	case x < 0 || x == 0 && c.field == closing:
		return fmt.Errorf("must be positive, not %v; leave a missing price empty", x)
	case twice && earlier != x:
		return fmt.Errorf("it is given twice, as %v and as %v", earlier, x)
	}
	prices[c] = x
	return nil
}

func (r *reading) table() *Table {
	t := &Table{Dates: slices.SortedFunc(maps.Keys(r.prices), time.Time.Compare), names: r.names, faults: r.faults}
	for i, name := range r.names {
		prices := func(f field) []float64 {
			return list.Map(t.Dates, func(date time.Time) float64 { return r.prices[date][column{name, f}] })
		}
		s := age.Series{Close: prices(closing), High: prices(high), Low: prices(low)}
		for k, x := range s.Close {
			// A close may lie just outside the range of the session, since it is set by an auction.
			if s.High[k] > 0 && s.High[k] < s.Low[k] || s.Low[k] > 1.01*x && x > 0 || s.High[k] > 0 && s.High[k] < x/1.01 {
				t.faults[i] = cmp.Or(t.faults[i], fmt.Errorf("%s: the close, %v, is not between the low, %v, and the high, %v", t.Dates[k].Format(time.DateOnly), x, s.Low[k], s.High[k]))
			} else if x > 0 && s.High[k] > 0 && s.Low[k] > 0 {
				s.High[k], s.Low[k] = max(s.High[k], x), min(s.Low[k], x)
			}
		}
		t.series = append(t.series, s)
	}
	return t
}

// Unnamed reports whether the table has a plain close, which serves any contract on one asset.
func (t *Table) Unnamed() bool { return slices.Contains(t.names, "") }

// Series returns the prices of an asset, by date. If it is the only one that a contract reads, it may be the table's
// plain close. The name is empty for a market of one asset, which also takes the only asset of a table.
func (t *Table) Series(name string, only bool) (age.Series, error) {
	i := term.Find(t.names, name)
	if i < 0 && only {
		i = slices.Index(t.names, "")
	}
	if i < 0 && name == "" && len(t.names) == 1 {
		i = 0
	}
	switch {
	case len(t.Dates) == 0:
		return age.Series{}, nil
	case i < 0 && name == "":
		return age.Series{}, fmt.Errorf("fixings: the table has %s, and the market does not name its asset: call its column close", strings.Join(t.names, ", "))
	case i < 0:
		return age.Series{}, fmt.Errorf("fixings: the table has no closes of %s%s", name, text.Suggestion(name, "", t.names))
	}
	return t.series[i], t.faults[i]
}

// Wrapped lets a public type hold a table without exporting it, by embedding. [Unwrap] gets the table back.
type Wrapped struct{ table *Table }

// Wrap returns a Wrapped that holds t.
func Wrap(t *Table) Wrapped { return Wrapped{t} }

// Unwrap returns the table in a value that embeds a [Wrapped].
func Unwrap(w interface{ unwrap() *Table }) *Table { return w.unwrap() }

func (w Wrapped) unwrap() *Table { return w.table }
