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
	// Marks and orders are the unions of the decimal marks and of the orders of dates that have been shown.
	Marks  text.Mark
	orders text.Order
	// FitsHeader says that some row has no more cells than its header.
	FitsHeader bool
	// Sizes is kept for the columns rate and yield.
	Sizes [column.Yield + 1]Sizes
	// longest is the highest expiry that has no unit, and years says that one is under 1.
	longest float64
	years   bool
}

// CountsDays reports whether the expiries that have no unit seem to be counts of days, given the most years that one may be.
func (s *Survey) CountsDays(mostYears float64) bool { return s.longest > mostYears && !s.years }

// Marks returns the union of the decimal marks that a record's numbers show.
func (r *Record) Marks() (shown text.Mark) {
	if r.Clause() != "" { // any column may be a param's
		for i, cell := range r.Cells {
			if cell.Kind == sheet.Typed && i != r.Header.Index[column.ID] {
				shown |= text.MarkOf(cell.Text)
			}
		}
		return shown
	}
	for _, c := range r.Header.Used {
		if cell := r.At(r.Header.Index[c]); c.Spec().Holds != column.Words && c != column.Quantity && cell.Kind == sheet.Typed && cell.Text != "" {
			shown |= text.MarkOf(cell.Text)
		}
	}
	return shown
}

// Sizes counts a column's numbers that have no unit: those small enough to be fractions, and the others.
type Sizes struct{ Fractions, Percents int }

func (s *Sizes) note(cell sheet.Cell) {
	if cell.Text == "" || cell.Kind == sheet.Fraction {
		return
	}
	if x, err := text.Number(cell.Text, text.AnyMark); x >= text.BareRate || errors.Is(err, text.ErrWhichMark) {
		s.Percents++
	} else if x > 0 {
		s.Fractions++
	}
}

func (s *Survey) note(r *Record) {
	if r.Fault != nil {
		return
	}
	s.Marks |= r.Marks()
	if r.Clause() == "" {
		s.Sizes[column.Rate].note(r.At(r.Header.Index[column.Rate]))
		s.Sizes[column.Yield].note(r.At(r.Header.Index[column.Yield]))
		const mostDays = 20_000 // a higher number may be a date
		if x, _ := text.Number(r.At(r.Header.Index[column.Expiry]).Text, text.AnyMark); x > 0 && x < mostDays && r.Header.Suffix[column.Expiry] == "" {
			s.longest, s.years = max(s.longest, x), s.years || x < 1
		}
	} else {
		for _, cell := range r.Cells {
			s.orders |= text.OrderOf(cell.Text)
		}
	}
	s.FitsHeader = s.FitsHeader || len(r.Cells) <= len(r.Header.Names)
	for _, c := range [...]column.Column{column.Expiry, column.WindowStart, column.WindowEnd, column.ValuationDate} {
		s.orders |= text.OrderOf(r.At(r.Header.Index[c]).Text)
	}
	for pair := range strings.FieldsSeq(r.At(r.Header.Index[column.CashDividends]).Text) {
		date, _, _ := strings.Cut(pair, ":")
		s.orders |= text.OrderOf(date)
	}
}

// Order returns the order in which to read a date that does not show its own.
func (s *Survey) Order(date string) text.Order {
	if s.orders == text.AnyOrder && strings.Count(date, ".") == 2 {
		return text.DayFirst // 03.04.2027 is 3 April wherever dots are the custom
	}
	return text.Sole(s.orders)
}
