package market

import (
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/internal/list"
)

// move is a shift of an input of one asset.
type move struct {
	Input
	by float64
}

// after returns the smile that is fitted again after a move. It remembers some such fits, since every
// row of a book asks for the same ones.
func (s *Smile) after(by move) *Smile {
	const remembered = 256
	if by.by == 0 {
		return s
	}
	if by.Kind == Vol && by.number > 0 { // which is quick
		return s.refit(by)
	}
	s.mutex.Lock()
	refit, known := s.moved[by]
	if !known {
		if s.moved == nil || len(s.moved) == remembered {
			s.moved = map[move]func() *Smile{}
		}
		refit = sync.OnceValue(func() *Smile { return s.refit(by) })
		s.moved[by] = refit
	}
	s.mutex.Unlock()
	return refit()
}

// refit moves the quotes, or else holds them while the forwards move. The fit follows a bucket only to first order.
func (s *Smile) refit(by move) *Smile {
	next, fit := &Smile{market: s.market.carried(by), quotes: s.Quotes()}, s.fit
	carry := next.market.carry()
	switch {
	case by.Kind == Vol && by.number > 0:
		i := by.number - 1
		if i >= len(s.quotes) || s.quotes[i].Fitted == 0 {
			return s
		}
		next.quotes[i].Vol += by.by
		fit = s.tangent().Raised(list.Count(s.quotes[:i], func(q FittedQuote) bool { return q.Fitted > 0 }), by.by)
	case by.Kind == Vol:
		for i := range next.quotes {
			next.quotes[i].Vol += by.by
		}
		fit = fit.Moved(by.by, carry)
	case by.number > 0:
		fit = s.tangent().Carried(carry)
	case by.Kind == Spot && by.Sticky == StickyMoneyness:
		for i := range next.quotes {
			next.quotes[i].Strike *= 1 + by.by
		}
		if fit = fit.Scaled(1 + by.by); slices.ContainsFunc(s.market.Dividends, func(d Dividend) bool { return d.Amount > 0 }) {
			fit = fit.Moved(0, carry)
		}
	default:
		fit = fit.Moved(0, carry)
	}
	next.hold(fit)
	vols := fit.Vols
	for i := range next.quotes {
		if q := &next.quotes[i]; q.Fitted > 0 {
			q.Fitted, vols = vols[0], vols[1:]
		}
	}
	return next
}

// checkRefit returns an error if the quotes or the forwards leave nothing to fit after a move.
func (s *Smile) checkRefit(by move) error {
	m := s.market.carried(by)
	if err := m.Validate(); err != nil || by.number > 0 {
		return err
	}
	_, err := m.sortQuotes(list.Map(s.quotes, func(q FittedQuote) Quote {
		if by.Kind == Vol {
			q.Vol += by.by
		}
		return q.Quote
	}))
	return in(keyImplied, err)
}
