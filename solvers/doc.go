// Package solvers prices contracts, and says how far each price can be trusted.
//
// A price takes a contract, a market and settings, whose zero value means the PDE
// at the default tolerance:
//
//	contract := products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90))
//	m := market.BlackScholes(100, 0.05, 0.02, 0.3)
//	result, err := solvers.Price(ctx, contract, m, solvers.Settings{})
//
// [PriceAll] prices many across vector lanes and cores. Every [Method] reads the
// same state graph, and none knows a product by name.
package solvers
