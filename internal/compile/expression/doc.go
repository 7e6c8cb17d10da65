// Package expression turns the arithmetic of a clause file into functions of
// the spot S and the time t, and finds out enough about their shape for a mesh
// to be built around them.
//
// expr-lang/expr does the parsing, and nothing else: its virtual machine, its
// library and its integers are not used. Every value is a float64, a condition
// counts as 1 or 0, and NaN spreads through comparisons instead of making them
// false. An [Expr] is immutable, and evaluating it allocates nothing.
package expression
