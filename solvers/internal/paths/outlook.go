package paths

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// outlook is what more work would do for an estimate that has not met its tolerance.
type outlook struct {
	*pricer
	sources         budget
	tolerance, size float64
	// More paths lower the rest of the error, but not the floor.
	floor, rest float64
	// These are amounts of work: that of the sample, what the limit leaves, and the sample's share if the tolerance is out of reach.
	sampled, left, share float64

	asked, reachable bool
	// crowded says that the floor leaves too little of the tolerance for the noise, and improves that a better policy should help.
	crowded, improves bool
}

// fair is an error from the policy or from the steps, as a share of the size, that repays more than the usual work.
const fair = 0.005

// newOutlook takes the error of the last policy on the same steps, or +Inf.
func (p *pricer) newOutlook(e pricing.Estimate, b budget, lastPolicy float64) outlook {
	o := outlook{pricer: p, sources: b, tolerance: p.request.Tolerance, size: p.size(e), floor: b.sureSteps + b.policy}
	o.rest, o.sampled, o.left = e.Error-o.floor, p.sample.spent, cmp.Or(p.limit, mostWork)-p.earlier-p.work
	o.share = max(cmp.Or(p.limit, usualWork)/2, (p.earlier+p.work-o.sampled)/3)
	o.asked = !p.request.Fixed() && !p.request.Unasked
	o.reachable = (o.asked || p.limit > 0 && !p.request.Fixed()) && o.workFor(o.tolerance) < o.sampled+o.left && b.policy < 8*o.tolerance
	o.crowded = o.reachable && (o.floor >= o.tolerance || o.workFor(o.tolerance-o.floor) > min(4*(p.work-o.sampled)+4*o.workFor(o.tolerance), o.left))
	o.improves = o.crowded && b.policy > o.tolerance/4 && b.policy < 0.9*lastPolicy && 5*p.effort < o.left
	return o
}

// workFor returns the work of a sample that has so much noise.
func (o *outlook) workFor(noise float64) float64 {
	return o.sampled * (o.rest / noise) * (o.rest / noise)
}

// noiseAfter is the inverse of [outlook.workFor].
func (o *outlook) noiseAfter(work float64) float64 { return o.rest * math.Sqrt(o.sampled/work) }

// needsSteps reports whether to start again with twice the steps. Those also make the hedge better, and so the bounds closer.
func (o *outlook) needsSteps() bool {
	b, total := &o.sources, o.earlier+3*o.work
	switch {
	case o.request.Fixed() || o.steps >= mostSteps:
		return false
	case o.limit > 0 && total > o.limit:
		return false
	case o.reachable:
		return o.crowded && b.sureSteps > o.tolerance/4 && (b.sureSteps > b.policy || !o.improves) && 3*o.effort < o.left
	}
	return b.sureSteps > max(o.noiseAfter(max(o.share, o.sampled)), b.policy) && total < 2*usualWork ||
		b.sureSteps > b.policy/3 && b.steps+b.policy > 2*fair*o.size && total < mostWork/2
}

// needsPolicy reports whether to fit and bound the policy again, with more effort.
func (o *outlook) needsPolicy() bool {
	return o.improves || o.request.Unasked && !o.request.Fixed() && o.sources.policy > fair*o.size && o.effort < usualWork && (o.limit == 0 || 5*o.effort < o.left)
}

// rounds returns how many the sample should now have.
func (o *outlook) rounds() int {
	s := o.sample
	switch room := o.tolerance - o.floor; {
	case o.reachable && room > 0 && o.workFor(room) < o.sampled+o.left:
		// The noise is only roughly known, and falls faster than that of independent paths, so the last stretch is taken in parts.
		return int(math.Ceil(float64(s.rounds) * min(max(0.75*o.workFor(room)/o.sampled, 1.1), 4)))
	case o.rest > o.floor/8:
		return min(int(o.share/s.workOf(1)), 4*s.rounds)
	}
	return s.rounds
}
