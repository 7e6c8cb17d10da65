package bookfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/text"
)

// checkIgnored refuses an unknown column if to ignore it might change prices.
func (h *header) checkIgnored(name string, l *layout) {
	otherwise := "or give " + flag("ignore", name)
	key := text.Key(name)
	if m := withUnit.FindStringSubmatch(name); m != nil {
		key = text.Key(m[1])
	}
	if terms, advice := doubtful(key); advice != "" && !slices.ContainsFunc(terms, l.settles) {
		h.fail("column %s is ambiguous: %s; %s does that, %s", text.Quote(name), advice, flag("column", columns[terms[0]].name+"="+name), otherwise)
	} else if c, ok := misspelt(key); ok && advice == "" && !l.settles(c) {
		h.fail("column %s looks like a misspelling of %s: correct it, %s", text.Quote(name), columns[c].name, otherwise)
	}
	for _, hint := range hints {
		if !slices.ContainsFunc(hint.columns, h.has) && !slices.ContainsFunc(hint.columns, l.settles) && hint.key.MatchString(key) {
			var names []string
			for _, c := range hint.columns {
				names = append(names, columns[c].name)
			}
			h.fail("column %s seems to state a term of the price: state that as %s, %s", text.Quote(name), strings.Join(names, " or "), otherwise)
		}
	}
}

// hints match the keys of names that speak of a term with a default. Such a name
// is refused in a book that has none of the term's columns.
var hints = append([]hint{
	{regexp.MustCompile(`american|european|bermudan`), []column{colExercise}},
	{regexp.MustCompile(`yield|yld`), []column{colYield}},
	{regexp.MustCompile(`dividend|^dvd|^div(s|amount|amt|date|pct)`), []column{colYield, colCashDividends}},
	{regexp.MustCompile(`barrier|knock|^k[io](level|price)?$`), []column{colBarrierType, colBarrier, colLower}},
	{regexp.MustCompile(`rebate`), []column{colRebate}},
	{regexp.MustCompile(`window`), []column{colWindowStart, colWindowEnd, colParisian}},
	{regexp.MustCompile(`observation|monitoring|fixings|^obs(count|freq|dates)`), []column{colObservations}},
	{regexp.MustCompile(`parisian`), []column{colParisian}},
}, modelHints()...)

type hint struct {
	key     *regexp.Regexp
	columns []column
}

func modelHints() (all []hint) {
	for _, m := range models {
		all = append(all, hint{regexp.MustCompile(cmp.Or(m.Hint, m.Key)), []column{m.first}})
	}
	return all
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
			if longEnough && !column(c).identifies() && len(key) <= len(name)+slips && text.Distance(key, name) <= slips {
				return column(c), true
			}
		}
	}
	return 0, false
}

// doubtful gives advice on names that state a term of the price, but not
// clearly which.
func doubtful(key string) (terms []column, advice string) {
	switch key {
	case "dividend", "div", "divs":
		return []column{colYield, colCashDividends}, "name it yield if it is a dividend yield, or cash_dividends if it holds time:amount pairs"
	case "rf":
		return []column{colRate, colYield}, "name it rate if it is the risk-free rate, or yield if it is the foreign rate"
	case "b", "carry", "costofcarry":
		return []column{colBarrier, colYield}, "name it barrier if it is a level; for a cost of carry, give yield as the rate less the carry"
	}
	return nil, ""
}

// refuseStrayTerms fails a row in which an ignored cell contradicts the default
// of a column that the book lacks, whatever that cell's column is called.
func (p *parser) refuseStrayTerms() {
	h := p.record.header
	lacks := func(c column) bool { return !h.has(c) && !p.given(c) && !p.reader.set.has(c) }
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
