// Package stopwatch finds the cost of a piece of work as the least of several
// repeats, because any disturbance can only add to a measurement.
package stopwatch
