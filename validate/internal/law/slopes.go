package law

import (
	"math"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// Jet is a value with its first two derivatives in the log of the starting spot.
type Jet struct{ Value, Slope, Curvature float64 }

// Plus returns j + factor·other.
func (j Jet) Plus(factor float64, other Jet) Jet {
	return Jet{j.Value + factor*other.Value, j.Slope + factor*other.Slope, j.Curvature + factor*other.Curvature}
}

// grown returns the jet of j·exp(power·x) at x = 0.
func (j Jet) grown(power float64) Jet {
	return Jet{j.Value, j.Slope + power*j.Value, j.Curvature + 2*power*j.Slope + power*power*j.Value}
}

// imageJet returns [Motion.Image] and its derivatives for a start that moves
// with the spot (along = 1) or against it (along = −1).
func (w Motion) imageJet(start, along, t float64, r Range) Jet {
	lo, hi := w.standard(start, t, r)
	if !(lo < hi) {
		return Jet{}
	}
	logWeight, deviation := w.LogWeight(start), w.Vol*math.Sqrt(t)
	j := Jet{Value: numeric.Between(logWeight, lo, hi)}
	for _, end := range [...]struct{ z, sign float64 }{{lo, 1}, {hi, -1}} {
		if !math.IsInf(end.z, 0) {
			density := end.sign * math.Exp(logWeight+numeric.LogPDF(end.z)) / deviation
			j.Slope += along * density
			j.Curvature += end.z * density / deviation
		}
	}
	return j.grown(w.LogWeight(along - 1))
}

// hitJet is the probability of reaching level by time t > 0 and then being in r.
func (w Motion) hitJet(level, t float64, r Range) Jet {
	return w.imageJet(0, 1, t, r.Intersect(Beyond(level, level))).
		Plus(1, w.imageJet(2*level, -1, t, r.Intersect(Beyond(level, -level))))
}

// ClaimJet is [Market.Claim] for the event of reaching level by time t > 0 and
// then being in r.
func (m Market) ClaimJet(cash, shares, level, t float64, r Range) Jet {
	j := Jet{}.Plus(cash*math.Exp(-m.Rate*t), m.Cash().hitJet(level, t, r))
	if shares != 0 {
		j = j.Plus(shares*math.Exp(-m.Yield*t), m.Share().hitJet(level, t, r).grown(1))
	}
	return j
}

// TouchJet is [Motion.Touch] for one level and a rate that is not negative.
func (w Motion) TouchJet(rate, horizon, level float64) Jet {
	tilted, logScale, _ := w.Undiscounted(rate, level)
	return Jet{}.Plus(math.Exp(logScale), tilted.hitJet(level, horizon, Everywhere()).grown(-logScale/level))
}
