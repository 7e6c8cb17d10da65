package scope

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// DaysAYear converts between dates and times: the day count is Actual/365.
const DaysAYear = 365

// TimeOf returns the years from today to a date.
func TimeOf(date, today time.Time) float64 {
	return float64((date.Unix()-today.Unix())/(24*60*60)) / DaysAYear
}

// Dated returns style with the valuation_date of some fields, if they have one. Another date
// in style is an error, but a time of day in style replaces that of the fields.
func Dated(style text.Style, fields term.Fields) (text.Style, error) {
	t, ok := fields.Get("valuation_date")
	if !ok {
		return style, nil
	}
	today, err := text.Date(t.Text, style.Order)
	switch {
	case err != nil:
		return style, t.Errorf("%w", WithRemedy(err))
	case !style.Today.IsZero() && !style.Today.Equal(today):
		return style, t.Errorf("%s is not the date of --today, %s: drop one of them", today.Format(time.DateOnly), style.Today.Format(time.DateOnly))
	}
	style.Today, style.Now = today, cmp.Or(style.Now, text.ClockOf(t.Text, today))
	return style, nil
}

// WithRemedy adds to an error about a date the way to settle it.
func WithRemedy(err error) error {
	switch {
	case errors.Is(err, text.ErrWhichOrder):
		return fmt.Errorf("%w: write dates as 2027-06-18", err)
	case errors.Is(err, text.ErrNoToday):
		return fmt.Errorf("%w: add valuation_date to the file, or pass --today", err)
	}
	return err
}

// Three numbers with signs between them may be a date or a sum. They count as a date only
// if written as one, and are ambiguous if they are also valid arithmetic.
var (
	threeNumbers = regexp.MustCompile(`^(\d+)([/.,\- ]+)(\d+)([/.,\- ]+)(\d+)$`)
	isoDate      = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)
)

// isArithmetic reports whether s is like 1.25/2050 or 1 / 12 / 2050, which
// [text.Date] would take for a date.
func isArithmetic(s string) bool {
	m := threeNumbers.FindStringSubmatch(s)
	if m == nil {
		return false
	}
	first, second := strings.TrimSpace(m[2]), strings.TrimSpace(m[4])
	return first != second && second != "" || first != m[2] && mayBeArithmetic(s)
}

// mayBeArithmetic reports whether a date is like 1/12/2050 or 2050-10-15.
func mayBeArithmetic(s string) bool {
	m := threeNumbers.FindStringSubmatch(s)
	return m != nil && strings.ContainsAny(m[2], "/-") && m[1][0] != '0' && m[3][0] != '0' && m[5][0] != '0'
}

// DateOrder returns the order of day and month that the dates under t show, if they
// show just one.
func DateOrder(t term.Term) text.Order {
	var shown text.Order
	for todo := []term.Term{t}; len(todo) > 0; todo = append(todo[1:], todo[0].Items...) {
		if s := todo[0].Text; !isArithmetic(s) {
			shown |= text.OrderOf(s)
		}
	}
	return text.Sole(shown)
}

// namedTime reads a term such as O/N or Dec-25, which has failed as an expression. If it is no such time, or mentions
// a param and so is arithmetic, that error stands.
func (s *Scope) namedTime(t term.Term, asExpression error) (Quantity, error) {
	years, isTenor := text.NamedTenor(t.Text)
	friday, isMonth := text.ContractMonth(t.Text)
	switch {
	case !isTenor && !isMonth || Mentions(t, s.Names.Params.Keys()...):
		return Quantity{}, asExpression
	case isTenor:
		return figure(years, Tenor), nil
	case s.Style.Today.IsZero():
		return Quantity{}, WithRemedy(text.ErrNoToday)
	}
	if s.Notify != nil {
		s.Notify(text.MonthNotice)
	}
	return figure(TimeOf(friday, s.Style.Today), Date), nil
}
