package solvers

import (
	"fmt"
	"math"
	"strings"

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

// noteFit tells in a result how far the volatility misses the quotes that it was made from, which
// no method's refinement sees.
func noteFit(r *Result, p *Problem) {
	if r.Err != nil {
		return
	}
	note, biased := "", false
	if smile := p.Market.Vol.Smile(); smile != nil {
		q := worstQuote(smile.Quotes(), p.Contract.Expiry)
		if miss := math.Abs(q.Fitted - q.Vol); miss > notedMiss {
			note = fmt.Sprintf("the smile misses its quote at expiry %.4g and strike %.6g by %.0f bp of vol, which the error leaves out", q.Expiry, q.Strike, 1e4*miss)
			biased = miss > grossMiss
		}
	} else if len(p.Market.Dividends) > 0 {
		_, miss, _ := p.Market.Resolved(p.Contract.Expiry) // it has not failed in pricing
		if biased = miss > priceMiss; biased {
			note = fmt.Sprintf("with the cash dividends, implied_vols that are flat in the strike admit arbitrage: a European option may be %.2g from its quote", miss*p.Market.Spot)
		}
	}
	if note != "" && !strings.HasSuffix(r.Message, note) { // a method may have called Price itself
		r.Message = strings.TrimPrefix(r.Message+"; "+note, "; ")
	}
	if biased && r.Status == OK {
		r.Status = Approximate
	}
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
