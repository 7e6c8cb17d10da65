package formula

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

const maxPolicyLevels = 100_000

// Ingersoll returns the value of an American up-and-in put whose holder exercises
// when the spot, having knocked it in, falls to a constant level (Ingersoll 1998;
// Jun and Ku 2012, section 2), or of the down-and-in call that mirrors it. It is a
// lower bound on the price. The barrier must be constant and watched throughout,
// and the level no nearer than both the barrier and the strike.
func Ingersoll(t Terms, b boundary.Barrier, level float64) (float64, error) {
	if _, err := t.lifelong(b); err != nil {
		return 0, cmp.Or(t.validate(), err)
	}
	return JunKu(t, b, level)
}

// JunKu is [Ingersoll] for a barrier that is watched only from some time until
// expiry (Jun and Ku 2012, section 3). It is a lower bound on the price. It does
// not apply if μ² + 2rσ² < 0.
//
// For a barrier below the strike it departs from the paper's section 3.2: a path
// that ends between the two has knocked in for certain, so the terms G₅ and G₆
// give way to the plain probability of ending there.
func JunKu(t Terms, b boundary.Barrier, level float64) (float64, error) {
	p, err := newPolicies(t, b)
	if err != nil {
		return 0, err
	}
	if !(level > 0 && t.sign()*(level-p.nearest) >= 0) || math.IsInf(level, 0) {
		return 0, fmt.Errorf("level: must be positive, finite and at least as far in the money as %v, not %v", p.nearest, level)
	}
	return finite(p.value(level))
}

// Policy is a constant exercise level and the value of keeping to it.
type Policy struct{ Level, Price float64 }

// BestPolicy returns the level k* at which [JunKu] is greatest (Jun and Ku 2012,
// eq. 3.1), which gives the tightest such lower bound. If levels is 0 it searches
// them all. Otherwise it tries that many, up to 100,000, as in the paper's V(N):
// X·i/N for a put and X·N/i for a call.
func BestPolicy(t Terms, b boundary.Barrier, levels int) (Policy, error) {
	p, err := newPolicies(t, b)
	if err != nil {
		return Policy{}, err
	}
	if levels < 0 || levels > maxPolicyLevels {
		return Policy{}, fmt.Errorf("levels: must be from 0 to %d, not %d", maxPolicyLevels, levels)
	}
	best := Policy{Price: math.Inf(-1)}
	try := func(level float64) float64 {
		if t.sign()*(level-p.nearest) < 0 {
			level = p.nearest
		}
		price := p.value(level)
		if price > best.Price {
			best = Policy{level, price}
		}
		return price
	}
	for i := 1; i <= levels; i++ {
		try(t.Strike * math.Pow(float64(i)/float64(levels), -t.sign()))
	}
	if levels == 0 {
		p.search(func(depth float64) float64 { return try(p.nearest * math.Exp(t.sign()*depth)) })
	}
	_, err = finite(best.Price)
	return best, err
}

// policies values constant exercise levels for one knock-in.
type policies struct {
	Terms
	barrier barrier
	// nearest is the level, of those allowed, that is least in the money.
	nearest float64
}

func newPolicies(t Terms, b boundary.Barrier) (policies, error) {
	h, err := t.barrier(b)
	if err = cmp.Or(t.validate(), err); err != nil {
		return policies{}, err
	}
	p := policies{t, h, t.Strike}
	if t.intrinsic(h.level) > 0 {
		p.nearest = h.level
	}
	_, _, solvable := t.law().Cash().Undiscounted(t.Rate, 0)
	switch {
	case !(t.Type == Put && h.kind == boundary.Up || t.Type == Call && h.kind == boundary.Down):
		return p, shape.Refuse("Jun and Ku's formula for an American knock-in with a window needs an up-and-in put or a down-and-in call")
	case h.Growth != 0 || h.Close < t.Expiry:
		return p, shape.Refuse("Jun and Ku's formula for an American knock-in with a window needs a constant barrier that is watched until expiry")
	case h.Open > 0 && !solvable:
		return p, errComplex
	}
	return p, nil
}

// search maximises value, a function of the log distance from the nearest level, by a scan and then golden
// section about the scan's best point.
func (p policies) search(value func(depth float64) float64) {
	const points = 48
	w := p.law().Cash()
	radius := math.Abs(math.Log(p.nearest/p.Spot)) + math.Abs(w.Drift)*p.Expiry + law.Cutoff*w.Vol*math.Sqrt(p.Expiry)
	depth := func(i int) float64 { return radius * float64(i*i) / (points * points) }
	best, most := 0, math.Inf(-1)
	for i := range points + 1 {
		if v := value(depth(i)); v > most {
			best, most = i, v
		}
	}
	numeric.Peak(value, depth(max(0, best-1)), depth(best+1))
}

// value returns the European knock-in, less the same on the paths that are
// exercised, plus what exercise pays on them.
func (p policies) value(level float64) float64 {
	m, b, place := p.law(), p.barrier, math.Log(level/p.Spot)
	var in, exercised hit
	if b.Open == 0 {
		route := b.after(law.Passage{})
		in, exercised = p.passing(route), p.passing(route.Then(place))
	} else {
		// From either side, a path that is knocked in and then exercised must first touch the barrier.
		in, exercised = p.lateHit(b), p.passingLate(law.Late{Open: b.Open, First: b.place, Last: place, Sides: []float64{-1, 1}})
	}
	held := m.Option(p.sign(), p.Spot, p.Strike, p.Expiry, func(w law.Motion, r law.Range) float64 {
		return in.chance(w, r) - exercised.chance(w, r)
	})
	touch, _ := exercised.touch(m.Cash())
	return held + p.intrinsic(level)*touch
}
