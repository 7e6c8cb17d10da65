// Package simulation follows a contract's triggers along random paths of the spot.
//
// The logarithm of the spot is drawn at the nodes of a time grid that has every
// date of the contract and the market. Between two nodes it is a Brownian bridge,
// from which the walk draws whatever else it needs: whether a level was touched,
// when it was first and last touched, and the spot when a Parisian clock runs out
// or a coupon is sampled. A bridge that comes near two levels is halved until each
// part is near only one.
//
// So no bias comes from the steps if the market is constant between dates and each
// continuously watched level is constant or exponential in time. Otherwise, as under
// a local volatility or a moving average, each path is also walked on every fourth
// node, and the gap between the two walks measures the bias.
//
// Rights and choices are decided by a [Guide]: decisions.go says when the parties are asked, and policy.go
// how they answer. Walks with hindsight, in dual.go, bound what that policy loses.
//
// Paths come in antithetic pairs. The broad shape of each is a randomised Sobol point, and the
// rest comes from random streams of its own, so its result depends on nothing but the seed and its number.
package simulation
