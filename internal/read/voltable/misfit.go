package voltable

import (
	"fmt"
	"math"
	"strings"

	"github.com/tripline-quant/tripline/market"
)

// Misfits returns notices that list the quotes which admit arbitrage or which the fit misses by over 10 bp, with how
// far the fit moved each.
func Misfits(quotes []market.FittedQuote) (notices []string) {
	const far, mostNamed = 10e-4, 100
	var named []string
	arbitrage, omitted := 0, 0
	for _, q := range quotes {
		switch {
		case q.Fitted == 0:
			omitted++
		case q.Arbitrage != "":
			arbitrage++
			named = append(named, describe(q)+" ("+q.Arbitrage+")")
		case math.Abs(q.Fitted-q.Vol) > far:
			named = append(named, describe(q))
		}
	}
	if omitted > 0 {
		notices = append(notices, fmt.Sprintf("%d of the %d quotes are too far out of the money to have a price, and are left out", omitted, len(quotes)))
	}
	if len(named) == 0 {
		return notices
	}
	heading := fmt.Sprintf("%d of the %d quotes admit arbitrage", arbitrage, len(quotes))
	if others := len(named) - arbitrage; arbitrage == 0 {
		heading = fmt.Sprintf("the fit misses %d of the %d quotes by over %v bp of vol", others, len(quotes), far*1e4)
	} else if others > 0 {
		heading += fmt.Sprintf(", and the fit misses %d more by over %v bp of vol", others, far*1e4)
	}
	if len(named) > mostNamed {
		named = append(named[:mostNamed], fmt.Sprintf("and %d more", len(named)-mostNamed))
	}
	return append(notices, heading+":\n  "+strings.Join(named, "\n  "))
}

func describe(q market.FittedQuote) string {
	return fmt.Sprintf("expiry %.4g, strike %.6g: %.2f%% moved by %+.1f bp", q.Expiry, q.Strike, 100*q.Vol, 1e4*(q.Fitted-q.Vol))
}
