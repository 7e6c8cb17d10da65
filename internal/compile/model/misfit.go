package model

import (
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/market"
)

// How far a market's volatility may be from its quotes before a result says so.
const (
	// A smile's fit is designed to come within the rounding of quotes, which is to 10 bp of vol. A greater
	// miss is named, and one of over a point makes a price approximate.
	notedMiss, grossMiss = 10e-4, 100e-4
	// priceMiss is the share of the spot that is the default tolerance.
	priceMiss = 1e-6
)

// Misfit tells how far a market's volatility up to an expiry misses the quotes that it was made from,
// which no method's refinement sees, and reports whether that makes a price approximate.
func Misfit(m market.Market, expiry float64) (note string, biased bool) {
	if smile := m.Vol.Smile(); smile != nil {
		q := worstQuote(smile.Quotes(), expiry)
		if miss := math.Abs(q.Fitted - q.Vol); miss > notedMiss {
			return fmt.Sprintf("the smile misses its quote at expiry %.4g and strike %.6g by %.0f bp of vol, which the error leaves out", q.Expiry, q.Strike, 1e4*miss), miss > grossMiss
		}
	} else if len(m.Dividends) > 0 {
		if _, miss, _ := m.Resolved(expiry); miss > priceMiss { // there is no miss if it fails
			return fmt.Sprintf("with the cash dividends, implied_vols that are flat in the strike admit arbitrage: a European option may be %.2g from its quote", miss*m.Spot), true
		}
	}
	return "", false
}

// worstQuote returns the quote that is missed by most, of those that set the volatility up to an expiry.
func worstQuote(quotes []market.FittedQuote, expiry float64) (worst market.FittedQuote) {
	reached := 0.0
	for _, q := range quotes {
		if q.Expiry > reached && reached >= expiry {
			break
		}
		if reached = q.Expiry; q.Fitted > 0 && math.Abs(q.Fitted-q.Vol) > math.Abs(worst.Fitted-worst.Vol) {
			worst = q
		}
	}
	return worst
}

type asFittedKey struct{}

// AsFitted returns a context in which a [Misfit] leaves a price's status as its method gave it. It is for
// comparing methods or meshes, which all price the same fitted volatility.
func AsFitted(ctx context.Context) context.Context {
	return context.WithValue(ctx, asFittedKey{}, true)
}

// IsAsFitted reports whether a context comes from [AsFitted].
func IsAsFitted(ctx context.Context) bool { return ctx.Value(asFittedKey{}) != nil }
