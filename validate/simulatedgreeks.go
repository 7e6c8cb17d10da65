package validate

import (
	"cmp"
	"context"
	"slices"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
)

// The effort of a simulation's Greeks.
const (
	greekSeeds                      = 8
	leastGreekPaths, mostGreekPaths = 1 << 8, 1 << 12 // for each seed and price
	greekPathSteps                  = 1 << 16         // the paths times their steps
	mostExtension                   = 32              // times that work, for a Greek that has no other check
)

// simulator differences a simulation's prices on common random numbers, once for each of several seeds.
// The simulation's own Greeks allow for the noise of independent prices, which is far more than these have.
type simulator struct {
	plan *bump.Plan
	// price is the one that was checked. Its error bounds the bias, since every price takes its time steps.
	price          solvers.Result
	method         solvers.MonteCarlo
	steps, workers int
	bump           float64
	// fixed says that the caller chose the number of paths.
	fixed bool
}

// simulator returns that of the i-th method, if it is a simulation whose prices can be differenced.
func (g *greekPanel) simulator(i int) (s simulator, ok bool) {
	if _, simulated := g.method(i).(solvers.MonteCarlo); !simulated || g.prices[i].Status == solvers.Failed {
		return s, false
	}
	m := g.simulation(i)
	plan, err := g.plan()
	s = simulator{plan, g.price(i), m, max(g.prices[i].Work.Steps, 1), g.first.Workers, bump.Wide, m.Paths > 0}
	s.method.Paths = max(cmp.Or(m.Paths/greekSeeds, min(greekPathSteps/s.steps, mostGreekPaths)), leastGreekPaths)
	return s, err == nil
}

// secondLook returns the simulator for a conflict. It has fresh seeds, four times the paths, twice the steps and half the bumps.
func (s simulator) secondLook() simulator {
	s.method.Seed, s.method.Paths, s.steps, s.bump = s.method.Seed+2*greekSeeds, 4*s.method.Paths, 2*s.steps, s.bump/2
	return s
}

// greeks returns the Greeks by some inputs. A barrier makes a narrow difference very noisy, so the bumps are wide.
// Gamma suffers most, so the spot tries two widths.
func (s simulator) greeks(ctx context.Context, inputs ...bump.Input) greekResults {
	d := differencer{plan: s.plan, price: s.price, note: "by differences on common random numbers"}
	for range greekSeeds {
		d.each = append(d.each, solvers.Settings{Method: s.method, Steps: s.steps, Workers: s.workers})
		s.method.Seed++
	}
	return d.greeks(ctx, bump.Pricer{Bias: s.price.Error}, func(in bump.Input) []float64 {
		switch in {
		case bump.Spot:
			return []float64{s.bump, 1.5 * s.bump}
		case bump.Vol: // the price is singular at a volatility of 0
			return []float64{s.bump}
		}
		return []float64{1.5 * s.bump}
	}, inputs)
}

// extendSimulatedGreeks simulates again, on more and fresh paths, each Greek that no method has confirmed and
// that more paths are likely to.
func (g *greekPanel) extendSimulatedGreeks(ctx context.Context) {
	const margin = 2 // on the paths that seem to be needed, as the noise is itself known only roughly
	for i := 1; i < len(g.prices); i++ {
		s, ok := g.simulator(i)
		if !ok || s.fixed {
			continue
		}
		most := float64(mostExtension*greekPathSteps) / float64(max(s.method.Paths*s.steps, greekPathSteps))
		var factors [len(bump.Inputs)]float64
		for _, m := range allGreeks {
			checks, tolerance := g.assessed(m)
			if checks[i].Verdict != Inconclusive || slices.ContainsFunc(checks, func(k Check) bool { return k.Verdict == Agrees }) {
				continue
			}
			// The noise alone gives the least work that could do. The estimate of the truncation is mostly noise as
			// yet, so the whole error gives the work to take.
			reference, _ := checks.references()
			r, aim := g.usual[i][m], 0.8*confirming(reference, tolerance)
			if least, whole := r.noise/aim, r.Error/aim; max(least*least, 2) <= most {
				factors[m.input()] = max(factors[m.input()], min(margin*whole*whole, most))
			}
		}
		for in, factor := range factors {
			if factor == 0 {
				continue
			}
			more := s
			more.method.Seed, more.method.Paths = s.method.Seed+greekSeeds, int(factor)*s.method.Paths
			for m, r := range more.greeks(ctx, bump.Input(in)) {
				if r.Err == nil {
					g.usual[i][m] = r
				}
			}
		}
	}
}
