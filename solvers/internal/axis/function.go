package axis

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
)

type (
	interval = boundary.Interval
	box      = expression.Box
)

const (
	alongSpot     = expression.AlongSpot
	alongTime     = expression.AlongTime
	alongVariable = expression.AlongVariable

	// scanCells is the resolution at which a Go function is searched.
	scanCells = 4096
	// nearby is the relative step by which a Go function is tried again, to see whether a break moves.
	nearby = 1e-5
)

var empty = interval{Lo: math.Inf(1), Hi: math.Inf(-1)}

func hullOf(ranges []interval) interval {
	all := empty
	for _, r := range ranges {
		all = expression.Hull(all, r)
	}
	return all
}

func across(r interval, share float64) float64 { return min(r.Lo+share*(r.Hi-r.Lo), r.Hi) }

// at returns a function at the lowest corner of a box.
func at(f boundary.Func, b box) float64 {
	return f.AtGiven(b[alongSpot].Lo, b[alongTime].Lo, []float64{b[alongVariable].Lo})
}

// along returns a function of one direction, with the others at the lowest corner of a box.
func along(f boundary.Func, b box, d expression.Direction) func(float64) float64 {
	return func(x float64) float64 { return at(f, b.At(d, x)) }
}

// narrowed returns a box without its extent in any direction on which a function does not depend. It
// also returns the first direction in which that box still varies, or −1 if it is a point.
func narrowed(f boundary.Func, b box) (box, expression.Direction) {
	for d, depends := range [...]bool{f.VariesInSpace(), f.VariesInTime(), f.Variables() != nil} {
		if !depends {
			b[d].Hi = b[d].Lo
		}
	}
	return b, expression.Direction(slices.IndexFunc(b[:], func(r interval) bool { return r.Lo != r.Hi }))
}

// bounds returns the range of a function over a box, and whether smaller boxes would give no better. For a
// Go function it is the range on a grid, which is the whole range if [neverTurns] holds.
func bounds(f boundary.Func, b box) (values interval, tight bool) {
	const cells = 4
	b, d := narrowed(f, b)
	if d < 0 {
		return expression.Only(at(f, b)), true
	}
	if form := expression.Of(f); form != nil {
		return expression.Bounds(form, b)
	}
	values = empty
	for i := range cells + 1 {
		x := across(b[d], float64(i)/cells)
		part, _ := bounds(f, b.At(d, x))
		values = expression.Hull(values, part)
	}
	return values, true
}

// provenBounds is bounds for a level or a condition. For a Go function that varies over the box it is the whole real line.
func provenBounds(f boundary.Func, b box) (values interval, tight bool) {
	if _, d := narrowed(f, b); d >= 0 && expression.Of(f) == nil {
		return interval{Lo: math.Inf(-1), Hi: math.Inf(1)}, true
	}
	return bounds(f, b)
}

// neverTurns reports whether a function has no peak or trough along the spot or the variable in a box.
func neverTurns(f boundary.Func, b box) bool {
	if form := expression.Of(f); form != nil {
		return expression.NeverTurns(form, b)
	}
	b, _ = narrowed(f, b)
	for _, d := range [...]expression.Direction{alongSpot, alongVariable} {
		other := alongSpot + alongVariable - d
		for _, x := range slices.Compact([]float64{b[other].Lo, across(b[other], 0.5), b[other].Hi}) {
			g := along(f, b.At(other, x), d)
			logs := interval{Lo: math.Log(b[d].Lo), Hi: math.Log(b[d].Hi)}
			if turns(g, b[d], scanCells) || b[d].Lo > 0 && turns(func(z float64) float64 { return g(math.Exp(z)) }, logs, scanCells) {
				return false
			}
		}
	}
	return true
}

// turns reports whether a function both rises and falls on a scan of a range.
func turns(f func(float64) float64, within interval, cells int) bool {
	const rounding = 1e-12
	var rises, falls bool
	before := f(within.Lo)
	for i := 1; i <= cells && within.Lo < within.Hi; i++ {
		now := f(across(within, float64(i)/float64(cells)))
		noise := rounding * math.Abs(now)
		rises, falls, before = rises || now > before+noise, falls || now < before-noise, now
	}
	return rises && falls
}

// breaksOf returns, ascending, the kinks and jumps of a function in a box that varies in one direction, and
// whether they could be found. A Go function is searched. Its break counts as moving unless the search also finds
// it when the other of the spot and the variable has the given nearby value.
func breaksOf(f boundary.Func, line box, d expression.Direction, nearby float64) ([]expression.Break, bool) {
	if line, _ = narrowed(f, line); line[d].Lo == line[d].Hi {
		return nil, true
	}
	if form := expression.Of(f); form != nil {
		return expression.Breaks(form, line, d)
	}
	var all []expression.Break
	width := line[d].Hi - line[d].Lo
	distance := func(x float64) float64 { // within which the search places a break
		if d == alongSpot {
			return breaks.SamePlace * x
		}
		return breaks.SamePlace * width
	}
	others := search(f, line.At(alongSpot+alongVariable-d, nearby), d)
	for _, x := range search(f, line, d) {
		moves := !slices.ContainsFunc(others, func(y float64) bool { return math.Abs(x-y) <= distance(x) })
		if below, above, jumps := jumpAt(along(f, line, d), x, distance(x)); jumps {
			// The variable may have an atom at either of the two adjacent numbers between which f jumps.
			all = append(all, expression.Break{At: below, Moves: moves}, expression.Break{At: above, Moves: moves})
		} else {
			all = append(all, expression.Break{At: x, Order: 1, Moves: moves})
		}
	}
	// A scan cannot see a value that a function has at one point, but the variable often has an atom at an end of its range.
	clamped := func(x float64) float64 { return along(f, line, d)(min(max(x, line[d].Lo), line[d].Hi)) }
	for _, end := range [...]float64{line[d].Lo, line[d].Hi} {
		if _, _, jumps := jumpAt(clamped, end, breaks.SamePlace*width); jumps && d == alongVariable &&
			!slices.ContainsFunc(all, func(b expression.Break) bool { return math.Abs(b.At-end) <= breaks.SamePlace*width }) {
			all = append(all, expression.Break{At: end})
		}
	}
	slices.SortFunc(all, func(a, b expression.Break) int { return cmp.Compare(a.At, b.At) })
	return all, len(all) < breaks.Most
}

// search returns the breaks that a Go function declares along a line, or else those that a scan finds.
func search(f boundary.Func, line box, d expression.Direction) []float64 {
	const margin = 0.01 // a scan sees nothing at its own ends
	r := line[d]
	origin, width := r.Lo-(r.Hi-r.Lo), r.Hi-r.Lo
	found, known := f.Given([]float64{line[alongVariable].Lo}).Breaks()
	if d == alongVariable {
		found, known = f.Section(line[alongSpot].Lo, line[alongTime].Lo, []float64{origin}, []float64{width}).Breaks()
	}
	if found = slices.Clone(found); !known {
		g := along(f, line, d)
		if d == alongSpot {
			return breaks.Search{Lo: r.Lo, Hi: r.Hi}.At(func(x, _ float64) float64 { return g(x) }, 0)
		}
		found = breaks.Find(func(u float64) float64 { return g(origin + u*width) }, 1-margin, 2+margin, scanCells)
	}
	for i := 0; i < len(found) && d == alongVariable; i++ {
		found[i] = origin + found[i]*width
	}
	return slices.DeleteFunc(found, func(x float64) bool { return x < r.Lo-breaks.SamePlace*width || x > r.Hi+breaks.SamePlace*width })
}

// jumpAt returns the two neighbouring numbers between which f jumps, if it does so within a distance of x.
func jumpAt(f func(float64) float64, x, distance float64) (below, above float64, jumps bool) {
	below, above = x-distance, x+distance
	left, right := f(below), f(above)
	if !(math.Abs(right-left) > 4*(math.Abs(f(above+distance)-right)+math.Abs(left-f(below-distance)))+1e-15*math.Abs(right)) {
		return x, x, false
	}
	below, above = bisect(below, above, func(x float64) bool { return math.Abs(f(x)-left) < math.Abs(f(x)-right) })
	return below, above, true
}

// bisect returns the neighbouring numbers between which a test, which holds at lo and not at hi, ceases to hold.
func bisect(lo, hi float64, holds func(float64) bool) (last, first float64) {
	for middle := lo/2 + hi/2; lo < middle && middle < hi; middle = lo/2 + hi/2 {
		if lo < 0 && hi > 0 {
			middle = 0
		}
		if holds(middle) {
			lo = middle
		} else {
			hi = middle
		}
	}
	return lo, hi
}

// variesWithSpot reports whether a function depends on the spot about a point, on the side of a nearby spot.
func variesWithSpot(f boundary.Func, point box, nearby float64) bool {
	if form := expression.Of(f); form != nil {
		return expression.VariesWithSpot(form, point)
	}
	return at(f, point) != at(f, point.At(alongSpot, nearby))
}
