package main

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/optimize"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
)

// missRate is the share of observations whose error the fit may leave above the estimate. The aim is one
// result in a thousand. The rate is lower, since refinement tends to stop on a level whose estimate is small
// by chance, and new contracts fare worse than fitted ones.
const missRate = 3e-4

// grossRate is missRate for an error of over twice the estimate. The aim is that none is three times the
// estimate.
const grossRate = 2e-5

// fit returns the weights of the prices and of the Greeks, each fitted to their own observations.
func fit(w refine.Weights, all []observation) (refine.Weights, error) {
	greeks, prices := partition(all, func(o observation) bool { return o.Greek != nil })
	// The first factor of each stays at 1, since the weights set the scale.
	g := &w.Greek
	ofPrices := append(addresses(w.Widening[1:]), &w.Difference, &w.LowOrder, &w.Stalled, &w.Older, &w.Correction, &w.First, &w.Neighbour, &w.Roughness, &w.Layer)
	ofGreeks := append(addresses(g.Read[1:], g.Bumped[:], g.Roughness[:], g.Layer[:refine.Vega]), &g.Irregular, &g.Difference, &g.LowOrder, &g.Correction, &g.Older)
	if err := minimise(ofPrices, func() float64 { return loss(ordered(w), prices) }); err != nil {
		return w, err
	}
	err := minimise(ofGreeks, func() float64 { return loss(ordered(w), greeks) })
	return *ordered(w), err
}

// ordered returns weights whose factor for each kind is at least that of the kind before. A sequence is of the last
// kind that applies, so it may have the faults of the others too.
func ordered(w refine.Weights) *refine.Weights {
	for _, factors := range [...][]float64{w.Widening[:], w.Greek.Read[:], w.Greek.Bumped[:]} {
		for i := 1; i < len(factors); i++ {
			factors[i] = max(factors[i], factors[i-1])
		}
	}
	return &w
}

func addresses(lists ...[]float64) (all []*float64) {
	for _, list := range lists {
		for i := range list {
			all = append(all, &list[i])
		}
	}
	return all
}

// loss is the loss of quantile regression (Koenker and Bassett 1978) on the logarithm of the error. It is
// least when a share missRate of the errors exceed their estimates.
func loss(w *refine.Weights, all []observation) (sum float64) {
	for i := range all {
		o := &all[i]
		if estimate := o.estimate(w); estimate > 0 {
			if sum += math.Log(estimate); o.Off > estimate {
				sum += math.Log(o.Off/estimate)/missRate + max(math.Log(o.Off/estimate/2), 0)/grossRate
			}
		}
	}
	return sum
}

// minimise sets some positive weights to minimise a loss, and rounds them. Each has a lognormal prior about
// its present value, since a weight that few observations depend on would otherwise be overfitted.
func minimise(weights []*float64, loss func() float64) error {
	const restarts, evaluations = 3, 1200
	start, x := make([]float64, len(weights)), make([]float64, len(weights))
	for i, w := range weights {
		start[i] = *w
	}
	problem := optimize.Problem{Func: func(x []float64) (prior float64) {
		for i, w := range weights {
			*w, prior = start[i]*math.Exp(x[i]), prior+x[i]*x[i]/2
		}
		return loss() + prior/missRate // a factor of e costs half as much as a miss by that factor
	}}
	for range restarts {
		best, err := optimize.Minimize(problem, x, &optimize.Settings{FuncEvaluations: evaluations}, &optimize.NelderMead{SimplexSize: 0.4})
		if err != nil {
			return err
		}
		x = best.X
	}
	for i, w := range weights {
		*w = rounded(start[i] * math.Exp(x[i]))
	}
	return nil
}

// rounded returns x to two significant digits.
func rounded(x float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 1, 64), 64)
	return short
}

// partition divides observations into those that pass a test and those that do not.
func partition(all []observation, test func(observation) bool) (pass, fail []observation) {
	return slices.DeleteFunc(slices.Clone(all), func(o observation) bool { return !test(o) }), slices.DeleteFunc(slices.Clone(all), test)
}
