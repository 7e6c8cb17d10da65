package markettable

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// These match the words of a curve's titles, headers and rows, in the form of tabular.Words.
var (
	zeroWords     = regexp.MustCompile(`\b(zeros?|zc|spot)(rates?|yields?|coupon)?\b`)
	discountWords = regexp.MustCompile(`\b(dfs?|disc(ount)? ?factors?)\b|^discounts?$`)
	// otherCurve matches rates that are not zero rates. To make zero rates of them needs the terms of their instruments.
	otherCurve = regexp.MustCompile(`\b(par|swaps?|irs|ois|ytm|yield to maturity|cmt|constant maturity|coupon|forwards?|fwd|fra|futures?|` +
		`deposits?|depo|[a-z]*ibor|sofr|sonia|estr|treasury|t ?bills?|bank discount|bonds?|market rate|real)(rates?|yields?)?\b`)
	// harmless matches the phrases in which those words mean no such thing.
	harmless = regexp.MustCompile(`zero coupon( bonds?)?|bond (equivalent|basis)`)

	dayCounts = regexp.MustCompile(`\b(?:(act|actual|a) ?/? ?360|(bus|bd|du) ?/? ?252)\b`)
)

// compounding is how many times a year a rate is compounded.
type compounding float64

const (
	simple     compounding = 0
	continuous compounding = -1
)

var compoundings = []struct {
	words *regexp.Regexp
	name  string
	compounding
}{
	{regexp.MustCompile(`\b(continuous(ly)?|cont|cc|nacc)\b`), "continuous", continuous},
	{regexp.MustCompile(`\b(simple|linear|money market)\b`), "simple", simple},
	{regexp.MustCompile(`\b(semi ?annual(ly)?|semi|s/a|bond equivalent|bey|nacs)\b`), "semi-annual", 2},
	{regexp.MustCompile(`\b(quarterly|nacq)\b`), "quarterly", 4},
	{regexp.MustCompile(`\b(monthly|nacm)\b`), "monthly", 12},
	{regexp.MustCompile(`\b(daily comp\w*|comp\w* daily)\b`), "daily", 365},
	{regexp.MustCompile(`\b((annual(ly)?|yearly|ann) comp\w*|comp\w* (annual(ly)?|yearly|ann)|annually|effective annual|annual effective|naca|apy|aer)\b`), "annual", 1},
}

var vague = regexp.MustCompile(`\b(annual|effective|compound\w*)\b`)

// convention is how a zero rate is quoted.
type convention struct {
	compounding
	// daysAYear is that of its day count.
	daysAYear float64
	// name is empty for a continuous rate on a year of 365 days.
	name string
}

// conventionOf returns the convention that the first of some texts to speak of it states. The last is the table's titles,
// in which a word such as monthly is not taken to be of compounding unless they mention that.
func conventionOf(texts ...string) (convention, error) {
	c := convention{compounding: continuous, daysAYear: 365}
	all := strings.Join(texts, " ")
	if m := dayCounts.FindStringSubmatch(all); m != nil && m[2] != "" {
		return c, errors.New("rates that count business days are not converted: give discount factors")
	} else if m != nil {
		c.daysAYear, c.name = 360, "Actual/360"
	}
	for i, words := range texts {
		if i == len(texts)-1 && !statesCompounding.MatchString(words) {
			break
		}
		for _, known := range compoundings {
			if !known.words.MatchString(words) {
				continue
			}
			if c.compounding = known.compounding; c.compounding != continuous {
				c.name = text.Join(", ", known.name, c.name)
			}
			return c, nil
		}
		if word := vague.FindString(words); word != "" {
			return c, fmt.Errorf("%q does not say how the rates are compounded: write continuous, simple, annually compounded or semi-annual", word)
		}
	}
	return c, nil
}

var statesCompounding = regexp.MustCompile(`\b(comp|compound\w*|continuous(ly)?|simple|semi ?annual(ly)?|annually|effective annual|annual effective|bond equivalent|money market)\b`)

// continuous returns the continuous rate, on a year of 365 days, that grows as a quoted rate does in some years.
func (c convention) continuous(rate, years float64) float64 {
	scale, n := 365/c.daysAYear, float64(c.compounding)
	switch {
	case c.compounding == continuous || c.compounding == simple && years == 0:
		return rate * scale
	case c.compounding == simple:
		return math.Log1p(rate*scale*years) / years
	}
	return n * math.Log1p(rate/n) * scale
}
