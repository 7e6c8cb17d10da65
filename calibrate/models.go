package calibrate

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/numeric/fourier"
	"github.com/tripline-quant/tripline/market"
)

// Model names one that can be fitted.
type Model string

// The models. Merton's and Kou's have a flat volatility beside their jumps, and Bates's is Heston's with Merton's jumps.
const (
	Heston Model = "heston"
	Merton Model = "merton"
	Kou    Model = "kou"
	Bates  Model = "bates"
)

// Models returns them all.
func Models() []Model { return []Model{Heston, Merton, Kou, Bates} }

type specification struct {
	ranges []parameterRange
	law    func(values []float64, expiry float64) fourier.Law
	// guesses returns some starts, given the variances at the money of a short and a long expiry.
	guesses func(short, long float64) [][]float64
}

// parameterRange maps the whole line onto a range by the logistic function: onto its logarithms, if it is positive.
type parameterRange struct {
	name   string
	lo, hi float64
}

// farOut is an unknown past which its parameter is within a thousandth of its range from an end.
const farOut = 7

func (r parameterRange) value(x float64) float64 {
	share := 1 / (1 + math.Exp(-x))
	if r.lo > 0 {
		return r.lo * math.Pow(r.hi/r.lo, share)
	}
	return r.lo + (r.hi-r.lo)*share
}

func (r parameterRange) unknown(value float64) float64 {
	share := (value - r.lo) / (r.hi - r.lo)
	if r.lo > 0 {
		share = math.Log(value/r.lo) / math.Log(r.hi/r.lo)
	}
	share = min(max(share, 0.01), 0.99)
	return math.Log(share / (1 - share))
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
