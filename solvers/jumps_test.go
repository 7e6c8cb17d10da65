package solvers_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// rowsWith returns those of a book that have a value in one column, and none in another.
func rowsWith(book, column, without string) (rows []reference.Row, problems []solvers.Problem) {
	for _, row := range reference.Rows(book) {
		if row.Cells[column] != "" && row.Cells[without] == "" {
			rows, problems = append(rows, row), append(problems, row.Problem)
		}
	}
	return rows, problems
}

func TestTheBookOfJumps(t *testing.T) {
	rows, problems := rowsWith("jumps", "jump_intensity", "heston_v0")
	require.Len(t, rows, 32)
	for i, r := range solvers.PriceAll(t.Context(), problems, solvers.Settings{Method: solvers.PDE{}}) {
		assert.Equal(t, solvers.OK, r.Status, rows[i].ID)
		assert.InDelta(t, rows[i].Expected, r.Price, r.Error+rows[i].Accuracy, rows[i].ID)
		assert.Equal(t, price(t, problems[i], solvers.Settings{}), r, "alone as in a batch")
	}
}

func jumping(size market.JumpSize) market.Market {
	m := standardMarket()
	m.Jumps = market.Jumps{Intensity: 2, Size: size}
	return m
}

func TestOneTouchesUnderJumpsMatchKouAndWang(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	between := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, random.Float64()) }
	for range fewer(40) {
		m := market.BlackScholes(100, between(0.01, 0.08), 0.02, between(0.08, 0.5))
		m.Jumps = market.Jumps{Intensity: between(0.1, 10), Size: market.Kou{UpProbability: random.Float64(), UpMean: between(0.02, 0.25), DownMean: between(0.02, 0.4)}}
		level := []boundary.Barrier{boundary.UpTo(100 * between(1.02, 1.5)), boundary.DownTo(100 / between(1.02, 1.5))}[random.IntN(2)]
		p := solvers.Problem{Contract: products.European(boundary.Func{}, between(0.1, 4)).KnockOutWithRebate(10, level), Market: m}
		want, got := price(t, p, solvers.Settings{Method: validate.ClosedForm{}}), price(t, p, solvers.Settings{Tolerance: between(3e-5, 1e-2)})
		assert.InDelta(t, want.Price, got.Price, got.Error+want.Error, "%+v", m.Jumps)
	}
}

func TestGreeksUnderJumpsMatchMertonsSeries(t *testing.T) {
	m := jumping(market.Merton{Mean: -0.1, Vol: 0.15})
	series := func(spot, vol, expiry float64) float64 {
		m := m
		m.Spot, m.Vol = spot, market.FlatVol(vol)
		return price(t, solvers.Problem{Contract: products.European(products.Put(100), expiry), Market: m}, solvers.Settings{Method: validate.ClosedForm{}}).Price
	}
	const h = 1e-4
	r := price(t, solvers.Problem{Contract: products.European(products.Put(100), 1), Market: m}, solvers.Settings{Greeks: true})
	assert.InDelta(t, (series(100+h, 0.3, 1)-series(100-h, 0.3, 1))/(2*h), r.Greeks.Delta, r.GreekErrors.Delta)
	assert.InDelta(t, (series(100, 0.3+h, 1)-series(100, 0.3-h, 1))/(2*h), r.Greeks.Vega, r.GreekErrors.Vega)
	assert.InDelta(t, (series(100, 0.3, 1-h)-series(100, 0.3, 1+h))/(2*h), r.Greeks.Theta, r.GreekErrors.Theta)
}

func TestEachSchemeKeepsItsOrderUnderJumps(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Put(100), 1), Market: jumping(market.Merton{Mean: -0.1, Vol: 0.15})}
	truth := price(t, p, solvers.Settings{Method: validate.ClosedForm{}}).Price
	for _, scheme := range slices.DeleteFunc(pde.Schemes(), func(s pde.Scheme) bool { return s.Order() < 2 }) {
		off := func(steps int) float64 {
			return price(t, p, solvers.Settings{Method: solvers.PDE{Scheme: scheme}, Steps: steps, Nodes: 4 * steps}).Price - truth
		}
		assert.InDelta(t, 2, math.Log2(off(64)/off(128)), 0.25, scheme.Name())
	}
}

func TestClausesUnderJumpsAgreeWithSimulation(t *testing.T) {
	put, american := products.European(products.Put(100), 0.5), products.American(products.Put(100), 0.5)
	m := jumping(market.Kou{UpProbability: 0.4, UpMean: 0.1, DownMean: 0.15})
	m.Vol, m.Jumps.Intensity = market.FlatVol(0.12), 6
	served := &products.State{Name: "served", Triggers: []products.Trigger{{Barrier: boundary.After(0.1), Pay: products.Put(100)}}}
	for name, c := range map[string]products.Contract{
		"parisian": put.KnockOut(boundary.DownTo(95).Lasting(0.1)),
		"moving":   put.KnockOutWithRebate(3, boundary.DownTo(80).Growing(0.2)),
		"chain":    american.KnockIn(boundary.DownTo(92)).After(boundary.UpTo(104)),
		"window":   put.KnockOut(boundary.DownTo(85).During(0.1, 0.3), boundary.UpTo(110).Observed(6)),
		"wait":     {Expiry: 0.5, Start: &products.State{Name: "open", Triggers: []products.Trigger{{Barrier: boundary.DownTo(90), Then: served}}}},
	} {
		want, got := simulated(t, c, m, 400*fewer(500)), price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{Method: solvers.PDE{}, Tolerance: 5e-3})
		assert.InDelta(t, want.Price, got.Price, want.Error+got.Error, name)
	}
}

func BenchmarkJumps(b *testing.B) {
	for name, column := range map[string]string{"merton": "jump_vol", "kou": "jump_up_mean"} {
		b.Run(name, func(b *testing.B) {
			_, problems := rowsWith("jumps", column, "heston_v0")
			for b.Loop() {
				solvers.PriceAll(b.Context(), problems, solvers.Settings{Workers: 1})
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*len(problems)), "µs/contract")
		})
	}
}
