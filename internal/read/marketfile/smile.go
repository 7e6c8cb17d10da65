package marketfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/voltable"
	"github.com/tripline-quant/tripline/market"
)

// smile returns the local volatility of some quotes in a market. Markets share a fit if they have the same forwards, or if
// their forwards and strikes are in the same proportion to their spots.
func (e *Evaluator) smile(t term.Term, m market.Market, quotes []market.Quote, byDelta bool) (market.Volatility, error) {
	const usualSpot = 100
	spot, m := m.Spot, forwardsOf(m)
	if percents, ok := inPercent(quotes, m, byDelta); ok && spot != usualSpot {
		usual := m
		usual.Spot = usualSpot
		if fitted, err := e.fit(t, usual, percents); err == nil { // or else the error should speak of the market's own strikes
			usual.Vol = fitted.Vol()
			m, err = usual.Shifted(market.Input{Kind: market.Spot, Sticky: market.StickyMoneyness}, spot/usualSpot-1)
			return m.Vol, err
		}
	}
	fitted, err := e.fit(t, m, quotes)
	if err != nil {
		return market.Volatility{}, err
	}
	return fitted.Vol(), nil
}

// forwardsOf returns the one market that stands for all those with the same forwards as m, and which has only those.
func forwardsOf(m market.Market) market.Market {
	const digits = 1e14
	if m.Quanto != nil {
		m.Rate, m.Quanto = market.Flat(m.Quanto.Rate), nil
	}
	rate, flatRate := m.Rate.AsFlat()
	if yield, flatYield := m.Yield.AsFlat(); flatRate && flatYield {
		m.Rate, m.Yield = market.Flat(math.Round((rate-yield)*digits)/digits), market.Curve{}
	}
	return m
}

// inPercent returns quotes with their strikes in percent of the spot, if there is no cash dividend and they are round in that
// unit. Strikes from deltas are in proportion to the spot too, and lose only the rounding of that.
func inPercent(quotes []market.Quote, m market.Market, byDelta bool) (_ []market.Quote, ok bool) {
	digits, rounding := 1e4, 1e-8
	if byDelta {
		digits, rounding = 1e9, 1
	}
	ok = !slices.ContainsFunc(m.Dividends, func(d market.Dividend) bool { return d.Amount > 0 })
	return list.Map(quotes, func(q market.Quote) market.Quote {
		exact := 100 * q.Strike / m.Spot * digits
		q.Strike, ok = math.Round(exact)/digits, ok && math.Abs(exact-math.Round(exact)) < rounding
		return q
	}), ok
}

// fit returns a smile from the cache, or else fits it. It tells the user of any that is fitted again and again.
func (e *Evaluator) fit(t term.Term, m market.Market, quotes []market.Quote) (*market.Smile, error) {
	const many = 3
	smiles := e.smilesOf(t)
	return smiles.store().fits.get(fmt.Sprint(e.forwardsKey(m), quotes), func() (*market.Smile, error) {
		if smiles.count(t.String()) == many {
			e.scope.Tell(t, "rows whose spots, rates, yields or dividends differ each need a fit of their own, which is slow; "+
				"to move the spot under one local volatility, as delta does, use --shift spot=")
		}
		return market.FitSmile(m, quotes)
	})
}

// tellOfMisfits reports the quotes that the first smile of a term misses.
func (e *Evaluator) tellOfMisfits(t term.Term, smile *market.Smile) {
	if _, told := e.smilesOf(t).told.LoadOrStore(t.String(), true); !told {
		for _, notice := range voltable.Misfits(smile.Quotes()) {
			e.scope.Tell(t, notice)
		}
	}
}
