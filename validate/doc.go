// Package validate checks prices: the PDE's against methods that share no
// numerical code with it, and anyone's formula against those.
//
// [Compare] prices a contract by every method that applies and gives each a
// [Verdict], and [CompareGreeks] does the same for each Greek. [Search] tries a pricing
// function over ranges of its parameters and returns the worst cases.
// [Quadrature] and [ClosedForm] are the two methods that
// need no mesh, and [SolveParity] measures the failure of in-out parity under early
// exercise.
//
// The formulas themselves are in the subpackage formula, and the published tables
// in the subpackage papers. The subpackage searchreport writes the report of a search.
package validate
