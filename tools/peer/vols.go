package main

import (
	"context"
	"fmt"
	"maps"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solve"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

// smileBook is down-and-out calls under the quotes of a shifted lognormal. With no rates,
// S + shift is lognormal, so the true prices are Reiner and Rubinstein's. The task includes the fit.
func smileBook() *book {
	const spot, shift, vol = 100, 50, 0.16
	shifted := func(strike, expiry float64) formula.Terms {
		return formula.Terms{Type: formula.Call, Spot: spot + shift, Strike: strike + shift, Expiry: expiry, Vol: vol}
	}
	b, flat := &book{name: "local vol from quotes"}, market.BlackScholes(spot, 0, 0, 0)
	var quotes []market.Quote
	for _, expiry := range []float64{0.2, 0.4, 0.6, 0.8, 1} { // whole days
		for strike := 50.0; strike <= 180; strike += 10 {
			timeValue := must(formula.BlackScholes(shifted(strike, expiry))) - max(spot-strike, 0)
			q := market.Quote{Expiry: expiry, Strike: strike, Vol: black.Deviation(math.Log(strike/spot), timeValue/spot, vol) / math.Sqrt(expiry)}
			quotes, b.quotes = append(quotes, q), append(b.quotes, row{"expiry": fmt.Sprint(expiry), "strike": fmt.Sprint(strike), "vol": fmt.Sprint(q.Vol)})
		}
	}
	for _, strike := range []float64{95, 105} {
		for _, level := range []float64{70, 80, 90} {
			b.add(solvers.Problem{Contract: products.European(products.Call(strike), 1).KnockOut(boundary.DownTo(level)), Market: flat},
				row{"type": "call", "exercise": "european", "spot": fmt.Sprint(spot), "strike": fmt.Sprint(strike), "expiry": "1", "barrier_type": "down-out", "barrier": fmt.Sprint(level)},
				must(formula.ReinerRubinstein(shifted(strike, 1), formula.Out, boundary.DownTo(level+shift), 0)))
		}
	}
	b.answers = func(ctx context.Context, s solvers.Settings) ([]float64, error) {
		smile, err := market.FitSmile(flat, quotes)
		if err != nil {
			return nil, err
		}
		for i := range b.problems {
			b.problems[i].Market.Vol = smile.Vol()
		}
		return pricesOf(solvers.PriceAll(ctx, b.problems, s))
	}
	return b
}

// impliedBook asks for the vols of the American vanillas, from their true prices. It leaves
// out those with so little time value that the price hardly fixes the vol.
func impliedBook(limit int) *book {
	const start, leastTimeValue = 0.3, 0.1
	prices := readBook("vanilla", limit, func(r reference.Row) bool {
		return r.Expected-r.Problem.Contract.Start.Payoff.At(r.Problem.Market.Spot, 0) > leastTimeValue
	})
	b := &book{name: "implied vol"}
	var searches []solve.Problem
	for i, p := range prices.problems {
		cells := maps.Clone(prices.cells[i])
		cells["quote"], cells["start"] = cells["expected"], fmt.Sprint(start)
		b.add(p, cells, p.Market.Vol.At(p.Market.Spot, 0))
		searches = append(searches, solve.Problem{Target: prices.truth[i], Start: start, At: func(vol float64) (solvers.Problem, error) {
			p.Market.Vol = market.FlatVol(vol)
			return p, nil
		}})
	}
	b.answers = func(ctx context.Context, s solvers.Settings) (vols []float64, _ error) {
		for i, r := range solve.All(ctx, searches, s) {
			if vols = append(vols, r.Value); r.Err != nil {
				return nil, fmt.Errorf("row %d: %w", i+1, r.Err)
			}
		}
		return vols, nil
	}
	return b
}
