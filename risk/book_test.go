package risk_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/risk"
	"github.com/tripline-quant/tripline/solvers"
)

const curves = "market: {spot: 100, zero_rates: [[6m, 3%], [2y, 4%]], implied_vols: [[6m, 25%], [2y, 22%]]}\nexpiry: 1\n"

func TestACallLessAPutHasTheRiskOfAForward(t *testing.T) {
	var book risk.Book
	book.Add(risk.Measure(t.Context(), reference.Problem(curves+"states: {a: {payoff: 'max(S - 100, 0)'}}"), 10, solvers.Settings{}))
	book.Add(risk.Measure(t.Context(), reference.Problem(curves+"states: {a: {payoff: 'max(100 - S, 0)'}}"), -10, solvers.Settings{}))
	lines := book.Lines()
	assertCovers(t, 10, of(lines, "delta", "")[0], 0)
	assertCovers(t, -1000, of(lines, "yield", "")[0], 0)
	require.Len(t, of(lines, "vega", ""), 3)
	for _, l := range append(of(lines, "vega", ""), of(lines, "gamma", "")...) {
		assertCovers(t, 0, l, 0)
		assert.Positive(t, l.Error, "errors add, whatever the sign of the quantity")
	}
}

func TestABooksBucketsAddUpThoughATradeHasNone(t *testing.T) {
	var book risk.Book
	for _, market := range []string{curves, oneAsset} {
		book.Add(risk.Measure(t.Context(), reference.Problem(market+"states: {a: {payoff: 'max(S - 100, 0)'}}"), 1, solvers.Settings{}))
	}
	rho := of(book.Lines(), "rho", "")
	require.Len(t, rho, 4)
	assert.Equal(t, []float64{0, 0.5, 1, 2}, []float64{rho[0].Expiry, rho[1].Expiry, rho[2].Expiry, rho[3].Expiry})
	assert.InDelta(t, rho[0].Value, rho[1].Value+rho[2].Value+rho[3].Value, 1e-9)
}

func TestABookSaysWhenItAddsTheDeltasOfDifferentSpots(t *testing.T) {
	var book risk.Book
	p := reference.Problem(lives["count"])
	for _, spot := range []float64{100, 100, 5000} {
		p.Market.Spot = spot
		book.Add(risk.Measure(t.Context(), p, 1, solvers.Settings{}))
		assert.Equal(t, spot != 100, of(book.Lines(), "delta", "")[0].Message != "")
	}
}

func TestABookSaysWhatItLeavesOut(t *testing.T) {
	var book risk.Book
	assert.Empty(t, book.Lines())
	book.Add(risk.Measure(t.Context(), solvers.Problem{}, 1, solvers.Settings{}))
	assert.Equal(t, solvers.Failed, book.Lines()[0].Status)
	book.Add(risk.Measure(t.Context(), reference.Problem(lives["count"]), 1, solvers.Settings{}))
	for _, l := range book.Lines() {
		assert.Equal(t, solvers.Approximate, l.Status)
		assert.Contains(t, l.Message, "leaves out 1 of the trades")
	}
}
