// Package products describes contracts as small graphs of states.
//
// A state has a payoff at expiry, may let the holder exercise and the issuer
// call, may pay a coupon, and has triggers that lead to cash, to another state,
// or to both. A trigger may be a party's choice, may stay in its state, and may set
// variables that the contract remembers. The constructors compose:
//
//	products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90))
//
// and a graph they cannot make can be written out as [State] values. Contracts
// are data: they have no price method, and no constructor changes its input.
// A derived contract has a first state of its own, which may be edited; its
// later states may be shared with the contract it came from.
//
// A contract on several assets has an underlying, which is what the spot means in its states:
//
//	products.European(products.Put(100), 1).On(products.WorstOf(map[string]float64{"A": 1, "B": 2}))
//
// # Order of events
//
// This is the one statement of the order in the code. Every method, and every
// numerical package beneath one, applies the events of a date in this order:
//
//  1. Continuous rights. The holder, and then the issuer, may exercise at the spot
//     as it was just before the date. An American knock-out is therefore worth the
//     greater of its rebate and its exercise value on the barrier. This step is
//     skipped today: a contract whose trigger holds today is already in that
//     trigger's next state.
//  2. Dividends. A cash dividend lowers the spot.
//  3. Triggers. They fire in the order listed, and the first that leaves the state
//     ends the list. The new state tests its own triggers at once, including those
//     that are observed on this date.
//  4. Rights on this date. They are those of the state that the contract is now in.
//     If the holder and the issuer both act, the holder prevails.
//  5. Payoff. At expiry, that state pays its payoff.
package products
