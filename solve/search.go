package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/solvers"
)

// sample is the price at one value of the term.
type sample struct {
	solvers.Result
	x, target float64
	exact     bool
}

func (s sample) miss() float64 { return s.Price - s.target }

// side is the sign of the miss, or 0 if that is within the price's error.
func (s sample) side() float64 {
	if math.Abs(s.miss()) <= s.Error {
		return 0
	}
	return math.Copysign(1, s.miss())
}

// search is one problem as a coroutine, which waits whenever it wants prices.
type search struct {
	Problem
	resume     func() (struct{}, bool)
	stop, wait func()
	wanted     []sample

	samples  []sample // those with a price, ascending
	tried    []float64
	refusal  error // the first of a value with no price
	monotone bool
}

// add samples some values, and returns those that have a price.
func (c *search) add(exact bool, xs ...float64) (priced []sample) {
	c.wanted, c.tried = c.wanted[:0], append(c.tried, xs...)
	for _, x := range xs {
		c.wanted = append(c.wanted, sample{x: x, target: c.Target, exact: exact})
	}
	c.wait()
	for _, s := range c.wanted {
		if s.Err != nil {
			c.refusal = cmp.Or(c.refusal, s.Err)
			continue
		}
		i, found := slices.BinarySearchFunc(c.samples, s.x, func(s sample, x float64) int { return cmp.Compare(s.x, x) })
		if priced = append(priced, s); found {
			c.samples[i] = s
		} else {
			c.samples = slices.Insert(c.samples, i, s)
		}
	}
	return priced
}

// crossings returns the ranges over which the price passes from one side of the target to the other.
func (c *search) crossings() (all []boundary.Interval) {
	var last sample
	for _, s := range c.samples {
		if s.side()*last.side() < 0 {
			all = append(all, boundary.Interval{Lo: last.x, Hi: s.x})
		}
		if s.side() != 0 {
			last = s
		}
	}
	return all
}

func failure(err error) Result { return Result{Message: err.Error(), Err: err} }

func (c *search) run(ctx context.Context) Result {
	switch b := c.Between; {
	case c.At == nil:
		return failure(errors.New("at: the function is missing"))
	case math.IsNaN(c.Target-c.Target) || math.IsNaN(c.Start-c.Start):
		return failure(fmt.Errorf("target, start: must be finite, not %v and %v", c.Target, c.Start))
	case b != boundary.Interval{} && !(b.Lo < b.Hi && b.Hi-b.Lo < math.Inf(1)):
		return failure(fmt.Errorf("between: must be an ascending, finite range, not %v to %v", b.Lo, b.Hi))
	}
	c.scan()
	c.climb()
	c.sharpen()
	if err := ctx.Err(); err != nil || len(c.samples) == 0 {
		return failure(cmp.Or(err, c.refusal))
	}
	r := c.conclude()
	if err := ctx.Err(); err != nil {
		return failure(err)
	}
	return r
}

// sharpen prices exactly the samples that are too coarse to be put on either side of the target.
func (c *search) sharpen() {
	var xs []float64
	for _, s := range c.samples {
		if s.side() == 0 {
			xs = append(xs, s.x)
		}
	}
	if xs != nil {
		c.add(true, xs...)
	}
}

func (c *search) conclude() (r Result) {
	var words, jumps []string
	// A run of samples on the target is one solution if the price passes through it.
	for first := 0; first < len(c.samples); first++ {
		end := first
		for end < len(c.samples) && c.samples[end].side() == 0 {
			end++
		}
		if end-first > 1 || end > first && (first == 0 || end == len(c.samples) || c.samples[first-1].side() == c.samples[end].side()) {
			lo, hi := c.samples[first].x, c.samples[end-1].x
			r.Roots = append(r.Roots, Root{(lo + hi) / 2, (c.samples[min(end, len(c.samples)-1)].x - c.samples[max(first-1, 0)].x)})
			words = append(words, fmt.Sprintf("any value from %.4g to at least %.4g, where the price is within its error of the target", lo, hi))
		}
		first = end
	}
	flat := len(words)
	for _, within := range c.crossings() {
		if slices.ContainsFunc(r.Roots[:flat], func(root Root) bool { return root.Value > within.Lo && root.Value < within.Hi }) {
			continue
		}
		root, last, found := c.closeIn(within)
		if !found {
			jumps = append(jumps, fmt.Sprintf("; it jumps past the target at %.6g", root.Value))
			continue
		}
		r.Root, r.Status, r.Message = root, last.Status, last.Message
		r.Roots, words = append(r.Roots, root), append(words, fmt.Sprintf("%.6g", root.Value))
	}
	slices.SortFunc(r.Roots, func(a, b Root) int { return cmp.Compare(a.Value, b.Value) })
	var err error
	switch {
	case len(words) == 0:
		byPrice := func(a, b sample) int { return cmp.Compare(a.Price, b.Price) }
		err = fmt.Errorf("%w: from %.4g to %.4g the price lies between %.6g and %.6g%s", ErrNoSolution, c.samples[0].x, c.samples[len(c.samples)-1].x,
			slices.MinFunc(c.samples, byPrice).Price, slices.MaxFunc(c.samples, byPrice).Price, strings.Join(jumps, ""))
	case len(words) > 1 || flat > 0:
		err = fmt.Errorf("%w: %s", ErrSeveral, strings.Join(words, " and "))
	default:
		return r
	}
	return Result{Message: err.Error(), Err: err, Roots: r.Roots}
}

// closeIn finds the root in a range at whose ends the price is on either side of the target, by
// interpolation that is safeguarded by bisection. It returns the last sample, and false at a jump.
func (c *search) closeIn(within boundary.Interval) (root Root, last sample, found bool) {
	const mostDoubt = 0.2
	lo, hi := within.Lo, within.Hi
	i := slices.IndexFunc(c.samples, func(s sample) bool { return s.x == lo })
	below := c.samples[i].side()
	x, exact := c.interpolate(lo, hi), hi-lo < 0.25*math.Abs(hi)
	for round, width := 0, hi-lo; round < 60 && hi-lo > 1e-9*width; round++ {
		priced := c.add(exact, x)
		if len(priced) == 0 {
			break
		}
		last = priced[0]
		slope, doubt := c.slope(last)
		step, miss := -last.miss()/slope, math.Abs(last.miss())
		switch known := slope*below < 0 && doubt < mostDoubt; {
		case exact && known && doubt*miss <= last.Error: // the last step need not be priced
			return Root{x + step, (last.Error + doubt*miss) / math.Abs(slope) / (1 - doubt)}, last, true
		case exact && last.side() == 0:
			return c.bracket(last, slope, max(x-lo, hi-x)), last, true
		}
		if last.side() == below {
			lo = x
		} else if last.side() == -below {
			hi = x
		}
		if x += step; !exact || round > 3 {
			x = c.interpolate(lo, hi)
		}
		if exact = true; !(x > lo && x < hi) || round > 3 && round%2 == 0 {
			x = (lo + hi) / 2
		}
	}
	return Root{(lo + hi) / 2, hi - lo}, last, false
}

// bracket returns a sample that is on the target as a root, with the distance within which the price is found on both sides.
func (c *search) bracket(at sample, slope, most float64) Root {
	for d := max(3*at.Error/math.Abs(slope), most/1e9); d < most; d *= 3 {
		if about := c.add(true, at.x-d, at.x+d); len(about) == 2 && about[0].side()*about[1].side() < 0 {
			return Root{at.x, d}
		}
	}
	return Root{at.x, most}
}

// apart is how many times their errors two prices must differ by, to give a slope.
const apart = 50

// near returns up to four samples about a value whose prices are all apart.
func (c *search) near(x float64) (xs, misses []float64) {
	byDistance := slices.Clone(c.samples)
	slices.SortFunc(byDistance, func(a, b sample) int { return cmp.Compare(math.Abs(a.x-x), math.Abs(b.x-x)) })
	var kept []sample
	for _, s := range byDistance {
		if len(kept) < 4 && !slices.ContainsFunc(kept, func(k sample) bool { return math.Abs(k.Price-s.Price) < apart*(k.Error+s.Error) }) {
			kept = append(kept, s)
		}
	}
	if len(kept) < 2 {
		kept = byDistance[:2]
	}
	slices.SortFunc(kept, func(a, b sample) int { return cmp.Compare(a.x, b.x) })
	for _, s := range kept {
		xs, misses = append(xs, s.x), append(misses, s.miss())
	}
	return xs, misses
}

// slope returns that of the price at a sample, and the share of it that is in doubt: how much it changes without
// the farthest of the samples near it, and at least what their errors allow.
func (c *search) slope(at sample) (slope, doubt float64) {
	xs, misses := c.near(at.x)
	_, slope, _ = grid.Interpolate(xs, misses, at.x, len(xs))
	if len(xs) < 3 {
		return slope, 1
	}
	// A price that is far from straight over the samples may fool both polynomials alike.
	bend, nearest := 0.0, math.Inf(1)
	for i, x := range xs {
		if x != at.x && math.Abs(x-at.x) < nearest {
			bend, nearest = (misses[i]-at.miss())/(x-at.x)/slope-1, math.Abs(x-at.x)
		}
	}
	if at.x-xs[0] > xs[len(xs)-1]-at.x {
		xs, misses = xs[1:], misses[1:]
	} else {
		xs, misses = xs[:len(xs)-1], misses[:len(xs)-1]
	}
	_, cruder, _ := grid.Interpolate(xs, misses, at.x, len(xs))
	return slope, 2.0/apart + 2*math.Abs(cruder/slope-1) + math.Abs(bend)/2
}

// interpolate returns a root of the cubic through the samples about a range, or else its middle.
func (c *search) interpolate(lo, hi float64) float64 {
	xs, misses := c.near((lo + hi) / 2)
	at := func(x float64) float64 {
		value, _, _ := grid.Interpolate(xs, misses, x, len(xs))
		return value
	}
	for i, below := 0, at(lo); i < 40 && below*at(hi) < 0; i++ {
		if middle := (lo + hi) / 2; at(middle)*below > 0 {
			lo = middle
		} else {
			hi = middle
		}
	}
	return (lo + hi) / 2
}
