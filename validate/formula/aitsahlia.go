package formula

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// maxGaussNodes bounds the size of a Gauss rule.
const maxGaussNodes = 64

// AitSahlia returns the European knock-in plus the early-exercise premium on the
// barrier, summed by the [GaussRule] with the given number of nodes (AitSahlia,
// Imhof and Lai 2004, eq. 13-18). It takes calls and puts, with a constant up or
// down barrier watched throughout. It is an approximation that tends to the price
// as the nodes grow; the paper uses two, and [Ju] as the American part.
func AitSahlia(t Terms, b boundary.Barrier, nodes int, a American) (Estimate, error) {
	times, weights, err := GaussRule(t, b, nodes)
	if err != nil {
		return Estimate{}, err
	}
	return evaluate(t, a, func(k *knockIn) (Estimate, error) {
		price, absErr := k.european(), 0.0
		for i, time := range times {
			premium, inner := k.premium(t.Expiry - time)
			weight := weights[i] * math.Exp(-t.Rate*time)
			price, absErr = price+weight*premium, absErr+weight*inner
		}
		return k.estimate(price, absErr, false, fmt.Sprintf("AitSahlia-Imhof-Lai eq. 13-18, m = %d", nodes))
	}, b)
}

// premium returns the early-exercise premium on the barrier, and its error.
func (k *knockIn) premium(life float64) (value, absErr float64) {
	value, absErr = k.value(k.level, life, 1)
	return value - k.Terms.european(k.level, max(0, life)), absErr
}

// GaussRule returns the ascending times and the weights of the Gauss rule, of 1 to
// 64 nodes, for the density of the time of the hit up to expiry (AitSahlia, Imhof
// and Lai 2004, section III). It is exact for polynomials of degree under twice
// the nodes, and its weights sum to the [HitProbability]. The paper's determinants
// of moments are ill-conditioned, so the rule is built from the three-term
// recurrence. It has fewer nodes if the hit is out of reach or its time is all but
// certain. The type and strike are not used.
func GaussRule(t Terms, b boundary.Barrier, nodes int) (times, weights []float64, err error) {
	route, _, err := t.route([]boundary.Barrier{b})
	switch err = cmp.Or(t.validateMarket(), err); {
	case err != nil:
		return nil, nil, err
	case nodes < 1 || nodes > maxGaussNodes:
		return nil, nil, fmt.Errorf("nodes: must be from 1 to %d, not %d", maxGaussNodes, nodes)
	case route.Length() == 0:
		return []float64{0}, []float64{1}, nil
	}
	points, masses := sampleDensity(t.law().Cash(), route, t.Expiry)
	total := floats.Sum(masses)
	if !(total > leastMass) {
		return nil, nil, nil
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(recurrence(points, masses, nodes), true) {
		return nil, nil, errors.New("the Gauss rule's eigenvalues did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	weights = list.Map(vectors.RawRowView(0), func(first float64) float64 { return total * first * first })
	return eigen.Values(nil), weights, nil
}

const (
	leastMass = 1e-200 // a smaller chance of a hit counts as none
	breakdown = 1e-12  // the relative norm at which Lanczos's method has exhausted the measure
)

var fineRule = sync.OnceValue(func() numeric.Rule { return numeric.Legendre(200) })

// sampleDensity returns a fine discrete measure for the time of a passage.
func sampleDensity(w law.Motion, route law.Passage, expiry float64) (times, masses []float64) {
	ends := numeric.Partition(0, math.Pi/2, numeric.Angles(expiry, w.Breakpoints(route.Length(), expiry)))
	for i := 1; i < len(ends) && expiry > 0; i++ {
		width := ends[i] - ends[i-1]
		for k, node := range fineRule().Nodes {
			sin, cos := math.Sincos(ends[i-1] + width*node)
			t := expiry * sin * sin
			times, masses = append(times, t), append(masses, width*fineRule().Weights[k]*2*expiry*sin*cos*w.Density(t, route))
		}
	}
	return times, masses
}

// recurrence returns the Jacobi matrix of the polynomials that are orthogonal
// under a discrete measure, by Lanczos's method.
func recurrence(points, masses []float64, size int) mat.Symmetric {
	jacobi := mat.NewSymDense(size, nil)
	current := list.Map(masses, math.Sqrt)
	floats.Scale(1/floats.Norm(current, 2), current)
	var basis [][]float64
	for n := 0; ; n++ {
		basis = append(basis, current)
		next := floats.MulTo(make([]float64, len(points)), points, current)
		diagonal := floats.Dot(next, current)
		jacobi.SetSym(n, n, diagonal)
		for range 2 {
			for _, earlier := range basis {
				floats.AddScaled(next, -floats.Dot(next, earlier), earlier)
			}
		}
		norm := floats.Norm(next, 2)
		if n+1 == size || norm < breakdown*diagonal {
			return jacobi.SliceSym(0, n+1)
		}
		jacobi.SetSym(n, n+1, norm)
		floats.Scale(1/norm, next)
		current = next
	}
}

// Hedge is a price with its sensitivities to the spot and, per year, to time.
type Hedge struct{ Price, Delta, Gamma, Theta float64 }

// AitSahliaHedge returns the hedge parameters of an American knock-in without
// differencing (AitSahlia, Imhof and Lai 2004, eq. 19 and 21). The European
// knock-in is differentiated in closed form and the first-passage density under
// the integral, once for delta and twice for gamma; theta follows from the
// Black-Scholes equation. It is exact for calls and puts with a constant barrier
// that is watched throughout and has yet to fire.
func AitSahliaHedge(t Terms, b boundary.Barrier, a American) (Hedge, error) {
	k, err := newKnockIn(t, a, b)
	if err != nil {
		return Hedge{}, err
	}
	if k.route.Length() == 0 || t.Expiry == 0 {
		return Hedge{}, shape.Refuse("the hedge formulas need a barrier that has yet to fire, and time left")
	}
	place, variance := k.route.Level, k.motion.Vol*k.motion.Vol
	// The derivatives of the log of the density in the log of the spot.
	first := func(t float64) float64 { return (place-k.motion.Drift*t)/(variance*t) - 1/place }
	second := func(t float64) float64 { return -1/(variance*t) - 1/(place*place) }

	// Near the barrier those derivatives are huge and cancel. So only the premium's change from today is
	// integrated, and the rest is a one-touch in closed form.
	today, _ := k.premium(t.Expiry)
	change := func(life float64) (float64, float64) {
		value, absErr := k.premium(life)
		return value - today*math.Exp(t.Rate*(t.Expiry-life)), absErr
	}
	var premium law.Jet
	premium.Value, _ = k.onBarrier(change, func(float64) float64 { return 1 })
	premium.Slope, _ = k.onBarrier(change, first)
	premium.Curvature, _ = k.onBarrier(change, func(t float64) float64 { return first(t)*first(t) + second(t) })
	money := law.Beyond(math.Log(t.Strike/t.Spot), t.sign())
	v := t.law().ClaimJet(-t.sign()*t.Strike, t.sign()*t.Spot, place, t.Expiry, money).
		Plus(today, k.motion.TouchJet(0, t.Expiry, place)).Plus(1, premium)

	theta := t.Rate*v.Value - k.motion.Drift*v.Slope - variance*v.Curvature/2
	if _, err := finite(theta); cmp.Or(k.err, err) != nil {
		return Hedge{}, cmp.Or(k.err, err)
	}
	return Hedge{v.Value, v.Slope / t.Spot, (v.Curvature - v.Slope) / (t.Spot * t.Spot), theta}, nil
}
