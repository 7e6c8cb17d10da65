package solvers_test

import (
	"math"
	"testing"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// BenchmarkBook prices the standard books at the default tolerance.
func BenchmarkBook(b *testing.B) {
	for _, c := range []struct {
		name, book string
		settings   solvers.Settings
	}{
		{"vanilla", "vanilla", solvers.Settings{Workers: 1}},
		{"knockin", "knockin", solvers.Settings{Workers: 1}},
		{"knockin-two-workers", "knockin", solvers.Settings{Workers: 2}},
		{"knockin-go-kernel", "knockin", solvers.Settings{Workers: 1, Method: solvers.PDE{Portable: true}}},
		{"knockin-greeks", "knockin", solvers.Settings{Workers: 1, Greeks: true}},
	} {
		b.Run(c.name, func(b *testing.B) {
			_, problems := readBook(b, c.book)
			b.ReportAllocs()
			for b.Loop() {
				solvers.PriceAll(b.Context(), problems, c.settings)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*len(problems)), "µs/contract")
		})
	}
}

// BenchmarkAlone prices the knock-ins one at a time.
func BenchmarkAlone(b *testing.B) {
	_, problems := readBook(b, "knockin")
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		p := problems[i%len(problems)]
		if _, err := solvers.Price(b.Context(), p.Contract, p.Market, solvers.Settings{}); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkClauses prices, alone, knock-ins that cost far more than a plain one.
func BenchmarkClauses(b *testing.B) {
	put, local := products.American(products.Put(100), 5), standardMarket()
	local.Vol = market.LocalVol(func(spot, t float64) float64 { return 0.2 + 0.1*math.Exp(-t)*math.Sqrt(100/spot) })
	parisian := boundary.DownTo(80)
	parisian.Parisian = 30.0 / 365
	for name, p := range map[string]solvers.Problem{
		"daily":     {Contract: put.KnockIn(boundary.DownTo(80).Observed(1260)), Market: standardMarket()},
		"parisian":  {Contract: put.KnockIn(parisian), Market: standardMarket()},
		"local-vol": {Contract: put.KnockIn(boundary.DownTo(80)), Market: local},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				price(b, p, solvers.Settings{Workers: 1})
			}
		})
	}
}
