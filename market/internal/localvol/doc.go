// Package localvol fits a local volatility to implied volatilities.
//
// It never differentiates the quotes. The log of the local volatility is a cubic
// spline in the log spot, one from each expiry to the next. Dupire's forward equation
// gives its implied volatilities, and penalised least squares brings them to the quotes.
// Any such surface is positive and smooth in the spot, so its prices admit no arbitrage.
package localvol
