// Package expression turns the arithmetic of a clause file into functions of
// the spot S and the time t, and finds out enough about their shape for a mesh
// to be built around them.
//
// expr-lang/expr does the parsing, and nothing else: its virtual machine, its
// library and its integers are not used. Every value is a float64, a condition
// counts as 1 or 0, and NaN spreads through comparisons instead of making them
// false. A [Table] is a function that a file defines. An [Expr] is immutable, and evaluating it allocates nothing.
//
// An Expr only holds a tree, and evaluates it. The analyses are functions of one:
//   - [Bounds] and the other proofs of enclose.go use interval arithmetic over a [Box];
//   - [Breaks] and [Features] find kinks, jumps and narrow bumps along a line through a box;
//   - [Switches], [Outcomes] and [Trend] do the like for a function of several assets, which a [Batch] evaluates;
//   - a [Compiler] finds those for the whole of a contract's life, and makes a boundary.Func.
package expression
