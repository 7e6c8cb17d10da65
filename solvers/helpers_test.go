package solvers_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func readBook(t testing.TB, name string) ([]reference.Row, []solvers.Problem) {
	t.Helper()
	rows := reference.Rows(name)
	problems := make([]solvers.Problem, len(rows))
	for i, row := range rows {
		problems[i] = row.Problem
	}
	return rows, problems
}

func price(t testing.TB, p solvers.Problem, s solvers.Settings) solvers.Result {
	t.Helper()
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, s)
	require.NoError(t, err)
	return r
}

// requirePrice checks that the PDE meets its default tolerance, and that its error
// covers the distance to a true value of the given accuracy.
func requirePrice(t *testing.T, c products.Contract, m market.Market, truth, accuracy float64) {
	t.Helper()
	r := price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{})
	require.Equal(t, solvers.OK, r.Status, r.Message)
	require.InDelta(t, truth, r.Price, r.Error+accuracy)
}

// fewer returns n, or an eighth of it in a short test.
func fewer(n int) int {
	if testing.Short() {
		return (n + 7) / 8
	}
	return n
}

func standardMarket() market.Market { return market.BlackScholes(100, 0.05, 0.02, 0.3) }

func standardKnockIn() solvers.Problem {
	return solvers.Problem{Contract: products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90)), Market: standardMarket()}
}
