package table

import (
	"errors"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Survey is what the rows so far show of how their file is written.
type Survey struct {
	Marks
	// FitsHeader says that some row has no more cells than its header.
	FitsHeader       bool
	Rate, Yield, Vol Sizes

	dayFirst, monthFirst bool
}

// Marks are the decimal marks that some numbers have shown.
type Marks struct{ point, comma bool }

// Marks returns those that a record's numbers show.
func (r *Record) Marks() (m Marks) {
	for _, c := range r.Header.Used {
		if cell := r.At(r.Header.Index[c]); c.Spec().Holds != column.Words && cell.Kind == sheet.Typed && cell.Text != "" {
			shown := text.MarkOf(cell.Text)
			m.point, m.comma = m.point || shown == text.Point, m.comma || shown == text.Comma
		}
	}
	return m
}

// Only returns the one mark shown, or AnyMark.
func (m Marks) Only() text.Mark {
	return map[Marks]text.Mark{{point: true}: text.Point, {comma: true}: text.Comma}[m]
}

// Sizes counts a column's numbers that have no unit: those small enough to be fractions, and the others.
type Sizes struct{ Fractions, Percents int }

func (s *Sizes) note(cell sheet.Cell, limit float64) {
	if cell.Text == "" || cell.Kind == sheet.Fraction {
		return
	}
	if x, err := text.Number(cell.Text, text.AnyMark); x >= limit {
		s.Percents++
	} else if x > 0 || errors.Is(err, text.ErrWhichMark) && strings.IndexAny(cell.Text, ".,") == 1 && cell.Text[0] < '0'+byte(limit) {
		s.Fractions++
	} else if errors.Is(err, text.ErrWhichMark) {
		s.Percents++
	}
}

func (s *Survey) note(r *Record) {
	if r.Fault != nil {
		return
	}
	m := r.Marks()
	s.point, s.comma = s.point || m.point, s.comma || m.comma
	s.Vol.note(r.At(r.Header.Index[column.Vol]), text.BareVol)
	s.Rate.note(r.At(r.Header.Index[column.Rate]), text.BareRate)
	s.Yield.note(r.At(r.Header.Index[column.Yield]), text.BareRate)
	s.FitsHeader = s.FitsHeader || len(r.Cells) <= len(r.Header.Names)
	for _, c := range [...]column.Column{column.Expiry, column.WindowStart, column.WindowEnd, column.ValuationDate} {
		s.noteDate(r.At(r.Header.Index[c]).Text)
	}
	for pair := range strings.FieldsSeq(r.At(r.Header.Index[column.CashDividends]).Text) {
		date, _, _ := strings.Cut(pair, ":")
		s.noteDate(date)
	}
}

func (s *Survey) noteDate(date string) {
	order := text.OrderOf(date)
	s.dayFirst, s.monthFirst = s.dayFirst || order == text.DayFirst, s.monthFirst || order == text.MonthFirst
}

// Order returns the order in which to read a date that does not show its own.
func (s *Survey) Order(date string) text.Order {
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
