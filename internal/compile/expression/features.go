package expression

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// A feature is a place where a smooth function changes over a short distance. Only a few operations can
// cause one. Each has an exponent h, such that its value changes by a factor of about e when h changes by 1.
// For exp and normcdf, h is the argument. For a power p of g, a root, a logarithm or a division, h = p·log|g|.
// A feature lies where h has a turning point, an end or a zero, and its width is the distance over which h changes by 1.

const (
	// narrow is the greatest width of a feature, as a share of the spot or of the time to expiry.
	narrow = 1.0 / 8
	// negligible is the size of an exponent beyond which a function is flat.
	negligible = 40
	// steepPower is the power above which x^p is a steep ramp at x = 1.
	steepPower = 4
	// featureCost is the cost against the budget of searching one term.
	featureCost = 256
)

// exponentOf returns the operand g and the power p that give the exponent of e, or nil if e adds no feature
// to those of its operands. The power is 0 if the operand is itself the exponent.
func exponentOf(e *Expr) (g *Expr, power float64) {
	switch {
	case e.op == opExp, e.op == opNormal:
		return e.args[0], 0
	case e.op == opPow && e.args[1].uses != 0:
		return folded(opMul, e.args[1], folded(opLog, e.args[0])), 0
	case e.op == opPow && !slices.Contains([]float64{1, 2, 3, steepPower}, e.args[1].value):
		return e.args[0], max(1, math.Abs(e.args[1].value))
	case e.op == opLog, e.op == opSqrt:
		return e.args[0], 1
	case e.op == opDiv:
		return e.args[1], 1
	}
	return nil, 0
}

// features returns the features of e along an axis, ascending, with the other of S and
// t at each of some values.
func (c *Compiler) features(e *Expr, on axis, others []float64) []boundary.Feature {
	found := []boundary.Feature{} // and not nil, which would leave them to be searched for
	e.walk(func(part *Expr) { found = append(found, c.ownFeatures(part, on, others)...) })
	slices.SortFunc(found, func(a, b boundary.Feature) int { return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Width, b.Width)) })
	found = slices.CompactFunc(found, func(a, b boundary.Feature) bool {
		return math.Abs(a.At-b.At) < min(a.Width, b.Width)/4 && max(a.Width, b.Width) < 2*min(a.Width, b.Width)
	})
	if len(found) > MaxBreaks {
		c.err = errBreaks
	}
	return found
}

// ownFeatures returns the features that the last operation of e adds.
func (c *Compiler) ownFeatures(e *Expr, on axis, others []float64) (found []boundary.Feature) {
	g, power := exponentOf(e)
	if g == nil || g.uses&on.variable == 0 {
		return nil
	}
	for _, other := range others {
		section := g.fixed((Spot|Time)&^on.variable, onAxis(other))
		lo := 0.0
		for _, p := range c.pieces(section, c.switches(section, on), on) {
			found, lo = append(found, c.featuresOf(p.smooth, power, lo, p.end, on)...), p.end
		}
		if g.uses == on.variable {
			break
		}
	}
	return found
}

// featuresOf returns the features that a smooth g gives from lo to hi.
func (c *Compiler) featuresOf(g *Expr, power, lo, hi float64, on axis) []boundary.Feature {
	h := g.along
	if power > 0 {
		h = func(x float64) float64 { return power * math.Log(math.Abs(g.along(x))) }
	}
	places := slices.DeleteFunc([]float64{lo, hi}, func(x float64) bool { return !(math.Abs(h(x)) < negligible) })
	passesZero := power == 0 || power > steepPower
	if l, straight := asLine(g); straight && passesZero {
		places = append(places, (min(power, 1)-l.level)/l.slope)
	} else if !straight && c.Budget.Spend(featureCost*g.size) {
		x := between(on.samples(), lo, hi)
		y := alongRow(g, x)
		turns := turningPoints(g, x, y, on)
		if places = append(places, turns...); passesZero {
			zero := min(power, 1) // the size of g at which h is 0
			x = about(x, func(i int) bool { return !((math.Abs(y[i-1])-zero)*(math.Abs(y[i])-zero) > 0) || !(y[i-1]*y[i] > 0) }, turns)
			places = append(places, signChanges(h, x)...)
		}
	}
	var found []boundary.Feature
	for _, x := range places {
		widest := narrow * on.end
		if on.variable == Spot {
			widest = narrow * x
		}
		if w, ok := width(h, x, widest); ok && lo <= x && x <= hi && c.Budget.Spend(featureCost) {
			found = append(found, boundary.Feature{At: tidy(x), Width: w})
		}
	}
	return found
}

// turningPoints returns the turning points of a smooth e among the ascending points x, at which it has the values y.
func turningPoints(e *Expr, x, y []float64, on axis) []float64 {
	// Where the values rise or fall steadily for some cells, the slope need not be looked at.
	steady := func(i int) bool {
		return i > 0 && i+1 < len(y) && (y[i-1] < y[i] && y[i] < y[i+1] || y[i-1] > y[i] && y[i] > y[i+1])
	}
	return signChanges(func(x float64) float64 {
		_, slope := derivative(e, on.variable, &point{spot: x, t: x})
		return slope
	}, about(x, func(i int) bool { return !steady(i-1) || !steady(i) }, nil))
}

// about thins the ascending points x. It keeps the first, and both ends of each cell i, from x[i−1] to x[i], that is
// chosen or that contains one of the points in more. It also adds those points.
func about(x []float64, chosen func(i int) bool, more []float64) []float64 {
	points := append([]float64{x[0]}, more...)
	for i := 1; i < len(x); i++ {
		if chosen(i) || slices.ContainsFunc(more, func(p float64) bool { return x[i-1] <= p && p <= x[i] }) {
			points = append(points, x[i-1], x[i])
		}
	}
	slices.Sort(points)
	return slices.Compact(points)
}

func signChanges(f func(float64) float64, x []float64) []float64 {
	var roots []float64
	before := f(x[0])
	for i := 1; i < len(x); i++ {
		now := f(x[i])
		if before < 0 && now >= 0 || before > 0 && now <= 0 {
			roots = append(roots, bisect(f, x[i-1], x[i]))
		}
		before = now
	}
	return roots
}

// width returns the least distance from x at which h has changed by 1, and whether that is below widest.
// It reports false at a singularity, which is a kink and not a feature.
func width(h func(float64) float64, x, widest float64) (float64, bool) {
	const octaves = 30
	centre := h(x)
	excess := func(d float64) float64 { // a side where h is undefined does not count
		if math.Abs(h(x+d)-centre) >= 1 || math.Abs(h(x-d)-centre) >= 1 {
			return 1
		}
		return -1
	}
	d := math.Ldexp(widest, -octaves)
	if !(d > 0) || math.IsInf(d, 0) || excess(d) > 0 {
		return 0, false
	}
	for ; d < widest; d *= 2 {
		if excess(2*d) > 0 {
			return bisect(excess, d, 2*d), true
		}
	}
	return 0, false
}

// Features returns the narrow features of e along its variable, at one spot and time. Their positions run
// from 0 to 1 across a range, linearly in the variable or in its logarithm.
func Features(e *Expr, spot, t float64, within boundary.Interval, log bool) (found []boundary.Feature) {
	// The search runs along the spot, so the variable is replaced by a function that maps spots from 1 to 2 onto the range.
	across := func(r interval, u *Expr) *Expr {
		return node(opAdd, Number(2*r.Lo-r.Hi), node(opMul, Number(r.Hi-r.Lo), u))
	}
	// Clamping puts kinks at the ends, so that they are searched too, for a nearby pole at 0. A logarithmic scale needs none.
	variable := across(within, node(opMin, node(opMax, TheSpot(), Number(1)), Number(2)))
	if log {
		variable = node(opExp, across(increasing(opLog, within), TheSpot()))
	}
	section := e.fixed(Spot|Time, &point{spot: spot, t: t}).replacing(opMemory, variable)
	c := NewCompiler(math.Sqrt2, 1, new(Budget(givenBudget)))
	section.walk(func(part *Expr) {
		if part == variable { // the exponential of the map is not a feature of e
			return
		}
		for _, f := range c.ownFeatures(part, c.spots, []float64{0}) {
			if f.At >= 1-f.Width && f.At <= 2+f.Width {
				found = append(found, boundary.Feature{At: f.At - 1, Width: f.Width})
			}
		}
	})
	slices.SortFunc(found, func(a, b boundary.Feature) int { return cmp.Compare(a.At, b.At) })
	return slices.CompactFunc(found, func(a, b boundary.Feature) bool { return math.Abs(a.At-b.At) < min(a.Width, b.Width) })
}
