package paths

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	interpolation "github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// The Greeks are differences between scenarios on the same paths. A narrow bump is useless across a digital trigger, since only
// the few paths that it takes across tell it anything. But the price is smooth over the distance that the spots diffuse before
// the trigger, so the bumps are made that wide, and are extrapolated. Each Greek has a ladder of bumps, each half the one before.
// It takes the widest whose result agrees with those of all the narrower ones, within their noise (Lepski 1991), and of those
// the one with the least error. The error has the noise, and the correction that the extrapolation made.

// difference is a candidate for a Greek: its weights on the scenarios, and those of what the extrapolation added.
type difference struct{ weights, correction []weight }

// ladder builds the scenarios of the Greeks, and their candidates.
type ladder struct {
	*pricer
	scenarios  []scenario
	candidates [refine.Greeks][]difference
	// See withoutDiffusion.
	undiffused []weight
	coupon     float64
}

// add returns the index of a scenario. Each is followed by its like on the coarse grid, if there is one.
func (l *ladder) add(s scenario, coarse *marketModel) int {
	if i := slices.Index(l.scenarios, s); i >= 0 {
		return i
	}
	l.scenarios = append(l.scenarios, s)
	if coarse == nil {
		return len(l.scenarios) - 1
	}
	l.scenarios = append(l.scenarios, scenario{coarse, s.start})
	return len(l.scenarios) - 2
}

func (l *ladder) from(s start) int {
	if s.shift == 0 {
		s.only = [2]string{}
	}
	return l.add(scenario{l.fine, s}, l.coarse)
}

// stencil returns the weights of the first and second derivatives at 0 of the polynomial through some places, which ascend.
func stencil(places []float64, scenario func(float64) int) (first, second []weight) {
	for k, x := range places {
		unit := make([]float64, len(places))
		unit[k] = 1
		_, slope, curvature := interpolation.Interpolate(places, unit, 0, len(places))
		first, second = append(first, weight{scenario(x), slope}), append(second, weight{scenario(x), curvature})
	}
	return first, second
}

func scaled(weights []weight, by float64) (all []weight) {
	for _, w := range weights {
		all = append(all, weight{w.scenario, by * w.times})
	}
	return all
}

func extrapolated(whole, inner []weight) difference {
	return difference{whole, slices.Concat(whole, scaled(inner, -1))}
}

// addSpots adds the candidates for delta and gamma, for the moves that a scenario makes of the log spots. If all is set, those
// are of every spot, and it adds the candidates for theta too. No bump may take today's spots across a continuously watched level,
// or be wider than they diffuse before the first date that puts an edge near them.
func (l *ladder) addSpots(only [2]string, moved func(start) int, all bool) {
	const widest, narrowest, resolving, leastWidth = 0.25, 0.3, 0.6, 1e-5 // all but the last are in standard deviations
	vol, first := slices.Min(list.Map(directions(only), l.leastVol)), l.Horizon
	if len(l.Dates) > 0 {
		first = l.Dates[0]
	}
	if l.open || l.fine.watched {
		first = min(first, l.Horizon/usualSteps)
	}
	h := min(widest*vol*math.Sqrt(l.Horizon), 0.1)
	if i := slices.IndexFunc(l.fine.steps[1:], func(s step) bool { return s.decides != [3]bool{} }); i >= 0 {
		// The policy is good only where its paths went, which by the first decision is not far.
		h = min(h, widest*vol*math.Sqrt(trainingScatter*trainingScatter*l.Horizon+l.fine.nodes[l.fine.steps[i+1].to].t)*2)
	}
	h = min(h, resolving*vol*math.Sqrt(l.firstEdge(h*h/(resolving*resolving*vol*vol))))
	crosses := func(x float64) bool {
		return slices.ContainsFunc(directions(only), func(some [2]string) bool { return l.crosses(start{shift: x, only: some}, 0) })
	}
	for ; h > leastWidth; h /= 2 {
		narrow := 2*h < narrowest*vol*math.Sqrt(first)
		if narrow && len(l.candidates[refine.Delta]) > 0 && (!all || len(l.candidates[refine.Theta]) > 0) {
			return
		}
		for _, places := range [...][]float64{{-2 * h, -h, 0, h, 2 * h}, {0, h / 2, h, 2 * h}, {-2 * h, -h, -h / 2, 0}} {
			if narrow && len(l.candidates[refine.Delta]) > 0 || slices.ContainsFunc(places, crosses) {
				continue
			}
			delta, gamma := l.spotStencil(places, only, moved)
			innerDelta, innerGamma := l.spotStencil(slices.DeleteFunc(places, func(x float64) bool { return math.Abs(x) > h }), only, moved)
			l.candidates[refine.Delta] = append(l.candidates[refine.Delta], extrapolated(delta, innerDelta))
			l.candidates[refine.Gamma] = append(l.candidates[refine.Gamma], extrapolated(gamma, innerGamma))
			break
		}
		if root := h / vol; all && !(narrow && len(l.candidates[refine.Theta]) > 0) && !l.crosses(l.diffused(2*root), 0) && !l.crosses(l.diffused(-2*root), 0) {
			l.addTheta(root)
		}
	}
}

// directions returns the moves that the derivatives by some spots take: that of them all, and for a pair that of each alone.
func directions(only [2]string) [][2]string {
	if only[1] == "" {
		return [][2]string{only}
	}
	return [][2]string{only, {only[0]}, {only[1]}}
}

// spotStencil returns the weights of delta and gamma, from shifts of some log spots. For a pair, gamma is the mixed derivative.
func (l *ladder) spotStencil(places []float64, only [2]string, moved func(start) int) (delta, gamma []weight) {
	for i, some := range directions(only) {
		slope, curvature := stencil(places, func(x float64) int { return moved(start{shift: x, only: some}) })
		switch {
		case i > 0:
			gamma = append(gamma, scaled(curvature, -0.5)...)
		case only[1] != "":
			delta, gamma = slope, scaled(curvature, 0.5)
		default:
			delta, gamma = slope, slices.Concat(curvature, scaled(slope, -1))
		}
	}
	return scaled(delta, 1/l.Spot), scaled(gamma, 1/(l.Spot*l.Spot))
}

// diffused returns spots that have moved for the square of a time, at today's coefficients, one way or the other.
func (l *ladder) diffused(root float64) start { return start{scatter: root, drift: root * root} }

// addTheta adds a candidate from the pricing equation: θ = rV − coupon − the rate at which the mean of V changes as the spots diffuse.
func (l *ladder) addTheta(root float64) {
	_, whole := stencil([]float64{-2 * root, -root, 0, root, 2 * root}, func(x float64) int { return l.from(l.diffused(x)) })
	_, inner := stencil([]float64{-root, 0, root}, func(x float64) int { return l.from(l.diffused(x)) })
	l.candidates[refine.Theta] = append(l.candidates[refine.Theta], extrapolated(append(scaled(whole, -0.5), l.undiffused...), append(scaled(inner, -0.5), l.undiffused...)))
}

// addMarket returns the index of the scenario of a bumped market. Its policy is fitted anew, to paths from the same random numbers.
// A policy that is nearly the best loses little, but if it were kept, that loss would change fast with the bump.
func (l *ladder) addMarket(ctx context.Context, bumped *multiasset.Model, from start) (_ int, err error) {
	e := *l.engine
	if e.fine = l.skimmed(newMarketModel(bumped, l.fine.grid)); l.policy != nil {
		e.fine.policy, err = e.train(ctx, l.trained)
	}
	if l.coarse != nil {
		e.coarse = l.skimmed(newMarketModel(bumped, l.coarse.grid))
		e.coarse.policy = e.fine.policy
	}
	return l.add(scenario{e.fine, from}, e.coarse), err
}

// addRisk returns the candidate for a first derivative, from bumps of a width and of twice that. They are one-sided if they must be.
func (l *ladder) addRisk(ctx context.Context, bump func(by float64) (*multiasset.Model, error), width float64) ([]difference, error) {
	indices, places := map[float64]int{0: 0}, []float64{0}
	var refusal error
	for _, multiple := range [...]float64{1, 2, -1, -2, 0.5, -0.5} {
		if len(places) == 5 {
			break
		}
		bumped, err := bump(multiple * width)
		if err != nil { // a volatility would be negative, or a correlation too large
			refusal = err
			continue
		}
		if indices[multiple*width], err = l.addMarket(ctx, bumped, start{}); err != nil {
			return nil, err
		}
		places = append(places, multiple*width)
	}
	if slices.Sort(places); len(places) < 4 || places[0] >= -width && places[len(places)-1] <= width {
		return nil, refusal
	}
	index := func(x float64) int { return indices[x] }
	whole, _ := stencil(places, index)
	inner, _ := stencil(slices.DeleteFunc(places, func(x float64) bool { return math.Abs(x) > width }), index)
	return []difference{extrapolated(whole, inner)}, nil
}

// widths returns the bumps of the volatilities and of the rate.
func (p *pricer) widths() (vol, rate float64) {
	const volShare, deviations = 0.06, 0.06
	vol = math.Inf(1)
	for i := range p.Assets {
		vol = min(vol, max(p.Assets[i].Moments.Deviation/math.Sqrt(p.Horizon), 0.02))
	}
	return volShare * vol, min(deviations*vol/math.Sqrt(p.Horizon), 0.01)
}

// greekWork returns the work that the Greeks may take, which is a few times that of the price.
func (p *pricer) greekWork() float64 {
	const moreWork = 4
	return min(max(moreWork*p.work, usualWork), mostWork)
}

// walk returns a sample of the ladder's scenarios. It takes about the given work, unless the number of paths was asked for.
func (l *ladder) walk(ctx context.Context, batch int, budget float64) (*sample, error) {
	s := l.newSample(batch, l.scenarios...)
	if err := s.grow(ctx, 1); err != nil {
		return nil, err
	}
	rounds := l.sample.rounds * l.sample.batch / batch
	if l.paths == 0 {
		rounds = int(budget / s.workOf(1))
	}
	return s, s.grow(ctx, rounds)
}

var errOnALevel = fmt.Errorf("%w: greeks: today's spots are on a level that is watched continuously, or on an edge of a coupon, and a simulation cannot move them both ways", model.ErrNotApplicable)

// addGreeks gives an estimate its Greeks.
func (p *pricer) addGreeks(ctx context.Context, e *pricing.Estimate) error {
	l := &ladder{pricer: p}
	if len(p.histories) > 0 {
		return fmt.Errorf("%w: greeks: a trigger depends on the past path, so a move of today's spots alone is not defined", model.ErrNotApplicable)
	}
	l.from(start{})
	l.undiffused, l.coupon = l.withoutDiffusion()
	l.addSpots([2]string{}, l.from, true)
	if len(l.candidates[refine.Delta]) == 0 || len(l.candidates[refine.Theta]) == 0 {
		return errOnALevel
	}
	err := p.walkers[0].err
	vol, rate := p.widths()
	for i, r := range [...]process.Risk{process.Vega, process.Rho} {
		if err == nil {
			l.candidates[r.Greek], err = l.addRisk(ctx, func(by float64) (*multiasset.Model, error) { return l.Bumped(r.Bump, by) }, [...]float64{vol, rate}[i])
		}
	}
	if err != nil {
		return err
	}
	s, err := l.walk(ctx, p.sample.batch, p.greekWork())
	if err != nil {
		return err
	}
	var values, errs [refine.Greeks]float64
	for greek, candidates := range l.candidates {
		values[greek], errs[greek] = l.choose(s, candidates)
	}
	values[refine.Theta] -= l.coupon
	e.Greeks, e.GreekErrors = pricing.GreeksOf(values), pricing.GreeksOf(errs)
	return l.allowForActing(e)
}

// choose returns the best of a Greek's candidates, which are in order from the widest, and its error.
func (l *ladder) choose(s *sample, candidates []difference) (value, least float64) {
	// What one path may add, and what the policy loses, are not smoothed by the difference.
	holder, issuer := l.regrets[products.Holder], l.regrets[products.Issuer]
	rough := s.unseen(l.tails)/6 + (holder.mean+issuer.mean+holder.error+issuer.error)/4
	if _, b := l.estimate(); len(l.sample.scenarios) > 2 { // nor is a bias that today's spots do not show
		rough += b.steps / 4
	}
	lo, hi := math.Inf(-1), math.Inf(1) // what the narrower ones allow
	least = math.Inf(1)
	for _, d := range slices.Backward(candidates) {
		mean, noise := s.measure(d.weights...)
		correction, _ := s.measure(d.correction...)
		err, gain := 3*noise+math.Abs(correction), 0.0
		for _, w := range d.weights {
			gain += math.Abs(w.times)
		}
		if err += gain * rough; l.coarse != nil {
			gaps := scaled(d.weights, l.stepShare())
			for _, w := range d.weights {
				gaps = append(gaps, weight{w.scenario + 1, -l.stepShare() * w.times})
			}
			gap, noise := s.measure(gaps...)
			err += math.Abs(gap) + noise
		}
		if mean+err < lo || mean-err > hi {
			break
		}
		if lo, hi = max(lo, mean-err), min(hi, mean+err); err < least {
			value, least = mean, err
		}
	}
	return value, least
}

// withoutDiffusion returns the terms of the pricing equation that give theta, other than those of the spots' moves: the
// discounting, and what each trigger that fires at random would change. It also returns today's coupon.
func (l *ladder) withoutDiffusion() (weights []weight, coupon float64) {
	w, in, now := l.walkers[0], &l.states[len(l.states)-1], l.After(0)
	defer w.rewind(w.mark)
	w.begin(l.fine, 1, l.seed, start{})
	weights, one := []weight{{0, l.Rate().At(now)}}, w.every(1)
	for _, t := range in.continuous {
		spot := w.watched(t.watch, in, &w.batch, one, now)
		if t.Kind == boundary.Random && t.start < now && (t.If == nil || w.eval(t.condition, &w.batch, one, spot, now)[0] != 0) {
			rate := w.eval(t.intensity, &w.batch, one, spot, now)[0]
			weights = append(weights, weight{0, rate}, weight{l.from(start{fired: t}), -rate})
		}
	}
	return weights, w.eval(in.coupon, &w.batch, one, w.batch.columns[underlying], now)[0]
}

// allowForActing corrects theta if a party may do best to act today, since the pricing equation then does not hold. If it ends
// the contract, theta is how fast its payment changes. The error covers both that and waiting.
func (l *ladder) allowForActing(e *pricing.Estimate) error {
	w, in := l.walkers[0], &l.states[len(l.states)-1]
	defer w.rewind(w.mark)
	acts := l.actsToday()
	doubt := false
	for k, f := range w.clerk.forks {
		if f.other != ended && w.advisor.margins[k] > -e.Error {
			return fmt.Errorf("%w: greeks: state %q: the %v may do best to choose at once, and then a simulation has no theta", model.ErrNotApplicable, in.Name, f.by)
		}
		doubt = doubt || f.other == ended && sign(f.by)*(f.cash-e.Price) > -e.Error
	}
	if !doubt {
		return nil
	}
	h, fastest := l.fine.nodes[1].t/1024, 0.0
	var offers [2][]fork
	for i := range offers {
		w.begin(l.fine, 1, l.seed, start{})
		c := w.on(&w.batch, 0, 0)
		c.now, c.offers, c.forks = float64(i+1)*h, true, nil
		c.offerFirst(in, w.every(1))
		offers[i] = c.forks
	}
	for k := range min(len(offers[0]), len(offers[1])) {
		fastest = max(fastest, math.Abs(offers[1][k].cash-offers[0][k].cash)/h)
	}
	if e.GreekErrors.Theta += math.Abs(e.Greeks.Theta) + fastest; acts {
		e.Greeks.Theta = 0
	}
	return w.err
}
