package bookfile

import (
	"errors"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// marks are the decimal marks that some numbers have shown.
type marks struct{ point, comma bool }

func (r *record) marks() (m marks) {
	for c := range columns {
		if cell := r.At(r.header.index[c]); columns[c].holds != words && cell.Kind == sheet.Typed && cell.Text != "" {
			shown := text.MarkOf(cell.Text)
			m.point, m.comma = m.point || shown == text.Point, m.comma || shown == text.Comma
		}
	}
	return m
}

// only returns the one mark shown, or AnyMark.
func (m marks) only() text.Mark {
	return map[marks]text.Mark{{point: true}: text.Point, {comma: true}: text.Comma}[m]
}

// sizes counts a column's bare numbers: those that would pass for fractions, and the others.
type sizes struct{ fractions, percents int }

func (s *sizes) note(cell sheet.Cell, limit float64) {
	if cell.Text == "" || cell.Kind == sheet.Fraction {
		return
	}
	if x, err := text.Number(cell.Text, text.AnyMark); x >= limit {
		s.percents++
	} else if x > 0 || errors.Is(err, text.ErrWhichMark) && strings.IndexAny(cell.Text, ".,") == 1 && cell.Text[0] < '0'+byte(limit) {
		s.fractions++
	} else if errors.Is(err, text.ErrWhichMark) {
		s.percents++
	}
}

// sizesOf returns those of a column, or nil if they are not counted.
func (s *survey) sizesOf(c column) *sizes {
	switch c {
	case colVol:
		return &s.vol
	case colRate:
		return &s.rate
	case colYield:
		return &s.yield
	default:
		return nil
	}
}

// survey is what the rows so far show of how their file is written.
type survey struct {
	marks
	dayFirst, monthFirst bool
	fitsHeader           bool // some row has no cell to spare
	vol, rate, yield     sizes
}

func (s *survey) note(r *record) {
	if r.Fault != nil {
		return
	}
	m := r.marks()
	s.point, s.comma = s.point || m.point, s.comma || m.comma
	s.vol.note(r.At(r.header.index[colVol]), text.BareVol)
	s.rate.note(r.At(r.header.index[colRate]), text.BareRate)
	s.yield.note(r.At(r.header.index[colYield]), text.BareRate)
	s.fitsHeader = s.fitsHeader || len(r.Cells) <= len(r.header.names)
	for _, c := range [...]column{colExpiry, colWindowStart, colWindowEnd, colValuationDate} {
		s.noteDate(r.At(r.header.index[c]).Text)
	}
	for pair := range strings.FieldsSeq(r.At(r.header.index[colCashDividends]).Text) {
		date, _, _ := strings.Cut(pair, ":")
		s.noteDate(date)
	}
}

func (s *survey) noteDate(date string) {
	order := text.OrderOf(date)
	s.dayFirst, s.monthFirst = s.dayFirst || order == text.DayFirst, s.monthFirst || order == text.MonthFirst
}

// order returns the order in which to read a date that does not show its own.
func (s *survey) order(date string) text.Order {
	switch {
	case s.monthFirst && s.dayFirst:
		return text.AnyOrder
	case s.monthFirst:
		return text.MonthFirst
	case s.dayFirst, strings.Count(date, ".") == 2: // 03.04.2027 is 3 April wherever dots are the custom
		return text.DayFirst
	}
	return text.AnyOrder
}
