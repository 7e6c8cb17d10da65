package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market/internal/localvol"
)

// Quote is the Black volatility of a European option, on the forward of [Market.Forward].
type Quote struct{ Expiry, Strike, Vol float64 }

// FittedQuote is a quote and what a fit made of it.
type FittedQuote struct {
	Quote
	// Fitted is the implied volatility that the fit gives the option. It is 0 if the
	// quote was left out, as too far out of the money to say anything: under 1e-9 of
	// the forward.
	Fitted float64
	// Arbitrage is empty, unless the quote is a leg of a spread whose cost is negative. It is then
	// "butterfly", "vertical spread" or "calendar spread".
	Arbitrage string
}

// MaxQuotes is the most that a smile may have, on up to 100 expiries.
const MaxQuotes = 10000

const maxExpiries = 100

// Smile is a local volatility fitted to quotes. It is safe for concurrent use, and any
// number of problems can share it.
type Smile struct {
	market Market // in which it was fitted
	quotes []FittedQuote
	fit    *localvol.Fit
	local  local

	tangent func() *localvol.Tangent
	mutex   sync.Mutex
	moved   map[move]func() *Smile
}

// FitSmile returns a local volatility that reprices the quotes, which may be in any
// order, as closely as their arbitrage allows. It uses the spot, the curves and the
// dividends of m.
//
// The log of the local volatility is a cubic spline in the log spot, which is flat
// far beyond the quotes. It is constant in time from each expiry to the next, and also
// after the last. It minimises the squared errors in implied volatility, as
// Dupire's forward equation gives them, plus a small penalty on its roughness.
func FitSmile(m Market, quotes []Quote) (*Smile, error) {
	m.Vol = Volatility{}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if m.LocalYield != (boundary.Func{}) {
		return nil, errLocalYield
	}
	m.Dividends, m.ProportionalDividends = slices.Clone(m.Dividends), slices.Clone(m.ProportionalDividends)
	s := &Smile{market: m.atHome()}
	if err := s.fitTo(quotes); err != nil {
		return nil, fmt.Errorf("%s: %w", keyImplied, err)
	}
	return s, nil
}

func (s *Smile) fitTo(quotes []Quote) error {
	sorted, err := s.market.sortQuotes(quotes)
	if err != nil {
		return err
	}
	var smiles []localvol.Smile
	var used []*FittedQuote
	s.quotes = make([]FittedQuote, len(sorted))
	for i, q := range sorted {
		if s.quotes[i].Quote = q; localvol.Negligible(q.Expiry, q.Strike, q.Vol, s.market.Forward(q.Expiry)) {
			continue
		}
		if len(smiles) == 0 || smiles[len(smiles)-1].Expiry < q.Expiry {
			smiles = append(smiles, localvol.Smile{Expiry: q.Expiry})
		}
		last := &smiles[len(smiles)-1]
		last.Strikes, last.Vols, used = append(last.Strikes, q.Strike), append(last.Vols, q.Vol), append(used, &s.quotes[i])
	}
	switch {
	case 4*len(used) < len(sorted):
		return fmt.Errorf("%d of the %d strikes are too far from the spot, %v, for their options to have a price; are they in the spot's unit?",
			len(sorted)-len(used), len(sorted), s.market.Spot)
	case len(smiles) > maxExpiries:
		return fmt.Errorf("%d expiries is over the limit of %d", len(smiles), maxExpiries)
	}
	kinds := localvol.Arbitrage(smiles, s.market.carry())
	fit, err := localvol.New(smiles, s.market.carry(), kinds)
	if err != nil {
		return err
	}
	for i, kind := range slices.Concat(kinds...) {
		used[i].Fitted, used[i].Arbitrage = fit.Vols[i], kind
	}
	s.hold(fit)
	return nil
}

func (s *Smile) hold(fit *localvol.Fit) {
	s.fit, s.local = fit, local{f: fit.At, dates: fit.Dates(), smile: s}
	s.tangent = sync.OnceValue(func() *localvol.Tangent { return fit.Tangent(s.market.carry()) })
}

// sortQuotes checks the quotes, and returns each once, by expiry and then by strike.
func (m Market) sortQuotes(quotes []Quote) ([]Quote, error) {
	const mostDeviation = 5
	switch {
	case len(quotes) == 0:
		return nil, errors.New("there are no quotes")
	case len(quotes) > MaxQuotes:
		return nil, fmt.Errorf("%d quotes is over the limit of %d", len(quotes), MaxQuotes)
	}
	sorted := slices.Compact(slices.SortedFunc(slices.Values(quotes), func(a, b Quote) int {
		return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Strike, b.Strike))
	}))
	for i, q := range sorted {
		err := cmp.Or(positive("expiry", q.Expiry), positive("strike", q.Strike), positive("vol", q.Vol))
		switch {
		case err != nil:
		case q.Vol*math.Sqrt(q.Expiry) > mostDeviation:
			err = fmt.Errorf("a vol of %v is too large to fit; 0.2 is 20%%", q.Vol)
		case i > 0 && q.Expiry == sorted[i-1].Expiry && q.Strike == sorted[i-1].Strike:
			err = fmt.Errorf("it is quoted twice, at %v and at %v", sorted[i-1].Vol, q.Vol)
		default:
			err = positive("the forward", m.Forward(q.Expiry))
		}
		if err != nil {
			return nil, fmt.Errorf("expiry %.6g, strike %.6g: %w", q.Expiry, q.Strike, err)
		}
	}
	return sorted, nil
}

func (m Market) carry() localvol.Carry {
	gross := m
	gross.Dividends = nil
	dates := append(list.Map(m.Dividends, Dividend.time), list.Map(m.ProportionalDividends, ProportionalDividend.time)...)
	slices.Sort(dates)
	return localvol.Carry{At: func(t float64) (float64, float64) { return m.Forward(t), gross.Forward(t) }, Dates: dates}
}

// Vol returns the fitted local volatility. It stays the same function of spot and time if the
// spot moves, so delta and gamma are those of a sticky local volatility.
// Its Shifted raises the fitted implied volatilities, and fits again.
func (s *Smile) Vol() Volatility { return Volatility{local: &s.local} }

// Quotes returns the quotes, by expiry and then by strike.
func (s *Smile) Quotes() []FittedQuote { return slices.Clone(s.quotes) }

// Smile returns the smile that v, or the target of its leverage, was made from, or nil.
func (v Volatility) Smile() *Smile {
	if v.local == nil {
		return nil
	}
	return v.local.smile
}
