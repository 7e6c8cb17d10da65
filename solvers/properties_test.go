package solvers_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// worth is a price and its error.
type worth struct{ price, doubt float64 }

func (w worth) plus(other worth) worth { return worth{w.price + other.price, w.doubt + other.doubt} }

func worthOf(t *testing.T, c products.Contract, m market.Market) worth {
	t.Helper()
	r := price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{})
	return worth{r.Price, r.Error}
}

func requireAscending(t *testing.T, ws ...worth) {
	t.Helper()
	for i := 1; i < len(ws); i++ {
		require.LessOrEqual(t, ws[i-1].price, ws[i].price+ws[i-1].doubt+ws[i].doubt, "item %d of %v", i, ws)
	}
}

func requireSame(t *testing.T, a, b worth) {
	t.Helper()
	requireAscending(t, a, b, a)
}

func TestRightsAddValueAndTriggersSplitIt(t *testing.T) {
	corpus.EachTerms(1, fewer(200), func(d corpus.Terms) {
		m, b := d.Market(), d.Barrier()
		european, american := worthOf(t, d.European(), m), worthOf(t, d.American(), m)
		europeanIn, americanIn := worthOf(t, d.European().KnockIn(b), m), worthOf(t, d.American().KnockIn(b), m)
		requireAscending(t, european, worthOf(t, products.Bermudan(d.Payoff(), d.Expiry, d.Expiry/2), m), american)
		requireAscending(t, worth{}, europeanIn, americanIn, american)
		requireSame(t, european, europeanIn.plus(worthOf(t, d.European().KnockOut(b), m)))
		requireAscending(t, american, americanIn.plus(worthOf(t, d.American().KnockOut(b), m)))
	})
}

func TestEasierTriggersNeverLowerAKnockIn(t *testing.T) {
	corpus.EachTerms(2, fewer(100), func(d corpus.Terms) {
		m, b, first, second := d.Market(), d.Barrier(), d.Barrier(), d.Barrier()
		start, end := d.Window()
		in := func(b boundary.Barrier) worth { return worthOf(t, d.American().KnockIn(b), m) }
		requireAscending(t, in(b.During(start, end).Observed(3)), in(b.During(start, end)), in(b.During(start/2, end)), in(b))
		c := d.American().KnockIn(b)
		requireAscending(t, worthOf(t, c.After(first, second), m), worthOf(t, c.After(second), m), in(b))
	})
}

func TestPutCallSymmetry(t *testing.T) {
	corpus.EachTerms(3, fewer(200), func(d corpus.Terms) {
		b := d.Barrier()
		mirrored := boundary.Barrier{Kind: boundary.Up + boundary.Down - b.Kind, Level: boundary.Constant(d.Spot * corpus.Strike / b.Level.At(0, 0))}
		call, put := products.American(products.Call(corpus.Strike), d.Expiry), products.American(products.Put(d.Spot), d.Expiry)
		swapped := market.BlackScholes(corpus.Strike, d.Yield, d.Rate, d.Vol)
		requireSame(t, worthOf(t, call.KnockIn(b), d.Market()), worthOf(t, put.KnockIn(mirrored), swapped))
		requireSame(t, worthOf(t, call.KnockOut(b), d.Market()), worthOf(t, put.KnockOut(mirrored), swapped))
	})
}

func TestScaleInvariance(t *testing.T) {
	corpus.EachTerms(4, fewer(100), func(d corpus.Terms) {
		money, pace, level := d.Scale(1e-30, 1e30), d.Scale(0.1, 10), d.Spot*d.Between(0.7, 0.99)
		scaled := func(money, pace float64) worth {
			c := products.American(products.Put(corpus.Strike*money), d.Expiry/(pace*pace)).KnockInWithRebate(money, boundary.DownTo(level*money))
			w := worthOf(t, c, market.BlackScholes(d.Spot*money, d.Rate*pace*pace, d.Yield*pace*pace, d.Vol*pace))
			return worth{w.price / money, w.doubt / money}
		}
		requireSame(t, scaled(1, 1), scaled(money, pace))
	})
}
