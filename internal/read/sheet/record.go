package sheet

import (
	"math"
	"strconv"
	"time"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Record is one row of a file, before any meaning is given to it.
type Record struct {
	Cells []Cell
	// Keys names the cells of a JSON object. It holds only until the next record is read.
	Keys  []string
	Line  int   // in the file or sheet; 0 if that has no meaning
	Size  int   // in bytes, with its cells
	Cut   bool  // the file ends in this row, with no line end
	Fault error // why the cells cannot be trusted
}

// cellSize is what a cell costs in memory beside its text.
const cellSize = 24

// Cell is a trimmed value, with the type that its file gives it.
type Cell struct {
	Text string
	Kind Kind
}

// Kind is how a cell's text is to be read.
type Kind uint8

// The kinds. All but Typed use a decimal point, whatever the locale.
const (
	Typed    Kind = iota // text, in the writer's own locale
	Machine              // a number that a program wrote
	From1904             // a number in a workbook that counts its dates from 1904
	Fraction             // a number that a spreadsheet shows as a percent
	Nested               // a JSON array or object
)

// At returns a cell, which is empty if the row has none there.
func (r *Record) At(i int) Cell {
	if i < 0 || i >= len(r.Cells) {
		return Cell{}
	}
	return r.Cells[i]
}

// Texts returns the text of each cell.
func (r *Record) Texts() []string {
	return list.Map(r.Cells, func(c Cell) string { return c.Text })
}

// Width returns the number of a row's cells, less the empty ones at its end. It is 0 for a blank row.
func (r *Record) Width() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1].Text == "" {
		n--
	}
	return n
}

// Style returns the style in which to read the cell, given that of its file.
func (c Cell) Style(style text.Style) text.Style {
	if c.Kind != Typed {
		style.Mark = text.Point
	}
	return style
}

// Dated returns the cell's text for a column of times. A number that can only be a date from 2000 to 2099 is rewritten
// as that date. It may be a spreadsheet's serial day number, or Unix time in seconds, milliseconds, microseconds or
// nanoseconds.
func (c Cell) Dated() string {
	const firstDay, lastDay, firstSecond, lastSecond = 36526, 73050, 946684800, 4102444800
	if len(c.Text) < len("36526") || len(c.Text) > 7 && c.Text[4] == '-' {
		return c.Text
	}
	x, err := strconv.ParseFloat(c.Text, 64)
	if c.Kind == From1904 && x <= lastDay {
		x += daysTo1904
	}
	if err == nil && x >= firstDay && x <= lastDay {
		return serialDate(x)
	}
	for perSecond := 1.0; err == nil && perSecond <= 1e9; perSecond *= 1000 {
		if seconds := x / perSecond; seconds >= firstSecond && seconds < lastSecond {
			return stamp(time.UnixMilli(int64(math.Round(1000*seconds))).UTC(), "Z")
		}
	}
	return c.Text
}

// IsUnixTime reports whether [Cell.Dated] reads the cell as Unix time.
func (c Cell) IsUnixTime() bool {
	x, _ := strconv.ParseFloat(c.Text, 64) // what is not a number gives 0
	return x > 1e8 && c.Dated() != c.Text
}

const daysTo1904 = 1462

// serialDate formats a spreadsheet's serial day number as a date, to the nearest second.
func serialDate(days float64) string {
	whole, part := math.Modf(days)
	return stamp(text.SerialDate(int(whole)).Add(time.Duration(part*24*float64(time.Hour))).Round(time.Second), "")
}

// stamp writes a date, with its time of day unless that is midnight.
func stamp(t time.Time, zone string) string {
	if t.Equal(t.Truncate(24 * time.Hour)) {
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999") + zone
}
