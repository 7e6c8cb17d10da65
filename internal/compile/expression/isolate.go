package expression

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
)

// Break is a place along one direction at which an expression is not smooth.
type Break struct {
	At float64
	// Order is that of the first derivative that may jump: 0 at a jump, and 1 at a kink.
	Order int
	// Moves says that the place depends on the other of the spot and the variable, which was held fixed.
	Moves bool
}

// Breaks returns, ascending, the breaks of e in a box that varies in the given direction alone, with
// any at its ends. It reports false if there are too many, or if they cannot be told apart.
func Breaks(e *Expr, b Box, along Direction) (all []Break, ok bool) {
	if e.uses&(1<<along) == 0 {
		return nil, true
	}
	for i, a := range e.args {
		if e.op == opIf && i > 0 {
			break
		}
		more, ok := Breaks(a, b, along)
		if all = append(all, more...); !ok {
			return nil, false
		}
	}
	lo, ends := b[along].Lo, append(Distinct(all), Break{At: b[along].Hi})
	all = slices.Clone(ends[:len(ends)-1])
	for _, end := range ends {
		if end.At > lo {
			more, ok := ownBreaks(e, b.With(along, lo, end.At), along)
			if all = append(all, more...); !ok || len(all) > MaxBreaks {
				return nil, false
			}
		}
		lo = end.At
	}
	return Distinct(all), true
}

// Distinct sorts some breaks, and merges those that differ only by rounding.
func Distinct(all []Break) []Break {
	slices.SortFunc(all, func(a, b Break) int { return cmp.Compare(a.At, b.At) })
	kept := all[:0]
	for _, b := range all {
		if n := len(kept) - 1; n >= 0 && alike(kept[n].At, b.At) {
			kept[n].Order, kept[n].Moves = min(kept[n].Order, b.Order), kept[n].Moves && b.Moves
		} else {
			kept = append(kept, b)
		}
	}
	return kept
}

// ownBreaks returns the breaks that the last operation of e adds, on a piece where its operands, or its
// condition, have none.
func ownBreaks(e *Expr, b Box, along Direction) (all []Break, ok bool) {
	p := b.At(along, middle(b[along])).corner()
	if e.op == opIf {
		return Breaks(e.branch(e.args[0].eval(p)), b, along)
	}
	if e.op == opPow && e.args[1].op == opNumber && e.args[1].value >= 0 && e.args[1].value == math.Round(e.args[1].value) {
		return nil, true
	}
	for _, g := range switchingFunctions(e) {
		more, ok := breaksAt(e.op, smoothNear(g, p), b, along)
		if all = append(all, more...); !ok {
			return nil, false
		}
	}
	return all, true
}

// breaksAt returns the breaks that an operation has because of one of its switching functions, which is smooth.
func breaksAt(o op, g *Expr, b Box, along Direction) (all []Break, ok bool) {
	targets, order := interval{}, 0
	switch o {
	case opFloor:
		values, _ := Bounds(g, b)
		targets = interval{Lo: math.Floor(values.Lo), Hi: math.Ceil(values.Hi)}
	case opMax, opMin, opAbs, opLinear:
		order = 1
	}
	if targets.Hi-targets.Lo > MaxBreaks || math.Abs(targets.Lo) > 1<<52 {
		return nil, false
	}
	for target := targets.Lo; target <= targets.Hi; target++ {
		roots, ok := isolateRoots(folded(opSub, g, Number(target)), b, along)
		if !ok {
			return nil, false
		}
		for _, x := range roots {
			all = append(all, Break{x, order, variesAcross(g, b.At(along, x), along)})
		}
	}
	return all, true
}

// variesAcross reports whether a smooth e depends, near a point, on whichever of the spot and the
// variable is not the given direction.
func variesAcross(e *Expr, at Box, along Direction) bool {
	const near = 1e-9
	across := AlongSpot + AlongVariable - along
	x := at[across].Lo
	at = at.With(across, x, x+near*math.Abs(x)+math.SmallestNonzeroFloat64)
	return enclose(e, &at).slopes[across] != interval{}
}

// VariesWithSpot reports whether the branch of e that applies near a point depends on the spot.
func VariesWithSpot(e *Expr, at Box) bool {
	return variesAcross(smoothNear(e, at.corner()), at, AlongVariable)
}

// isolateRoots returns, ascending, every place where a smooth e reaches or crosses 0 in a box that varies in
// one direction. It halves the box until e is seen to be monotone or nonzero on each part.
func isolateRoots(e *Expr, b Box, along Direction) (roots []float64, ok bool) {
	e = withoutTolerance(e)
	at := func(x float64) float64 { return e.eval(b.At(along, x).corner()) }
	ok = b.everywhere(func(part Box) bool {
		r, lo, hi := enclose(e, &part), part[along].Lo, part[along].Hi
		slope := r.slopes[along]
		switch {
		case slope == interval{} || !defined(r.value):
		case slope.Lo == slope.Hi && !math.IsNaN(at(0)): // a line, whose root may have been rounded just past an end
			if x := 0 - at(0)/slope.Lo; lo <= x && x <= hi || alike(x, lo) || alike(x, hi) {
				roots = append(roots, x)
			}
		case r.value.Lo > 0 || r.value.Hi < 0:
		case alike(lo, hi) || hi-lo < tangent*(b[along].Hi-b[along].Lo) && lo <= 0 && hi >= 0:
			roots = append(roots, min(max(0, lo), hi))
		case straddles(slope) || r.jumps || math.IsNaN(at(lo)) || math.IsNaN(at(hi)):
			return false
		case at(lo) == 0:
			roots = append(roots, lo)
		case at(hi) == 0 || at(lo) < 0 != (at(hi) < 0):
			roots = append(roots, bisect(at, lo, hi))
		}
		return true
	})
	return slices.CompactFunc(roots, alike), ok
}

// withoutTolerance returns a smooth e with no tolerance for rounding, which would blur its roots.
func withoutTolerance(e *Expr) *Expr {
	plain := *e
	plain.tolerant, plain.args = false, list.Map(e.args, withoutTolerance)
	return &plain
}
