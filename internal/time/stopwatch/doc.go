// Package stopwatch finds the cost of a piece of work as the least of several
// repeats, since all that disturbs a measurement adds to it.
package stopwatch
