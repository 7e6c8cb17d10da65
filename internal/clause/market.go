package clause

import (
	"strings"

	"github.com/tripline-quant/tripline/internal/clause/expression"
	"github.com/tripline-quant/tripline/internal/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

func (b *builder) market() market.Market {
	m := market.Market{Spot: b.spot}
	for _, t := range b.terms.Market {
		switch t.Key {
		case "rate":
			m.Rate = b.curve(t)
		case "yield":
			m.Yield = b.curve(t)
		case "vol":
			m.Vol = b.volatility(t)
		case "cash_dividends":
			m.Dividends = b.dividends(t)
		}
	}
	b.checkMarket(m)
	return m
}

// checkMarket reports what [market.Market.Validate] refuses at its line.
func (b *builder) checkMarket(m market.Market) {
	if err := m.Validate(); err != nil {
		b.blame(b.terms.Market, b.terms.Market[0], err.Error())
	}
}

func (b *builder) curve(t Term) market.Curve {
	if t.form == list {
		return b.stepped(t, text.BareRate)
	}
	curve, err := b.compiler.Curve(b.fraction(t, expression.Time, text.BareRate), expression.Range{})
	b.check(t, err)
	return curve
}

func (b *builder) volatility(t Term) market.Volatility {
	if t.form == list {
		return market.TermVol(b.stepped(t, text.BareVol))
	}
	vol, err := b.compiler.Volatility(b.fraction(t, spotAndTime, text.BareVol))
	b.check(t, err)
	return vol
}

func (b *builder) stepped(t Term, bare float64) market.Curve {
	if len(t.Items) > products.MaxDates {
		b.failf(t, "%d dates is over the limit of %d", len(t.Items), products.MaxDates)
	}
	steps := make([]market.Step, len(t.Items))
	for i, item := range t.Items {
		until, value := b.pair(item, "[[6m, 0.04], [1y, 0.05]]")
		steps[i] = market.Step{Until: b.time(until), Value: b.fraction(value, 0, bare).At(0, 0)}
	}
	return market.Stepped(steps...)
}

// dividends reads [[time, amount], …], or "time:amount …" as in a book.
func (b *builder) dividends(t Term) []market.Dividend {
	const example = `[[6m, 1.5], [1y, 1.5]] or "6m:1.5 1y:1.5"`
	items := t.Items
	if t.form == scalar {
		for word := range strings.FieldsSeq(t.Text) {
			items = append(items, Term{Key: t.Key, Line: t.Line, Text: word})
		}
	}
	dividends := make([]market.Dividend, len(items))
	for i, item := range items {
		if when, cash, ok := strings.Cut(item.Text, ":"); ok {
			item.form, item.Items = list, []Term{{Key: t.Key, Line: item.Line, Text: when}, {Key: t.Key, Line: item.Line, Text: cash}}
		}
		item.Key = t.Key
		when, cash := b.pair(item, example)
		dividends[i] = market.Dividend{Time: b.time(when), Amount: b.price(cash, 0).At(0, 0)}
	}
	return dividends
}

// price evaluates a level or an amount in the currency of the spot. A term
// sheet's "barrier 70%" means 70% of something, so it is refused unless the spot
// is itself about 100%.
func (b *builder) price(t Term, may expression.Variables) *expression.Expr {
	const aboutOne = 2
	q := b.plain(t, may)
	if q.whole == percent && b.spot > aboutOne {
		b.failf(t, "%s is a percentage, but of what? Write it as in 70%% * K", text.Quote(t.Text))
	}
	return q.Expr
}
