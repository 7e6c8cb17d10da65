package age

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// point is the spot of each asset at one instant. A spot that is not known is NaN.
type point struct {
	spots []float64
	// extreme says that each spot is at its low or its high, which those of several assets need not have been together.
	// today says that they are today's, on which the contract's own settlement tests the levels.
	extreme, today bool
}

// toward returns the point a share of the way to another.
func (p point) toward(other point, share float64) point {
	between := other
	between.spots = slices.Clone(other.spots)
	for i, from := range p.spots {
		if known(from) {
			between.spots[i] += (1 - share) * (from - other.spots[i])
		}
	}
	return between
}

// extremes are the lows and the highs of a day.
type extremes struct{ lows, highs point }

// or returns the points to pass through, in which a close stands for an extreme that is not known. It reports false if none is.
func (e extremes) or(closes point) (_ extremes, some bool) {
	filled := func(p point) point {
		p.spots, p.extreme = slices.Clone(p.spots), true
		for i, x := range p.spots {
			if some = some || known(x); !known(x) {
				p.spots[i] = closes.spots[i]
			}
		}
		return p
	}
	e = extremes{filled(e.lows), filled(e.highs)}
	return e, some
}

// evaluator reads a contract's functions, on one asset or several.
type evaluator struct {
	contract  products.Contract
	variables scope.Scope
	assets    []string // nil for one
	formulas  map[boundary.Func]*expression.Expr
}

func newEvaluator(c products.Contract, m market.Market) evaluator {
	return evaluator{c, c.Variables(), list.Map(m.Assets, func(a market.Asset) string { return a.Name }), map[boundary.Func]*expression.Expr{}}
}

func (e *evaluator) several() bool { return len(e.assets) > 0 }

// formula returns that of a function of several assets, with the underlying in place of S.
func (e *evaluator) formula(f boundary.Func) *expression.Expr {
	form, ok := e.formulas[f]
	if !ok {
		numbered := func(f boundary.Func) *expression.Expr {
			return expression.Formula(f, timeline.New(e.contract.Expiry)).Numbered(e.assets, e.variables.Names())
		}
		form = numbered(f).Replaced(expression.TheSpot(), numbered(e.contract.Underlying))
		e.formulas[f] = form
	}
	return form
}

func (e *evaluator) value(f boundary.Func, p point, t float64, values []float64) float64 {
	if e.several() {
		return e.formula(f).Value(0, t, p.spots, values)
	}
	return e.variables.At(f, p.spots[0], t, values)
}

// level returns that of a barrier, which reads no spot.
func (e *evaluator) level(b *boundary.Barrier, t float64, values []float64) float64 {
	return e.value(b.Level, point{spots: make([]float64, max(len(e.assets), 1))}, t, values)
}

// missing returns an asset that a function reads and that has no spot at a point, or −1.
func (e *evaluator) missing(f boundary.Func, p point) int {
	if !slices.ContainsFunc(p.spots, math.IsNaN) || !f.VariesInSpace() {
		return -1
	}
	if !e.several() {
		return 0
	}
	_, assets, _ := e.formula(f).Reads()
	if i := slices.IndexFunc(assets, func(asset int) bool { return !known(p.spots[asset]) }); i >= 0 {
		return assets[i]
	}
	return -1
}

var theSpot = expression.Wrapped(expression.TheSpot(), nil)

// watched returns the function that a barrier compares with its level.
func watched(b *boundary.Barrier) boundary.Func {
	if b.Watch == (boundary.Func{}) {
		return theSpot
	}
	return b.Watch
}

// ranged reports whether the highs and lows of the assets show what a continuously watched trigger has seen. With several assets they
// do only for a level on one of them, a fall of the worst, or a rise of the best.
func (e *evaluator) ranged(t *products.Trigger) bool {
	b := &t.Barrier
	if b.Average > 0 || b.Kind == boundary.Path {
		return false
	}
	if !e.several() {
		return true
	}
	single := func(form *expression.Expr) bool { _, assets, _ := form.Reads(); return len(assets) <= 1 }
	if t.If != nil && t.If.VariesInSpace() || !b.HasLevel() {
		return false
	}
	form := e.formula(watched(b))
	if single(form) {
		return true
	}
	operands, least := form.Operands()
	_, assets, _ := form.Reads()
	return b.Parisian == 0 && b.Kind != boundary.Touch && operands != nil && least == (b.Kind == boundary.Down) &&
		!slices.ContainsFunc(operands, func(o *expression.Expr) bool { return !single(o) || !e.rises(o) }) && len(assets) > 0 && e.rises(form)
}

// rises reports whether a formula is proved never to fall as any asset rises.
func (e *evaluator) rises(form *expression.Expr) bool {
	form = form.Given(e.variables.Names(), e.variables.Today())
	_, assets, _ := form.Reads()
	return !slices.ContainsFunc(assets, func(asset int) bool {
		sign, proved := expression.Trend(form, asset, e.contract.Expiry)
		return !proved || sign < 0
	})
}
