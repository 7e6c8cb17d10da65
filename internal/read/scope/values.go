package scope

import (
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// CountRounding is how far from whole a count such as expiry / 1d may be.
const CountRounding = 1e-9

// Plain evaluates a term that is not a time, and so cannot be a tenor or a date.
func (s *Scope) Plain(t term.Term, may expression.Variables) Quantity {
	q := s.Quantity(t, may)
	switch {
	case q.Unit&Date == 0 && q.Ambiguity()&expression.Arithmetic != 0 && q.ambiguous > s.Expiry:
		s.Failf(t, "%s has figures that could be a date, but are not set against t; %s, and else name the date in a param, as 2027-06-18",
			text.Quote(t.Text), arithmeticRemedy)
	case q.Ambiguity()&expression.Millions != 0:
		s.Failf(t, "%s uses a figure such as 3m, which could be months or millions: write 3mo or 3e6", text.Quote(t.Text))
	case q.Unit&(Tenor|Date) != 0:
		s.Failf(t, "%s is a tenor or a date, but this is not a time", text.Quote(t.Text))
	}
	return q
}

// Number evaluates a constant.
func (s *Scope) Number(t term.Term) float64 { return s.Plain(t, 0).At(0, 0) }

// Fraction evaluates a rate or a volatility. If its value today is limit or more, it needs a
// percent sign to show that so large a value is meant.
func (s *Scope) Fraction(t term.Term, may expression.Variables, limit float64) *expression.Expr {
	q := s.Plain(t, may)
	if x := q.At(s.Spot, 0); q.Units&Percent == 0 && !math.IsNaN(x) && !math.IsInf(x, 0) {
		s.Check(t, text.CheckBare(x, limit))
	}
	return q.Expr
}

// Price evaluates a level or a sum of cash in the currency of the spot. A term
// sheet's "barrier 70%" means 70% of something, so it is refused unless the spot
// is itself about 100%.
func (s *Scope) Price(t term.Term, may expression.Variables) *expression.Expr {
	const aboutOne = 2
	q := s.Plain(t, may)
	if q.Unit == Percent && s.Spot > aboutOne {
		s.Failf(t, "%s is a percentage, but of what? Write it as in 70%% * K", text.Quote(t.Text))
	}
	return q.Expr
}

// Compile turns the expression of a term into a function, and checks its range.
func (s *Scope) Compile(t term.Term, e *expression.Expr, want expression.Range) boundary.Func {
	if s.Err != nil {
		return boundary.Func{}
	}
	f, err := s.Compiler.Func(e, want)
	s.Check(t, err)
	return f
}

// Count returns n, the value of a term, as a whole number of dates. The message offers any alternative.
func (s *Scope) Count(t term.Term, n float64, alternative string) int {
	whole := math.Round(n)
	if whole < 1 || whole > products.MaxDates || math.Abs(n-whole) > CountRounding {
		s.Failf(t, "must be a whole number from 1 to %d, %snot %v", products.MaxDates, alternative, n)
		return 1
	}
	return int(whole)
}

// Word returns the one of some words that a term spells.
func (s *Scope) Word(t term.Term, words ...string) string {
	word := term.Schema(words).Usual(t.Text)
	if word == "" {
		s.Failf(t, "cannot be %s%s", text.Quote(t.String()), term.DidYouMean(t.Text, words))
	}
	return word
}

// Pair returns the two items of a list.
func (s *Scope) Pair(t term.Term, example string) (first, second term.Term) {
	if t.Form != term.List || len(t.Items) != 2 {
		s.Failf(t, "must be like %s", example)
		return t, t
	}
	return t.Items[0], t.Items[1]
}

// years evaluates a time, and refuses one over limit that shows no unit.
func (s *Scope) years(t term.Term, limit float64) Quantity {
	q := s.Quantity(t, 0)
	if x := q.At(0, 0); x > limit && q.Units&(Tenor|Date) == 0 {
		s.Failf(t, "%[1]v with no unit is ambiguous: write %[1]vd for days or %[1]vy for years", x)
	}
	return q
}

// Time evaluates a point in time, in years from today.
func (s *Scope) Time(t term.Term) float64 {
	q := s.years(t, max(text.BareYears, s.Expiry))
	if x := q.At(0, 0); x < -s.Line.Near && q.Units&Date == 0 && t.Key != "expiry" {
		s.Failf(t, "%v is before today: write a time that has gone by as a date", x)
	}
	return s.Moment(q.At(0, 0))
}

// Moment returns the first time read that equals x up to rounding, so that two spellings
// of one instant, such as 0.3 and 3 * 0.1, are one number.
func (s *Scope) Moment(x float64) float64 {
	if !(s.Line.Near > 0 && math.Abs(x) <= 2*s.Expiry) {
		return x
	}
	at := int64(math.Round(x / s.Line.Near))
	for i := at - 1; i <= at+1; i++ {
		if first, ok := s.moments[i]; ok && s.Line.Same(first, x) {
			return first
		}
	}
	s.moments[at] = x
	return x
}

// IsPast reports whether a time has gone by. If it has, it sets Dropped, so that the user is told.
func (s *Scope) IsPast(t float64) bool {
	s.Dropped = s.Dropped || t < 0
	return t < 0
}

// Period evaluates a length of time, in years.
func (s *Scope) Period(t term.Term) float64 {
	if n, ok := s.InBusinessDays(t); ok {
		const aYear = 252
		s.Tell(t, fmt.Sprintf("as a length of time, %dbd is taken as %[1]d/%d of a year", n, aYear))
		return float64(n) / aYear
	}
	q := s.years(t, max(1, s.Expiry))
	if q.Unit == Date {
		s.Failf(t, "must be a length of time, such as 30d, not a date")
	}
	return q.At(0, 0)
}

// InBusinessDays returns the number of business days in a term, if it is written in them.
func (s *Scope) InBusinessDays(t term.Term) (n int, ok bool) {
	q := s.Quantity(t, 0)
	if q.Unit&businessDay == 0 {
		return 0, false
	}
	for day, last := s.Style.Today, s.Style.DateOf(q.At(0, 0)); day.Before(last); n++ {
		day = s.Calendar.Add(day, 1)
	}
	return n, true
}

// Fingerprint returns a term's text and the values of the params, the tables and the expiry that it mentions.
func (s *Scope) Fingerprint(t term.Term) string {
	words := t.String()
	for _, name := range token.FindAllString(words, -1) {
		if q, err := s.meaning(name, 0); err == nil {
			words += fmt.Sprint(" ", q.At(0, 0))
		}
		words += s.tableFingerprint(name)
	}
	return words
}
