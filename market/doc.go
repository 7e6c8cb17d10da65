// Package market describes the underlying: its spot, the interest rate, its
// yield, its volatility and its cash dividends.
//
// Time is in years from today. Rates and yields are instantaneous and
// continuously compounded, and all figures are fractions: 0.3 is 30%. Between
// dividends the spot follows
//
//	dS/S = (rate(t) − yield(t)) dt + vol(S, t) dW.
package market
