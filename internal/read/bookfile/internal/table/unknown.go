package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// checkIgnored refuses an unknown column if to ignore it might change prices.
func (h *Header) checkIgnored(name string, l *Layout) error {
	otherwise := "or give " + Flag("ignore", name)
	bare, _ := column.CutUnit(name)
	key := text.Key(bare)
	if terms, advice := ambiguous(key); advice != "" && !slices.ContainsFunc(terms, l.Settles) {
		return fmt.Errorf("column %s is ambiguous: %s; %s does that, %s", text.Quote(name), advice, Flag("column", terms[0].Spec().Name+"="+name), otherwise)
	} else if c, ok := misspelt(key); ok && advice == "" && !l.Settles(c) && h.couldTake(c, key) {
		return fmt.Errorf("column %s looks like a misspelling of %s: correct it, %s", text.Quote(name), c.Spec().Name, otherwise)
	}
	if smile.MatchString(key) && !l.Supplies(column.Vol) {
		return fmt.Errorf("column %s seems to quote a smile, which a book cannot hold: give it as implied_vols in a market file, %s", text.Quote(name), otherwise)
	}
	for _, hint := range hints {
		if !slices.ContainsFunc(hint.columns, h.Has) && !slices.ContainsFunc(hint.columns, l.Settles) && hint.key.MatchString(key) {
			names := list.Map(hint.columns, func(c column.Column) string { return c.Spec().Name })
			return fmt.Errorf("column %s seems to state a term of the price: state that as %s, %s", text.Quote(name), strings.Join(names, " or "), otherwise)
		}
	}
	return nil
}

// couldTake reports whether a price could change if an unknown key were meant for a column. It could not if the book has
// that column, unless the key numbers a second one. A required column is not missed silently.
func (h *Header) couldTake(c column.Column, key string) bool {
	if c.OfAnyRow() && c != column.ValuationDate {
		return false
	}
	return !h.Has(c) && !c.Spec().Required || strings.ContainsAny(key[len(key)-1:], "123456789")
}

// smile matches the key of a risk reversal or a butterfly.
var smile = regexp.MustCompile(`^(rr|bf|fly)\d\d|^\d\dd?(elta)?(rr|bf|fly)|^(rr|bf)$|riskrev|butterfly`)

// SuggestsTerm reports whether a name looks like that of some term of a price, whatever other columns the book has.
func SuggestsTerm(name string) bool {
	key := text.Key(name)
	_, advice := ambiguous(key)
	_, typo := misspelt(key)
	return advice != "" || typo || slices.ContainsFunc(hints, func(h hint) bool { return h.key.MatchString(key) })
}

// hints match the keys of names that suggest a term which has a default. Such a name
// is refused in a book that has none of the term's columns.
var hints = append([]hint{
	{regexp.MustCompile(`american|european|bermudan`), []column.Column{column.Exercise}},
	{regexp.MustCompile(`yield|yld|^(borrow|repo)(rate|cost|fee)?$`), []column.Column{column.Yield}},
	{regexp.MustCompile(`dividend|^dvd|^div(s|amount|amt|date|pct)`), []column.Column{column.Yield, column.CashDividends}},
	{regexp.MustCompile(`barrier|knock|^k[io](level|price)?$`), []column.Column{column.BarrierType, column.Barrier, column.Lower}},
	{regexp.MustCompile(`rebate`), []column.Column{column.Rebate}},
	{regexp.MustCompile(`window`), []column.Column{column.WindowStart, column.WindowEnd, column.Parisian}},
	{regexp.MustCompile(`observation|monitoring|fixings|^obs(count|freq|dates)`), []column.Column{column.Observations}},
	{regexp.MustCompile(`parisian`), []column.Column{column.Parisian}},
}, list.Map(column.Models, modelHint)...)

type hint struct {
	key     *regexp.Regexp
	columns []column.Column
}

func modelHint(m column.Model) hint {
	return hint{regexp.MustCompile(cmp.Or(m.Hint, m.Key)), []column.Column{m.First}}
}

// Names that are one edit away from a known name, but are words in their own right.
const ordinary = "date late field slot sport stop tape power tower super alter carrier spotdate strikedate stack shock expired exercised"

// misspelt returns the column whose name an unknown key looks like a typo for.
func misspelt(key string) (column.Column, bool) {
	if slices.Contains(strings.Fields(ordinary), key) {
		return 0, false
	}
	for c, spec := range column.Specs {
		for i, name := range strings.Fields(text.Key(spec.Name) + " " + spec.Aliases) {
			typos := 1
			if len(name) >= 8 {
				typos = 2
			}
			longEnough := len(name) >= 6 || i == 0 && len(name) >= 4
			if longEnough && !column.Column(c).Auxiliary() && !column.Column(c).OfPortfolio() && !column.Column(c).Qualifies() && len(key) <= len(name)+typos && text.Distance(key, name) <= typos {
				return column.Column(c), true
			}
		}
	}
	return 0, false
}

// ambiguous gives advice on names that state a term of the price, but not
// clearly which.
func ambiguous(key string) (terms []column.Column, advice string) {
	switch key {
	case "dividend", "div", "divs":
		return []column.Column{column.Yield, column.CashDividends}, "name it yield if it is a dividend yield, or cash_dividends if it holds time:amount pairs"
	case "rf":
		return []column.Column{column.Rate, column.Yield}, "name it rate if it is the risk-free rate, or yield if it is the foreign rate"
	case "b", "carry", "costofcarry":
		return []column.Column{column.Barrier, column.Yield}, "name it barrier if it is a level; for a cost of carry, give yield as the rate less the carry"
	}
	return nil, ""
}
