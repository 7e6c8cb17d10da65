package formula

import (
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

const maxJuPieces = 64

// Ju is the approximation of an American option whose exercise boundary is
// exponential on each of a few equal periods, which puts the premium in closed
// form (Ju 1998; AitSahlia, Imhof and Lai 2004, section III). Where early exercise
// can pay, it needs a rate and yield that are not negative.
type Ju struct {
	// Pieces is the number of periods, at most 64. If it is 0, the values with one,
	// two and three are extrapolated, as 4.5·P₃ − 4·P₂ + 0.5·P₁.
	Pieces int
}

// Value returns the approximate price of the American option.
func (j Ju) Value(t Terms) (Estimate, error) {
	const name = "Ju piecewise-exponential boundary"
	european, err := BlackScholes(t)
	switch {
	case err != nil:
		return Estimate{}, err
	case j.Pieces < 0 || j.Pieces > maxJuPieces:
		return Estimate{}, fmt.Errorf("pieces: must be from 0 to %d, not %d", maxJuPieces, j.Pieces)
	case t.Expiry == 0 || kim.NeverEarly(t.law(), t.sign()):
		return Estimate{Price: european, Exact: true, Formula: name}, nil
	case t.Rate < 0 || t.Yield < 0:
		return Estimate{}, shape.Refuse("Ju's closed form needs a rate and yield that are not negative")
	}
	floor := max(european, t.intrinsic(t.Spot))
	if t.Type == Call {
		t = Terms{Put, t.Strike, t.Spot, t.Expiry, t.Yield, t.Rate, t.Vol}
	}
	with := func(pieces int) float64 { return t.Strike * juPrice(t.law(), t.Spot/t.Strike, t.Expiry, pieces) }
	var price float64
	if j.Pieces > 0 {
		price = with(j.Pieces)
	} else {
		price = 4.5*with(3) - 4*with(2) + 0.5*with(1)
	}
	price, err = finite(max(price, floor))
	return Estimate{Price: price, Formula: name}, err
}

// juPut is a put of strike 1 with the pieces of its boundary, from expiry back.
type juPut struct {
	law.Market
	period float64
	pieces []piece
}

// piece is a boundary whose log starts at start and then grows at slope.
type piece struct{ start, slope float64 }

func juPrice(m law.Market, spot, expiry float64, pieces int) float64 {
	p := juPut{Market: m, period: expiry / float64(pieces)}
	for range pieces {
		p.addPiece()
	}
	if math.Log(spot) <= p.pieces[pieces-1].start {
		return 1 - spot
	}
	value, _ := p.value(math.Log(spot))
	return value
}

// addPiece adds an earlier piece that satisfies value matching and smooth pasting at its start. If Newton's
// method fails, it adds a flat piece that satisfies value matching alone.
func (p *juPut) addPiece() {
	p.pieces = append(p.pieces, piece{})
	newest := &p.pieces[len(p.pieces)-1]
	misfit := func(trial piece) (value, delta float64) {
		*newest = trial
		value, delta = p.value(trial.start)
		return value + math.Expm1(trial.start), delta + 1
	}
	expiring, perpetual, _ := kim.Limits(p.Market, -1)
	flat := piece{start: numeric.Root(func(start float64) float64 {
		value, _ := misfit(piece{start: start})
		return value
	}, perpetual, expiring)}
	scale, trial := p.Vol*math.Sqrt(p.period), flat
	for range 30 {
		const step = 1e-6
		f, g := misfit(trial)
		f1, g1 := misfit(piece{trial.start + step*scale, trial.slope})
		f2, g2 := misfit(piece{trial.start, trial.slope + step*scale/p.period})
		f1, g1, f2, g2 = f1-f, g1-g, f2-f, g2-g
		shift, turn := step*(g*f2-f*g2)/(f1*g2-f2*g1), step*(f*g1-g*f1)/(f1*g2-f2*g1)
		size := math.Hypot(shift, turn)
		damping := scale * min(1, 0.5/size)
		trial = piece{trial.start + damping*shift, trial.slope + damping*turn/p.period}
		if size < step {
			*newest = trial
			return
		}
	}
	*newest = flat
}

// value returns the put's value and delta at the start of its earliest piece.
func (p *juPut) value(logSpot float64) (value, delta float64) {
	spot, life := math.Exp(logSpot), p.period*float64(len(p.pieces))
	value = p.European(-1, spot, 1, life)
	delta = -math.Exp(-p.Yield*life) * p.Share().Image(0, life, law.Beyond(-logSpot, -1))
	for i, b := range p.pieces {
		from := p.period * float64(len(p.pieces)-1-i)
		offset := (b.start - b.slope*from - logSpot) / p.Vol
		cash, cashSlope := juIntegral(p.Rate, (b.slope-p.Cash().Drift)/p.Vol, offset, from, from+p.period)
		shares, sharesSlope := juIntegral(p.Yield, (b.slope-p.Share().Drift)/p.Vol, offset, from, from+p.period)
		value += cash - spot*shares
		delta -= shares + (cashSlope/spot-sharesSlope)/p.Vol
	}
	return value, delta
}

// juIntegral returns ∫ ν e^(−νt) N(a√t + b/√t) dt from t1 to t2, and its derivative in b.
func juIntegral(nu, a, b, t1, t2 float64) (value, slope float64) {
	if nu == 0 {
		return 0, 0
	}
	argument := func(a, b, t float64) float64 {
		if b == 0 {
			return a * math.Sqrt(t)
		}
		return a*math.Sqrt(t) + b/math.Sqrt(t)
	}
	c := math.Sqrt(a*a + 2*nu)
	rise := func(logWeight, b float64) float64 {
		lo, hi := argument(c, b, t1), argument(c, b, t2)
		return numeric.Between(logWeight, lo, hi) - numeric.Between(logWeight, hi, lo)
	}
	plus, minus := rise(b*(c-a), b), rise(-b*(c+a), -b)
	ends := math.Exp(-nu*t1)*numeric.CDF(argument(a, b, t1)) - math.Exp(-nu*t2)*numeric.CDF(argument(a, b, t2))
	return ends + (a/c+1)*plus/2 + (a/c-1)*minus/2, nu / c * (plus + minus)
}
