package clausefile

import (
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// market evaluates the market's terms, in the place of those of the base.
func (b *builder) market() market.Market {
	m, fields := b.base, b.terms.marketInForce()
	m.Spot = b.spot
	for _, t := range fields {
		switch t.Key {
		case "rate", "zero_rates", "discount_factors":
			m.Rate = b.curve(t)
		case "yield", "zero_yields":
			m.Yield = b.curve(t)
		case "cash_dividends":
			m.Dividends = b.cashDividends(t)
		case "proportional_dividends":
			m.ProportionalDividends = b.proportionalDividends(t)
		case "hazard":
			m.Default.Hazard = b.hazard(t)
		case "default_drop":
			m.Default.Retained = 1 - b.number(t)
		}
	}
	if jumps := fields.inGroup("jumps"); len(jumps) > 0 {
		m.Jumps = b.jumps(jumps)
	}
	if vol := fields.inGroup("vol"); len(vol) > 0 {
		m.Vol = market.Volatility{}
		b.checkMarket(m) // a smile is fitted in the rest
		m.Vol = b.volModel(vol, m)
	}
	b.checkMarket(m)
	return m
}

// checkMarket reports what [market.Market.Validate] refuses at its line.
func (b *builder) checkMarket(m market.Market) {
	if err := m.Validate(); err != nil {
		b.blameMarket(err)
	}
}

// blameMarket fails at the field that an error of package market begins with.
func (b *builder) blameMarket(err error) {
	message, fields := err.Error(), b.terms.marketInForce()
	for block := range marketBlocks() {
		if cause, ok := strings.CutPrefix(message, block+": "); ok && strings.Contains(cause, ": ") {
			message = block + "." + cause
		} else if members := fields.inBlock(block); ok && len(members) > 0 {
			fields = Fields{{Key: block, Line: members[0].Line, file: members[0].file}}
		}
	}
	b.blame(fields, b.terms.market, message)
}

func (b *builder) curve(t Term) market.Curve {
	switch {
	case t.Key == "discount_factors":
		return market.DiscountFactors(b.pillars(t, "[[6m, 0.98], [1y, 0.96]]", largestDiscount)...)
	case strings.HasPrefix(t.Key, "zero_"):
		return market.ZeroRates(b.pillars(t, "[[6m, 4%], [1y, 4.2%]]", text.BareRate)...)
	case t.form == list:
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
	e, last := b.fraction(t, spotAndTime, text.BareVol), &b.lastVol
	if last.written == nil || last.spot != b.spot || last.expiry != b.expiry || !last.written.Equal(e) {
		vol, err := b.compiler.Volatility(e)
		if b.check(t, err); err != nil {
			return vol
		}
		*last = compiledVol{e, b.spot, b.expiry, vol}
	}
	return last.vol
}

// compiledVol is a volatility that the next row of a sweep may have too.
type compiledVol struct {
	written      *expression.Expr
	spot, expiry float64
	vol          market.Volatility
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
	for len(steps) > 1 && b.isPast(steps[0].Until) {
		steps = steps[1:]
	}
	return market.Stepped(steps...)
}

// largestDiscount is the size from which a bare discount factor is more likely a percent.
const largestDiscount = 3

// pillars reads [[time, value], …]. A value of bare or more needs a percent sign.
func (b *builder) pillars(t Term, example string, bare float64) []market.Pillar {
	switch {
	case t.form != list:
		b.failf(t, "must be like %s", example)
	case len(t.Items) > products.MaxDates:
		b.failf(t, "%d dates is over the limit of %d", len(t.Items), products.MaxDates)
	}
	pillars := make([]market.Pillar, len(t.Items))
	for i, item := range t.Items {
		when, value := b.pair(item, example)
		pillars[i] = market.Pillar{Time: b.time(when), Value: b.fraction(value, 0, bare).At(0, 0)}
	}
	return pillars
}

func (b *builder) hazard(t Term) boundary.Func {
	hazard := b.plain(t, spotAndTime).Expr
	if hazard.Uses() == 0 && b.fraction(t, 0, text.BareRate).At(0, 0) == 0 {
		return boundary.Func{}
	}
	return b.compile(t, hazard, expression.NotNegative())
}

func (b *builder) cashDividends(t Term) (dividends []market.Dividend) {
	b.eachDividend(t, `[[6m, 1.5], [1y, 1.5]] or "6m:1.5 1y:1.5"`, func(when float64, cash Term) {
		dividends = append(dividends, market.Dividend{Time: when, Amount: b.price(cash, 0).At(0, 0)})
	})
	return dividends
}

func (b *builder) proportionalDividends(t Term) (dividends []market.ProportionalDividend) {
	b.eachDividend(t, `[[6m, 1.5%], [1y, 1.5%]] or "6m:1.5% 1y:1.5%"`, func(when float64, share Term) {
		dividends = append(dividends, market.ProportionalDividend{Time: when, Fraction: b.fraction(share, 0, 1).At(0, 0)})
	})
	return dividends
}

// eachDividend reads [[time, amount], …], or "time:amount …" as in a book.
func (b *builder) eachDividend(t Term, example string, add func(when float64, amount Term)) {
	part := func(of Term, text string) Term { return Term{Key: t.Key, Line: of.Line, Text: text, file: t.file} }
	items := t.Items
	if t.form == scalar {
		for word := range strings.FieldsSeq(t.Text) {
			items = append(items, part(t, word))
		}
	}
	for _, item := range items {
		if colon := strings.LastIndex(item.Text, ":"); colon >= 0 { // a time of day has others
			item.form, item.Items = list, []Term{part(item, item.Text[:colon]), part(item, item.Text[colon+1:])}
		}
		item.Key = t.Key
		when, amount := b.pair(item, example)
		if at := b.time(when); at > 0 || b.quantity(when, 0).within&date == 0 {
			add(at, amount)
		} else {
			b.dropped = true
		}
	}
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
