// Package formula holds closed forms for barrier and American options in a
// Black-Scholes market, and for simpler options under jumps and stochastic
// volatility. They share no numerical code with the engines, which they are there
// to check.
//
// Each function names its source and says where it is exact. Terms outside its
// domain get an error that wraps [solvers.ErrNotApplicable]. Barriers are
// [boundary.Barrier] values and follow the library's conventions: one that holds
// today has fired, a knock-out's rebate is paid at the hit, and a knock-in's at
// expiry.
//
// Below, S is the spot, X the strike, H the barrier, T the expiry, r the rate, q
// the yield, σ the volatility, μ = r − q − σ²/2, and S*(τ) the early-exercise
// boundary with life τ left. Reflection powers such as (H/S)^(2μ/σ²) are joined
// to their probabilities in log space, so the European formulas hold down to
// zero volatility.
//
// # The American part
//
// The formulas for American knock-ins need values of the American vanilla, and
// take them from any [American]: [Kim]'s integral equation, which is used if the
// argument is nil; [Ju]'s approximation; or, through [ByMethod], the PDE or a
// lattice.
//
// # Sources
//
//   - AitSahlia, Imhof and Lai 2004, Pricing and hedging of American knock-in options.
//   - Dai and Kwok 2004, Knock-in American options.
//   - Han, Jeon and Kang 2016, Closed form valuation of American chained knock-in options.
//   - Jun and Ku 2012, Valuation of American partial barrier options.
package formula
