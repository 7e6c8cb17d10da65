package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/internal/numeric/fourier"
	"github.com/tripline-quant/tripline/market"
)

// fitByFourier fits a model whose characteristic function is known.
func fitByFourier(ctx context.Context, model Model, m market.Market, quotes []market.Quote) (Result, error) {
	s, known := specifications[model]
	if !known {
		return Result{}, fmt.Errorf("model: there is none named %q", model)
	}
	m.Vol, m.Jumps = market.FlatVol(0), market.Jumps{}
	f, err := newFit(model, s.ranges, m, quotes)
	if err != nil {
		return Result{}, err
	}
	if m.Default.Possible() || slices.ContainsFunc(f.expiries, func(e expiry) bool { return len(m.DividendsUntil(e.time)) > 0 }) {
		return Result{}, errors.New("cash_dividends, hazard: no Fourier integral allows for them; state dividends as proportional_dividends or a yield")
	}
	f.vols = func(values []float64) []float64 { return s.vols(f, values) }
	best := f.search(ctx, s.guesses)
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	law := s.law(f.values(best), 1)
	if m.Vol, m.Jumps = market.FlatVol(math.Sqrt(law.Variance)), law.Jumps; law.Heston != (market.Heston{}) {
		m.Vol = market.HestonVol(law.Heston)
	}
	return f.result(m, best, f.vols(f.values(best))), m.Validate()
}

type specification struct {
	ranges []parameterRange
	law    func(values []float64, expiry float64) fourier.Law
	// guesses returns some starting points, given the variances at the money of a short and a long expiry.
	guesses func(short, long float64) [][]float64
}

func (s specification) vols(f *fit, values []float64) []float64 {
	// A price below the share least of the forward says nothing of a volatility.
	const tolerance, least = 1e-12, 1e-10
	vols := make([]float64, len(f.quotes))
	for _, e := range f.expiries {
		prices, root := make([]float64, len(e.places)), math.Sqrt(e.time)
		s.law(values, e.time).Prices(e.moneyness, prices, tolerance)
		for k, i := range e.places {
			quoted := f.quotes[i].Vol * root
			if vols[i] = f.quotes[i].Vol; max(prices[k], black.Price(e.moneyness[k], quoted)) > least {
				vols[i] = black.Deviation(e.moneyness[k], max(prices[k], least), quoted) / root
			}
		}
	}
	return vols
}

var (
	diffusion = []parameterRange{{"vol", 0.01, 4}}
	variance  = []parameterRange{{"heston.v0", 1e-5, 10}, {"heston.kappa", 1e-3, 100}, {"heston.theta", 1e-5, 10}, {"heston.xi", 1e-3, 20}, {"heston.rho", -0.999, 0.999}}
	intensity = parameterRange{"jumps.intensity", 1e-3, 100}
	normal    = []parameterRange{intensity, {"jumps.mean", -2, 2}, {"jumps.vol", 1e-3, 2}}
	twoSided  = []parameterRange{intensity, {"jumps.up_probability", 0, 1}, {"jumps.up_mean", 1e-3, 0.9}, {"jumps.down_mean", 1e-3, 2}}
)

func hestonOf(v []float64) market.Heston {
	return market.Heston{V0: v[0], Kappa: v[1], Theta: v[2], Xi: v[3], Rho: v[4]}
}

func mertonOf(v []float64) market.Jumps {
	return market.Jumps{Intensity: v[0], Size: market.Merton{Mean: v[1], Vol: v[2]}}
}

var specifications = map[Model]specification{
	Heston: {
		variance,
		func(v []float64, t float64) fourier.Law { return fourier.Law{Expiry: t, Heston: hestonOf(v)} },
		func(short, long float64) [][]float64 {
			return [][]float64{{short, 1, long, 0.4, -0.4}, {short, 5, long, 1.2, -0.4}}
		},
	},
	Merton: {
		slices.Concat(diffusion, normal),
		func(v []float64, t float64) fourier.Law {
			return fourier.Law{Expiry: t, Variance: v[0] * v[0] * t, Jumps: mertonOf(v[1:])}
		},
		func(short, _ float64) [][]float64 {
			vol := 0.85 * math.Sqrt(short)
			return [][]float64{{vol, 0.3, -0.2, 0.2}, {vol, 2, -0.04, 0.08}, {vol, 0.5, 0.1, 0.15}}
		},
	},
	Kou: {
		slices.Concat(diffusion, twoSided),
		func(v []float64, t float64) fourier.Law {
			size := market.Kou{UpProbability: v[2], UpMean: v[3], DownMean: v[4]}
			return fourier.Law{Expiry: t, Variance: v[0] * v[0] * t, Jumps: market.Jumps{Intensity: v[1], Size: size}}
		},
		func(short, _ float64) [][]float64 {
			vol := 0.8 * math.Sqrt(short)
			return [][]float64{{vol, 0.7, 0.3, 0.1, 0.2}, {vol, 4, 0.4, 0.04, 0.07}}
		},
	},
	Bates: {
		slices.Concat(variance, normal),
		func(v []float64, t float64) fourier.Law {
			return fourier.Law{Expiry: t, Heston: hestonOf(v), Jumps: mertonOf(v[len(variance):])}
		},
		func(short, long float64) [][]float64 {
			short, long = 0.8*short, 0.8*long
			return [][]float64{{short, 1, long, 0.4, -0.4, 0.2, -0.2, 0.15}, {short, 4, long, 0.8, -0.4, 1, -0.05, 0.08}, {short, 2, long, 0.5, -0.4, 0.4, 0.08, 0.12}}
		},
	},
}
