// Package clause reads clause files: YAML or JSON that states a market and any
// graph of states. The format is described in docs/clauses.md.
//
// Reading has two steps. The file first becomes [Terms], which keep its words
// and lines. Then, once for each row of a sweep, the terms are evaluated into a
// problem for the solvers.
package clause
