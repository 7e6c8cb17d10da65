// Package risk follows a trade after its first price. [Age] brings it from its trade date to today, [Measure] gives its
// sensitivities by asset, quote and pillar, a [Book] adds those up, and [Shifted] makes the markets of scenarios.
package risk
