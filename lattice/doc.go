// Package lattice solves optimal stopping problems by backward induction on
// recombining binomial and trinomial trees.
//
// A [Problem] is a positive diffusion, a discount rate that may depend on it, and a graph of layers.
// A [Layer] is one array of values on the tree; it may be held between obstacles, and
// its links replace it by another layer, a payment, or their sum when a barrier
// fires. Only links with dates may form a cycle. All layers step back together, targets
// first. A [Tree] chooses the walk, and returns the value today with an estimate of its error.
//
// Only the current time is stored, so memory is at most linear in the steps. The
// inner loop uses AVX2 and FMA if the CPU has them; [Tree.Portable] and the build
// tag purego choose its Go twin.
//
// # Order of events
//
// The events of a date come in the order that package products states. A [Drop] is its dividend, a [Link] its
// trigger, an obstacle its right, and Terminal its payoff. Where the obstacles cross, Lower prevails.
//
// # Sources
//
//   - Cox, Ross and Rubinstein (1979): the walk [CRR].
//   - AitSahlia, Imhof and Lai (2004), eq. 9-12 and 20: the walk [Anchored].
//   - Ritchken (1995): a trinomial tree stretched to put barriers on nodes.
//   - Figlewski and Gao (1999): the adaptive mesh near today.
package lattice
