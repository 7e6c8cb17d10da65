package expression

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Asset returns the spot of one of several assets.
func Asset(name string) *Expr { return &Expr{op: opAsset, size: 1, uses: Spot, name: name} }

// Sum returns a + b.
func Sum(a, b *Expr) *Expr { return folded(opAdd, a, b) }

// Difference returns a − b.
func Difference(a, b *Expr) *Expr { return folded(opSub, a, b) }

// Product returns a·b.
func Product(a, b *Expr) *Expr { return folded(opMul, a, b) }

// Quotient returns a/b.
func Quotient(a, b *Expr) *Expr { return folded(opDiv, a, b) }

// Wrapped returns an expression as a function that has the given dates, and no breaks to be searched for. One that
// reads an asset has no value as a function of S and t: a method evaluates its form instead.
func Wrapped(e *Expr, dates []float64) boundary.Func {
	if e.uses&Memory != 0 {
		f, e := ofVariables(e, dates)
		return f.WithBreaks().WithGiven(func(v []float64) boundary.Func { return Wrapped(e.fixed(Memory, &point{memory: v}), dates) })
	}
	f := boundary.OfSpaceTime(e.At)
	switch e.uses {
	case 0:
		return boundary.Constant(e.value)
	case Spot:
		f = boundary.OfSpace(e.along)
	case Time:
		f = boundary.OfTime(e.along)
	}
	return f.WithBreaks().WithDates(dates...).WithForm(e)
}

// Formula returns the formula of any function. That of a Go function is a call to it, of which nothing can be proved.
func Formula(f boundary.Func, line timeline.Line) *Expr {
	if e := Of(f); e != nil {
		return e
	}
	args := []*Expr{Number(0), Number(0)}
	if f.VariesInSpace() {
		args[0] = TheSpot()
	}
	if f.VariesInTime() {
		args[1] = TheTime(line)
	}
	for _, name := range f.Variables() {
		args = append(args, Remembered(name))
	}
	return called(&f, args)
}

func called(f *boundary.Func, args []*Expr) *Expr {
	e := node(opCall, args...)
	if e.call = f; e.uses == 0 {
		return Number(e.At(0, 0))
	}
	return e
}

// Numbered returns e with each asset and each variable numbered by its place in a list, or −1. A variable that has the
// name of an asset becomes that asset.
func (e *Expr) Numbered(assets, variables []string) *Expr {
	return e.withLeaves(func(leaf *Expr) *Expr {
		if leaf.op != opAsset && leaf.op != opMemory {
			return leaf
		}
		numbered := Remembered(leaf.name)
		if numbered.index = slices.Index(variables, leaf.name); numbered.index < 0 {
			numbered = Asset(leaf.name)
			numbered.index = slices.Index(assets, leaf.name)
		}
		return numbered
	})
}

// Reads reports whether a numbered expression reads S, and returns the assets and the variables that it reads.
func (e *Expr) Reads() (spot bool, assets, variables []int) {
	e.walk(func(part *Expr) {
		switch {
		case part.op == opSpot:
			spot = true
		case part.op == opAsset && !slices.Contains(assets, part.index):
			assets = append(assets, part.index)
		case part.op == opMemory && !slices.Contains(variables, part.index):
			variables = append(variables, part.index)
		}
	})
	return spot, assets, variables
}

// Assets returns the names of the assets that e reads, in the order in which it first does.
func (e *Expr) Assets() (names []string) {
	e.walk(func(part *Expr) {
		if part.op == opAsset && !slices.Contains(names, part.name) {
			names = append(names, part.name)
		}
	})
	return names
}

// Opaque reports whether e calls a Go function.
func (e *Expr) Opaque() bool { return e.has(opCall) }

// Replaced returns e with another expression in place of every part that equals old.
func (e *Expr) Replaced(old, with *Expr) *Expr {
	switch {
	case e.size == old.size && e.Equal(old):
		return with
	case e.size <= old.size:
		return e
	}
	return e.withArgs(func(a *Expr) *Expr { return a.Replaced(old, with) })
}

// AsMultiple returns c if e is proved to be c·S for a positive c.
func (e *Expr) AsMultiple() (c float64, ok bool) {
	if e.uses != Spot {
		return 0, false
	}
	l, ok := asLine(e)
	return l.slope, ok && l.level == 0 && l.slope > 0 && l.slope <= math.MaxFloat64
}

// Operands returns what the outermost max or min of e compares, or nil if there is none, and whether that is a min. It looks
// through any arithmetic with numbers.
func (e *Expr) Operands() (all []*Expr, least bool) {
	if e.op != opMax && e.op != opMin {
		varying := slices.DeleteFunc(slices.Clone(e.args), func(a *Expr) bool { return a.uses&Spot == 0 })
		if len(varying) != 1 {
			return nil, false
		}
		return varying[0].Operands()
	}
	for _, a := range e.args {
		switch {
		case a.op == e.op:
			more, _ := a.Operands()
			all = append(all, more...)
		case a.uses&Spot != 0:
			all = append(all, a)
		}
	}
	return all, e.op == opMin
}

// overAssets encloses e for any positive spots and any variables, up to a horizon. Its slope along the spot is that by
// the given asset. Interval arithmetic takes no two leaves to be equal, so all the other assets can share one range.
func overAssets(e *Expr, asset int, horizon float64) enclosure {
	spots := interval{Lo: 1e-30, Hi: 1e30}
	anything := &Expr{op: opAsset, size: 1, uses: Memory}
	e = e.withLeaves(func(leaf *Expr) *Expr {
		switch {
		case leaf.op == opAsset && leaf.index == asset:
			return TheSpot()
		case leaf.op == opAsset:
			return Remembered("")
		case leaf.op == opMemory:
			return anything
		}
		return leaf
	})
	return enclose(e, &Box{spots, {Hi: horizon}, spots})
}

// Within returns a range that holds every value of e up to a horizon, given that of each asset. It must read neither S nor a variable.
func Within(e *Expr, ranges []boundary.Interval, horizon float64) boundary.Interval {
	e = e.withLeaves(func(leaf *Expr) *Expr {
		if leaf.op != opAsset {
			return leaf
		}
		r := ranges[leaf.index]
		return node(opAdd, Number(r.Lo), node(opMul, Number(r.Hi-r.Lo), TheSpot()))
	})
	return enclose(e, &Box{{Hi: 1}, {Hi: horizon}}).value
}

// Least returns a lower bound on e, which must not read S, whatever the assets' spots. It may be NaN.
func Least(e *Expr, horizon float64) float64 { return overAssets(e, -1, horizon).value.Lo }

// AlwaysPositive reports whether [Least] proves e to be positive.
func AlwaysPositive(e *Expr, horizon float64) bool { return Least(e, horizon) > 0 }

// Trend returns 1 if e can be proved never to fall as an asset rises, −1 never to rise, or 0 if it does not read the asset.
// It reports false if none of those is proved. The expression must be numbered, and must not read S.
func Trend(e *Expr, asset int, horizon float64) (sign float64, ok bool) {
	switch r := overAssets(e, asset, horizon); {
	case r.jumps:
	case r.slopes[AlongSpot] == interval{}:
		return 0, true
	case r.slopes[AlongSpot].Lo >= 0:
		return 1, true
	case r.slopes[AlongSpot].Hi <= 0:
		return -1, true
	}
	return 0, false
}

// Narrowest returns the least relative width of a feature of e, such as a steep ramp or a bump, along any one asset at a time.
// The other assets are at a multiple of their spots. It is +Inf if there is none. The expression must read neither S nor a variable.
func Narrowest(e *Expr, spots []float64, others, t float64) float64 {
	narrowest := math.Inf(1)
	for asset, spot := range spots {
		section := e.AtTime(t).withLeaves(func(leaf *Expr) *Expr {
			switch {
			case leaf.op != opAsset:
				return leaf
			case leaf.index == asset:
				return TheSpot()
			}
			return Number(others * spots[leaf.index])
		})
		if section.Opaque() {
			continue
		}
		c := NewCompiler(spot, 1, new(Budget(givenBudget)))
		for _, f := range c.features(section, c.spots, []float64{t}) {
			narrowest = min(narrowest, f.Width/f.At)
		}
	}
	return narrowest
}
