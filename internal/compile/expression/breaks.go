package expression

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/internal/list"
)

// MaxBreaks is the most kinks and jumps in one expression.
const MaxBreaks = 1000

var errBreaks = fmt.Errorf("the expression has more than the limit of %d kinks and jumps", MaxBreaks)

// axis is the range of one variable, from 0 to end, and the ascending points at
// which a curved function is sampled in search of roots.
type axis struct {
	variable Variables
	end      float64
	samples  func() []float64
}

// inside returns a point between lo and hi, which may be infinite.
func inside(lo, hi float64) float64 {
	if math.IsInf(hi, 1) {
		return 2*lo + 1
	}
	return lo + (hi-lo)/2
}

// switchingFunctions returns the functions whose signs decide which way e goes, or none if
// e is as smooth as its arguments. A pole, and the edge of the domain of a root
// or a logarithm, count as switches so that the values there get checked.
func switchingFunctions(e *Expr) (all []*Expr) {
	switch {
	case e.isComparison(), e.op == opMax, e.op == opMin:
		return []*Expr{node(opSub, e.args...)}
	case e.op == opAbs, e.op == opSqrt, e.op == opLog, e.op == opPow, e.op == opFloor:
		return e.args[:1]
	case e.op == opDiv:
		return e.args[1:]
	case e.table != nil:
		for i, a := range e.args {
			for _, knot := range e.table.knots(i) {
				all = append(all, node(opSub, a, Number(knot)))
			}
		}
	}
	return all
}

// switches returns, ascending, every point inside the axis at which some part
// of e, which has one variable, switches. Between the switches of its arguments
// a switching function is smooth, so its roots are sought there.
func (c *Compiler) switches(e *Expr, on axis) []float64 {
	var points []float64
	for _, date := range e.dates {
		if date > e.value && date < on.end-e.value {
			points = append(points, date)
		}
	}
	for _, a := range e.args {
		points = append(points, c.switches(a, on)...)
	}
	points = c.distinct(points)
	all := slices.DeleteFunc(slices.Clone(switchingFunctions(e)), func(g *Expr) bool { return g.uses == 0 })
	if len(all) == 0 {
		return points
	}
	find := c.roots
	if e.op == opFloor {
		find = c.steps
	}
	lo := 0.0
	for _, hi := range append(slices.Clone(points), on.end) {
		for _, g := range all {
			if !c.Budget.Spend(rebuildCost * g.size) {
				return nil
			}
			points = append(points, find(smoothNear(g, onAxis(inside(lo, hi))), lo, hi, on)...)
		}
		lo = hi
	}
	return c.distinct(points)
}

// distinct sorts the points and merges those that differ only by rounding.
func (c *Compiler) distinct(points []float64) []float64 {
	c.Budget.Spend(len(points))
	slices.Sort(points)
	points = slices.CompactFunc(points, same)
	if len(points) > MaxBreaks {
		c.err = errBreaks
		return nil
	}
	return points
}

// same reports whether two positive numbers differ only by rounding.
func same(a, b float64) bool { return math.Abs(a-b) <= rounding*min(a, b) }

// alike is same for numbers of any sign.
func alike(a, b float64) bool { return math.Abs(a-b) <= rounding*max(math.Abs(a), math.Abs(b)) }

// pieces splits e, which has one variable, into smooth pieces. It drops a switch at which the formula stays the
// same, unless that is an instant at which e has a different value.
func (c *Compiler) pieces(e *Expr, switches []float64, on axis) []piece {
	var pieces []piece
	lo := 0.0
	for _, hi := range append(slices.Clone(switches), on.end) {
		if !c.Budget.Spend(rebuildCost * e.size) {
			return []piece{{on.end, e}}
		}
		next := piece{hi, smoothNear(e, onAxis(inside(lo, hi)))}
		if n := len(pieces) - 1; n >= 0 && pieces[n].continuedBy(next) && (on.variable == Spot || alike(e.along(lo), next.smooth.along(lo))) {
			pieces = pieces[:n]
		}
		pieces, lo = append(pieces, next), hi
	}
	return pieces
}

// joints returns the points at which the pieces meet.
func joints(pieces []piece) []float64 {
	return list.Map(pieces[:len(pieces)-1], func(p piece) float64 { return p.end })
}

// roots returns the roots of a smooth g strictly between lo and hi.
func (c *Compiler) roots(g *Expr, lo, hi float64, on axis) (roots []float64) {
	if l, ok := asLine(g); ok {
		roots = []float64{-l.level / l.slope}
	} else if x := c.separated(g, between(on.samples(), lo, hi), on); c.Budget.Spend(len(x) * g.size) {
		roots = searchRoots(func(x float64) float64 {
			if !c.Budget.Spend(g.size) {
				return math.NaN()
			}
			return g.along(x)
		}, x, alongRow(g, x))
	}
	return strictlyBetween(roots, lo, hi)
}

// separated returns the ascending points x with more added, so that one lies between any two roots of a smooth g.
// No pair of roots can then hide in one cell. The roots are isolated by interval arithmetic.
func (c *Compiler) separated(g *Expr, x []float64, on axis) []float64 {
	const isolationCost = 256
	along := Direction(bits.TrailingZeros8(uint8(on.variable)))
	if !c.Budget.Spend(isolationCost * g.size) {
		return x
	}
	roots, _ := isolateRoots(g, Box{}.With(along, x[0], x[len(x)-1]), along)
	for i := 1; i < len(roots); i++ {
		if at, _ := slices.BinarySearch(x, roots[i-1]); at < len(x) && x[at] >= roots[i] {
			x = slices.Insert(x, at, inside(roots[i-1], roots[i]))
		}
	}
	return x
}

// steps returns the points strictly between lo and hi at which a smooth g is an integer. Along the spot
// there may be infinitely many, so it narrows the range about today's spot until they are within the limit.
func (c *Compiler) steps(g *Expr, lo, hi float64, on axis) []float64 {
	x := between(on.samples(), lo, hi)
	x = slices.Sorted(slices.Values(append(x, turningPoints(g, x, alongRow(g, x), on)...)))
	for _, factor := range []float64{1000, plausible, 4} {
		most := MaxBreaks
		if on.variable == Spot {
			x, most = slices.DeleteFunc(x, func(x float64) bool { return x < c.spot/factor || x > c.spot*factor }), MaxBreaks/2
		}
		if steps, ok := c.integerCrossings(g, x, most); ok {
			return strictlyBetween(steps, lo, hi)
		}
	}
	c.err = errBreaks
	return nil
}

// integerCrossings returns where g, which is monotone between the points x, is an integer. It reports
// false if there are more than most such places.
func (c *Compiler) integerCrossings(g *Expr, x []float64, most int) (steps []float64, ok bool) {
	const bisectionCost = 50
	l, straight := asLine(g)
	for i := 1; i < len(x) && c.Budget.Spend(2*g.size); i++ {
		a, b := math.Floor(g.along(x[i-1])), math.Floor(g.along(x[i]))
		for n := 1.0; n <= math.Abs(a-b); n++ {
			switch whole := min(a, b) + n; {
			case len(steps) == most:
				return nil, false
			case straight:
				steps = append(steps, (whole-l.level)/l.slope)
			case c.Budget.Spend(bisectionCost * g.size):
				steps = append(steps, bisect(func(x float64) float64 { return g.along(x) - whole }, x[i-1], x[i]))
			default:
				return nil, true
			}
		}
	}
	return steps, true
}

func strictlyBetween(roots []float64, lo, hi float64) []float64 {
	return list.Map(slices.DeleteFunc(roots, func(x float64) bool { return !(lo < x && x < hi) || same(x, lo) || same(x, hi) }), tidy)
}

// between returns lo, the samples above it and below hi, and hi if it is finite.
// The ends are moved in a little, since a function may be undefined on them.
func between(samples []float64, lo, hi float64) []float64 {
	from, _ := slices.BinarySearch(samples, lo*(1+2*rounding))
	to, _ := slices.BinarySearch(samples, hi*(1-2*rounding))
	points := append([]float64{lo * (1 + rounding)}, samples[from:max(from, to)]...)
	if math.IsInf(hi, 1) {
		return points
	}
	if len(points) == 1 {
		points = append(points, inside(lo, hi))
	}
	return append(points, hi*(1-rounding))
}

// searchRoots finds where f changes sign between the points, at which it has the values y. Where f turns back
// before it reaches 0, the turning point is sought too: it may hide two roots.
func searchRoots(f func(float64) float64, x, y []float64) []float64 {
	var roots []float64
	for i := 1; i < len(x); i++ {
		if y[i-1] < 0 && y[i] >= 0 || y[i-1] > 0 && y[i] <= 0 {
			roots = append(roots, bisect(f, x[i-1], x[i]))
			continue
		}
		sign := math.Copysign(1, y[i])
		if i+1 == len(x) || !(sign*y[i] < sign*y[i-1] && sign*y[i] <= sign*y[i+1]) {
			continue
		}
		turn := lowest(func(x float64) float64 { return sign * f(x) }, x[i-1], x[i+1])
		switch depth := sign * f(turn); {
		case depth < 0:
			roots = append(roots, bisect(f, x[i-1], turn), bisect(f, turn, x[i+1]))
		case depth <= tangent*sign*y[i-1]:
			roots = append(roots, turn)
		}
	}
	return roots
}

// bisect returns the point at which f loses the sign it has at lo.
func bisect(f func(float64) float64, lo, hi float64) float64 {
	sign := math.Copysign(1, f(lo))
	for mid := inside(lo, hi); lo < mid && mid < hi; mid = inside(lo, hi) {
		if sign*f(mid) > 0 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return hi
}

// lowest returns the minimum of an f that has just one, by ternary search.
func lowest(f func(float64) float64, lo, hi float64) float64 {
	for range 90 {
		if a, b := lo+(hi-lo)/3, hi-(hi-lo)/3; f(a) < f(b) {
			hi = b
		} else {
			lo = a
		}
	}
	return inside(lo, hi)
}

// tidy returns the short decimal that x is within rounding of, or else x, so
// that the root of S/K − 1 is the same number as a barrier at K.
func tidy(x float64) float64 {
	short, err := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 10, 64), 64)
	if err != nil || math.Abs(short-x) > lastBits*x {
		return x
	}
	return short
}
