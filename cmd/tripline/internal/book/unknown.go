package book

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/text"
)

const renameIt = "or give it another name to have it ignored"

// ignore lists an unknown column, unless to ignore it might change prices.
func (h *header) ignore(i int) {
	name := h.names[i]
	h.ignored, h.unread = append(h.ignored, name), append(h.unread, i)
	key := text.Key(name)
	if m := withUnit.FindStringSubmatch(name); m != nil {
		key = text.Key(m[1])
	}
	if advice := doubtful(key); advice != "" {
		h.fail("column %s is ambiguous: %s", text.Quote(name), advice)
	} else if c, ok := misspelt(key); ok {
		h.fail("column %s looks like a misspelling of %s: correct it, %s", text.Quote(name), columns[c].name, renameIt)
	}
	for _, hint := range hints {
		if !slices.ContainsFunc(hint.columns, h.has) && hint.key.MatchString(key) {
			var names []string
			for _, c := range hint.columns {
				names = append(names, columns[c].name)
			}
			h.fail("column %s seems to state a term of the price: state that as %s, %s", text.Quote(name), strings.Join(names, " or "), renameIt)
		}
	}
}

// hints match the keys of names that speak of a term with a default. Such a name
// is refused in a book that has none of the term's columns.
var hints = []struct {
	key     *regexp.Regexp
	columns []column
}{
	{regexp.MustCompile(`american|european|bermudan`), []column{colExercise}},
	{regexp.MustCompile(`yield|yld`), []column{colYield}},
	{regexp.MustCompile(`dividend|^dvd|^div(s|amount|amt|date|pct)`), []column{colYield, colCashDividends}},
	{regexp.MustCompile(`barrier|knock|^k[io](level|price)?$`), []column{colBarrierType, colBarrier, colLower}},
	{regexp.MustCompile(`rebate`), []column{colRebate}},
	{regexp.MustCompile(`window`), []column{colWindowStart, colWindowEnd, colParisian}},
	{regexp.MustCompile(`observation|monitoring|fixings|^obs(count|freq|dates)`), []column{colObservations}},
	{regexp.MustCompile(`parisian`), []column{colParisian}},
	{regexp.MustCompile(`heston|^volofvol$|^v0$`), []column{colHestonV0}},
	{regexp.MustCompile(`^jump`), []column{colJumpIntensity}},
}

// Names that are one slip from a known one, but are not slips.
const ordinary = "date late field slot sport stop tape power tower super alter carrier spotdate strikedate stack shock expired"

// misspelt returns the column whose name an unknown key looks like a slip for.
func misspelt(key string) (column, bool) {
	if slices.Contains(strings.Fields(ordinary), key) {
		return 0, false
	}
	for c, spec := range columns {
		for i, name := range strings.Fields(text.Key(spec.name) + " " + spec.aliases) {
			slips := 1
			if len(name) >= 8 {
				slips = 2
			}
			longEnough := len(name) >= 6 || i == 0 && len(name) >= 4
			if longEnough && len(key) <= len(name)+slips && text.Distance(key, name) <= slips {
				return column(c), true
			}
		}
	}
	return 0, false
}

// doubtful gives advice on names that state a term of the price, but not
// clearly which.
func doubtful(key string) string {
	switch key {
	case "dividend", "div", "divs":
		return "name it yield if it is a dividend yield, or cash_dividends if it holds time:amount pairs"
	case "rf":
		return "name it rate if it is the risk-free rate, or yield if it is the foreign rate"
	case "b", "carry", "costofcarry":
		return "name it barrier if it is a level; for a cost of carry, give yield as the rate less the carry"
	}
	return ""
}

// refuseStrayTerms fails a row in which an ignored cell contradicts the default
// of a column that the book lacks, whatever that cell's column is called.
func (p *parser) refuseStrayTerms() {
	h := p.record.header
	lacks := func(c column) bool { return !h.has(c) && !p.reader.set.has(c) }
	if !lacks(colExercise) && !lacks(colBarrierType) {
		return
	}
	for _, i := range h.unread {
		s := p.record.At(i).Text
		if len(s) < len("up-in") || len(s) > len("double knock-out") || s[0] < 'A' {
			continue
		}
		meant := colBarrierType
		if key := text.Key(s); key == "european" || key == "bermudan" {
			meant = colExercise
		} else if barrierTypes[key] == (barrierType{}) {
			continue
		}
		if lacks(meant) {
			p.failRow(fmt.Errorf("%s in the unknown column %s would be ignored: name that column %[3]s, or give %[3]s another way",
				text.Quote(s), text.Quote(h.names[i]), columns[meant].name))
		}
	}
}
