package market

import (
	"cmp"
	"errors"
	"fmt"
)

// Quanto says that the asset is in a foreign currency, and that the contract pays its figures one for one in the
// currency of [Market.Rate]. With σ for the asset's volatility, the spot's drift is then
//
//	Rate − yield − Correlation·σ·Vol.
type Quanto struct {
	// Rate is the foreign currency's, and Vol is that of its price in the paying currency.
	// Correlation is between that price and the asset.
	Rate, Vol, Correlation float64
}

// atHome returns the market of the asset in its own currency, in which its options are quoted.
func (m Market) atHome() Market {
	if m.Quanto != nil {
		m.Rate, m.Quanto = Flat(m.Quanto.Rate), nil
	}
	return m
}

func (q *Quanto) validate(vol Volatility) error {
	switch {
	case q == nil:
		return nil
	case !finite(q.Rate):
		return fmt.Errorf("rate: must be finite, not %v", q.Rate)
	case vol.Stochastic():
		return errors.New("cannot go with a stochastic volatility, whose own correlation with the currency is not stated")
	}
	return cmp.Or(notNegative("vol", q.Vol), correlation("correlation", q.Correlation))
}
