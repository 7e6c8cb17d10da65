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
// # Order of events
//
// Things that fall on one date happen in this order:
//
//  1. The holder of a continuous right, then the issuer, acts on the spot as it
//     was just before. So an American knock-out is worth the greater of rebate
//     and exercise value on its barrier. Nothing comes before today: a contract
//     whose trigger holds today is already in that trigger's next state.
//  2. A cash dividend drops the spot.
//  3. Triggers are taken in the order listed, and the first that leaves ends the
//     list. The state entered tests its own triggers at once, those observed on this
//     date included.
//  4. Rights of this date are used in the state now reached. If the holder and
//     the issuer both act, the holder prevails.
//  5. At expiry, that state pays its payoff.
package products
